"""What learning a motion came to."""

from dataclasses import dataclass
from functools import cached_property

from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.analysis.waves.prediction import MotionPrediction, predict_motion
from morphchain.common.reprs import brief
from morphchain.learning import epochs as loop
from morphchain.learning.result import LearningResult, Status


@brief("status", "mse", "epochs_run", "chain")
@dataclass(frozen=True, eq=False)
class MotionResult(LearningResult):
    """A chain that has learned a motion.

    Its errors are the mean square of the holding torques, as a fraction of that with the motors off.
    """

    @cached_property
    def prediction(self) -> MotionPrediction:
        """The first motion's growth, and the amplitude and frequency at which the motors should bound it."""
        assert self.task.motion is not None
        return predict_motion(self.chain, self.task.motion)

    @cached_property
    def stable(self) -> bool:
        """Whether the chain would stay at rest, which one that has learned a motion does not."""
        return bool(LinearModel.of(self.chain).modes(motor_matrix(self.chain))[0].real.max() <= 0)

    @cached_property
    def status(self) -> Status:
        """`converged`, which is success, `not converged` or `diverged`."""
        if self._outcome == loop.DIVERGED:
            return "diverged"
        return "converged" if self.converged else "not converged"

    @property
    def advice(self) -> str:
        """What went wrong and what to try; empty if there is nothing to say."""
        if self.status == "diverged":
            return f"The holding torques grew. Try a lower rate, such as {self.task.learning.rate / 2:.2g}."
        if self.status == "not converged":
            return "The hinges still need holding. Try more epochs, a rate near 1, or a larger tolerance."
        return ""
