import subprocess
import sys

import numpy as np
import pytest

from morphchain import Sweep, sweep
from morphchain.locomotion.sweep.walks import SweepWalks, shared_walks
from morphchain.locomotion.walking import bundled_walker
from morphchain.models.chain import Chain
from morphchain.models.courses.text import as_ground

SHORT = {"backend": "planar", "cycles": 3, "warmup": 1}


@pytest.mark.parametrize(
    ("chain", "vary", "terrain"),
    [
        (None, {"amplitude": [0, 0.02, 0.04, 500], "frequency": [0.3, 0.9, 900], "phase": [0, 1]}, None),
        (None, {"amplitude": [0, 0.03], "signal": ["sine", "square"], "offset": [0, 0.004]}, "step:1cm"),
        (Chain.uniform(6, k_o=0.02, k_a=0.1, closed=True), {"k_a": [0, 0.03, 0.06, 0.1]}, None),
    ],
)
def test_walks_in_packs_give_the_rows_that_each_gives_alone(chain, vary, terrain, monkeypatch):
    plan = Sweep(vary=vary, **SHORT)
    walks = shared_walks(plan, chain or bundled_walker(), None, None, as_ground(terrain))
    points = list(zip(*(values.tolist() for values in plan.points().values()), strict=True))
    alone = [walks.results(values) for values in points]
    invalid = {values: row for values, row in zip(points, alone, strict=True) if row[0] == "invalid"}
    monkeypatch.setattr(SweepWalks, "results", lambda _, values: invalid[values])
    assert repr(walks.rows(points)) == repr(alone)


def test_threads_give_the_same_table_and_stop_when_interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr("morphchain.parallel.executors.available_cores", lambda: 2)
    plan = Sweep(vary={"amplitude": "0.01:0.04:10", "frequency": "0.5:0.9:4"}, **SHORT)

    def interrupt(done, _):
        if done == 11:
            raise KeyboardInterrupt

    path = tmp_path / "threads.csv"
    with pytest.raises(KeyboardInterrupt):
        sweep(plan, output=path, progress=interrupt)
    seen = []
    table = sweep(plan, output=path, progress=lambda done, _: seen.append(done))
    assert seen == list(range(11, 41))
    np.testing.assert_array_equal(table["speed"], sweep(plan, workers=1)["speed"])


def test_a_walk_waits_for_no_slow_import_that_it_does_not_use():
    slow = {f"scipy.{name}" for name in ("interpolate", "optimize", "spatial", "special")} | {"matplotlib"}
    code = f"import sys, morphchain.locomotion.sweep.running; print(*{slow} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == []


def test_an_error_in_the_users_progress_is_not_blamed_on_the_table(tmp_path):
    def progress(done, total):
        raise OSError("the display is gone")

    plan = {"vary": {"seed": [0]}, "backend": "planar"}
    with pytest.raises(OSError, match="the display is gone"):
        sweep(plan, Chain.uniform(3), output=tmp_path / "table.csv", progress=progress, workers=1)
