import re

import numpy as np

from morphchain.viz.html.charts import histories


def test_the_end_of_a_run_fills_the_width_of_its_chart():
    time = np.linspace(0, 9, 10)
    charts = [
        str(histories("Angles.", "In rad.", start + time, np.sin(time)[:, None], np.zeros(1, bool)))
        for start in (0, 42)
    ]
    from_zero, later = (re.findall(r'points="(.*?)"', chart) for chart in charts)
    assert later and later == from_zero
    assert ">42<" in charts[1] and ">51<" in charts[1]
