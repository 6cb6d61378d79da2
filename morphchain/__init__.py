"""Simulate robotic metamaterials that learn to change shape.

The names in `__all__` are the public API. Each is imported on first use, so `import morphchain` is quick.
"""

import importlib
from typing import Any

from morphchain.envs.registration import register_environments

_HOMES = {
    "errors": ("InputError", "MorphchainError", "SimulationError"),
    "models.chain": ("Chain",),
    "models.chain_file": ("load_chain", "save_chain"),
    "models.drive": ("Drive",),
    "models.hardware": ("Hardware",),
    "models.task": ("Target", "Task"),
    "models.urdf": ("chain_urdf",),
    "controllers.command": ("Command",),
    "controllers.signal_file": ("load_signal",),
    "learning.tasks": ("load_task",),
    "learning.train": ("learn", "learn_many"),
    "engine.recorder": ("simulate",),
    "engine.scene": ("Puck", "Scene"),
    "engine.trajectory_file": ("load_trajectory", "save_trajectory"),
    "experiments.gripping": ("grip",),
    "experiments.transfer": ("validate",),
    "experiments.walking": ("walk",),
    "viz.video": ("film",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'morphchain' has no attribute '{name}'")
    return getattr(importlib.import_module(f"morphchain.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__


register_environments()
