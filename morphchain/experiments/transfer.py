"""Does a shape learned on the linear model hold under rigid-body dynamics?"""

import math
from dataclasses import dataclass, field

from morphchain.arrays import Floats
from morphchain.engine.recorder import Recorder
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory, in_sequence
from morphchain.errors import InputError
from morphchain.experiments.causes import Outcome, rms, target_error
from morphchain.experiments.settling import settle
from morphchain.learning.equilibrium import equilibrium
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.task import Target, Task

TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class TargetTransfer:
    """One target, deployed. Angles and errors are in radians."""

    name: str
    transfers: bool
    """Whether the chain came to rest with `rms_error` within the tolerance."""
    angles: Floats
    """Every hinge, as the engine left it."""
    linear_angles: Floats
    """Every hinge, as the linear model has it."""
    rms_error: float
    """The outputs against their targets."""
    linear_error: float
    """The free hinges against the linear model."""
    causes: tuple[str, ...]
    """Why it failed; empty if it did not."""
    saturated: tuple[int, ...]
    """The free units whose motors ended at their limit."""
    settled: bool
    trajectory: Trajectory = field(repr=False)


@dataclass(frozen=True, eq=False)
class Transfer:
    """Every target of a chain's task, deployed."""

    targets: tuple[TargetTransfer, ...]
    tolerance: float

    @property
    def transfers(self) -> bool:
        """Whether every target does."""
        return all(target.transfers for target in self.targets)

    @property
    def trajectory(self) -> Trajectory:
        """The targets' runs, one after another."""
        return in_sequence([target.trajectory for target in self.targets])


def task_of(chain: Chain) -> Task:
    """The task that holds a chain's targets."""
    if chain.task is None:
        raise InputError("task: this chain has none, so it has no targets; give it one, or learn it from one")
    return chain.task


def _deploy(
    scene: Scene, name: str, target: Target, tolerance: float, backend: str, gui: bool
) -> TargetTransfer:
    with Recorder(scene, backend=backend, gui=gui) as recorder:
        linear = equilibrium(scene.chain, target.inputs)
        window, at_rest = settle(recorder, target.inputs, title=name)
        run = recorder.trajectory("validate", tolerance=tolerance)
    outcome = Outcome(scene, target, window, at_rest, linear)
    angles = window.angles.mean(axis=0) if at_rest else window.angles[-1]
    free = [index for index in range(scene.chain.units) if index + 1 not in target.inputs]
    error = target_error(angles, target)
    transfers = at_rest and error <= tolerance
    return TargetTransfer(
        name=name,
        transfers=transfers,
        angles=angles,
        linear_angles=linear,
        rms_error=error,
        linear_error=rms((angles - linear)[free]),
        causes=() if transfers else outcome.causes(tolerance),
        saturated=outcome.saturated,
        settled=at_rest,
        trajectory=run,
    )


def validate(
    chain: Chain,
    *,
    tolerance: float = TOLERANCE,
    hardware: Hardware | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    gui: bool = False,
) -> Transfer:
    """Deploy each target from a straight chain on a level table: ramp its inputs in, and wait for rest."""
    if not 0 < tolerance < math.inf:
        raise InputError(f"tolerance: is {tolerance}; give a positive angle in radians")
    task = task_of(chain)
    scene = Scene(chain, chain.hardware(hardware).replace(tilt=0), seed=seed)
    named = zip(task.target_names(), task.targets, strict=True)
    return Transfer(tuple(_deploy(scene, *target, tolerance, backend, gui) for target in named), tolerance)
