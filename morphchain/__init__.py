"""Simulate robotic metamaterials that learn to change shape.

Import every public name from `morphchain` itself. Those names, the fields of what they return, the
commands, the environments and the file formats keep working in later releases. The modules below
`morphchain` are internal, except `score` and `scripted_policy` in `morphchain.envs.baselines`.

Quantities are in SI units and radians. Dictionary keys number units from 1, and arrays index from 0. An
argument of the wrong type raises `InputError`. Simpler forms stand in for most objects:

- A task may be a task file, a bundled name, or a dict with the file's keys.
- A chain may be a chain file or its content as a dict, a learning result, or a task in any form, which is
  learned first, with a warning if that fails.
- Hardware may be a hardware file or a dict.
- A drive may be a signal's name, a table of samples, or a dict.
- A trajectory, an outline or a log may be its file.
"""

import lazy_loader

from morphchain.common.hooks import provide
from morphchain.envs.registration import register_environments

# The public API is listed in `__init__.pyi`. Each name is imported on first use, which keeps start-up quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register_environments()
provide(
    learn="morphchain.learning.train:learn",
    load_chain="morphchain.models.chain_file:load_chain",
    load_task="morphchain.learning.tasks:load_task",
    plot_chain="morphchain.viz.plots.learning:plot_chain",
    plot_run="morphchain.viz.plots.run:plot_run",
    replay="morphchain.play.replay:write_replay",
    save_chain="morphchain.models.chain_file:save_chain",
    save_result="morphchain.viz.results:save_result",
    save_trajectory="morphchain.engine.trajectory_file:save_trajectory",
    stills="morphchain.viz.films.stills:stills",
)
