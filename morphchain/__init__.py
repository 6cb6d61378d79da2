"""Simulate robotic metamaterials that learn to change shape.

The public API is listed in `__init__.pyi`. Each name is imported on first use, which keeps start-up quick.
"""

import lazy_loader

from morphchain.envs.registration import register_environments
from morphchain.hooks import provide

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register_environments()
provide(
    learn="morphchain.learning.train:learn",
    load_task="morphchain.learning.tasks:load_task",
    plot_chain="morphchain.viz.plots.learning:plot_chain",
    plot_run="morphchain.viz.plots.run:plot_run",
    stills="morphchain.viz.films.stills:stills",
)
