"""What a robot adds to the protocol of the linear model, so that its error is that of the true shape."""

from morphchain.common.arrays import Floats
from morphchain.learning.plan import Plan
from morphchain.learning.protocol import LearningRobot, Load, Measurement, ShapeLearner, Step
from morphchain.models.topology import REACH
from morphchain.transfer.self_test import SelfTestingPlant

_SWING = 0.01  # rad RMS, which is the default tolerance. A robot that swings by more is softened.
_SOFTENING = 0.8  # the factor on K in such an epoch
_SOFTEST = 0.3  # the least product of those factors. A softer robot is at the mercy of friction.


class RobotLearner(ShapeLearner):
    """Trains a robot towards the true angles of its targets, on the units that work.

    A robot that is released from its clamped state is held near the target by friction, which hides an error
    of up to 0.02 rad on the default robot. So once the error is under the tolerance, the robot comes to each
    free state from straight, as it will in use, and learns on until that error is under the tolerance too.
    A robot that is not `monostable` is spared this, since it does not return to straight.

    No rule sees flutter, since each compares mean angles. But K times a factor has the same equilibria, and
    a softer chain flutters less. So with `may_soften`, an epoch that finds the robot swinging also scales K
    down, and the rule's later steps with it.
    """

    _plant: SelfTestingPlant

    def __init__(
        self, plant: SelfTestingPlant, plan: Plan, step: Step, *, monostable: bool, may_soften: bool
    ) -> None:
        super().__init__(plant, plan, self._scaled_step)
        self._rule = step
        self._monostable = monostable
        self._may_soften = may_soften
        self._knows_offsets = False
        self._swings = False
        self._scale = 1.0

    def _scaled_step(self, robot: LearningRobot, epoch: int, target: int) -> Floats:
        change = self._rule(robot, epoch, target) - robot.gains
        return (robot.gains + self._scale * change) * self._plant.in_use

    def _mean_error(self, epoch: int) -> float:
        mse = super()._mean_error(epoch)
        if mse < self.tolerance and self._monostable and not self._plant.from_straight:
            self._plant.from_straight = True
            return super()._mean_error(epoch)
        return mse

    def _free_states(self, epoch: int) -> list[Measurement]:
        """The first error also takes the clamped states, which show what the encoders read at the targets."""
        states = super()._free_states(epoch)
        for target in () if self._knows_offsets else range(len(states)):
            load = Load(self._plan.clamped[target], self._plan.clamped_angles[target])
            readings = self._plant.measure(load, epoch, target).angles
            if target == 0:
                self._known.append((load, readings))
        self._knows_offsets = True
        self._swings = any(state.variance.mean() > max(_SWING**2, self.tolerance) for state in states)
        return states

    def update(self, gains: Floats, epoch: int) -> Floats:
        """The epoch after a failure is found only isolates that unit, which has spoiled the last states."""
        if gains[~self._plant.in_use].any():
            return gains * self._plant.in_use
        gains = super().update(gains, epoch)
        if self._swings and self._may_soften and self._scale * _SOFTENING >= _SOFTEST:
            self._scale *= _SOFTENING
            gains = _SOFTENING * gains
            gains[:, REACH] -= (1 - _SOFTENING) * self._plan.k_e  # The motors make up the skeleton's part.
        return gains * self._plant.in_use

    def has_reached(self, gains: Floats, error: float) -> bool:
        """A run does not stop before the motor of a failed unit has been switched off."""
        return super().has_reached(gains, error) and not gains[~self._plant.in_use].any()
