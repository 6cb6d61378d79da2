"""What `validate` returns."""

from dataclasses import dataclass, field
from functools import cached_property

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.trajectory import Trajectory, in_sequence
from morphchain.transfer.advice import advise
from morphchain.transfer.motion.verdict import ADVICE as MOTION_ADVICE
from morphchain.transfer.motion.verdict import WALKER_ADVICE, MotionTransfer
from morphchain.transfer.prediction import Prediction
from morphchain.transfer.preparation import task_of


@brief("name", "transfers", "rms_error", "causes")
@dataclass(frozen=True, eq=False)
class TargetTransfer:
    """One target, deployed. Angles and errors are in radians."""

    name: str
    transfers: bool
    """Whether the chain came to rest with `rms_error` within the tolerance, never crossing itself."""
    angles: Floats
    """Every hinge, as the engine left it."""
    linear_angles: Floats
    """Every hinge, as the linear model has it; NaN if that is singular."""
    rms_error: float
    """The outputs against their targets."""
    linear_error: float
    """The free hinges against the linear model."""
    causes: tuple[str, ...]
    """Why it failed; empty if it did not."""
    saturated: tuple[int, ...]
    """The free units whose motors ended at their limit."""
    motor_load: Floats
    """Each motor's largest torque in the last moments, as a share of its limit."""
    settled: bool
    prediction: Prediction
    """What was expected before the run."""
    trajectory: Trajectory = field(repr=False)


@brief("transfers", "tolerance", "targets", "motions")
@dataclass(frozen=True, eq=False)
class Transfer:
    """Every target of a chain's task, or its motion, deployed."""

    targets: tuple[TargetTransfer, ...]
    tolerance: float
    motions: tuple[MotionTransfer, ...] = ()
    """The verdict on each motion of a task that has no targets."""

    @property
    def motion(self) -> MotionTransfer | None:
        """The first of `motions`, if there is one."""
        return self.motions[0] if self.motions else None

    @property
    def transfers(self) -> bool:
        """Whether every target does, or every motion."""
        return all(run.transfers for run in self.motions or self.targets)

    @cached_property
    def advice(self) -> tuple[str, ...]:
        """Why the chain fails, and what would do. Figures are tried on planar, which can take seconds."""
        if self.transfers:
            return ()
        if self.motion:
            # A walker is marked by a drive that is switched off.
            drive = self.motion.trajectory.scene.chain.drive
            return (WALKER_ADVICE if drive and not drive.amplitude else MOTION_ADVICE,)
        scene = self.targets[0].trajectory.scene
        causes = {cause for target in self.targets for cause in target.causes}
        return advise(scene, task_of(scene.chain), self.tolerance, causes)

    @property
    def trajectory(self) -> Trajectory:
        """The runs of the targets, or of the motions, one after another."""
        return in_sequence([run.trajectory for run in self.motions or self.targets])
