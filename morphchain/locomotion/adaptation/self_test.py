"""How a walker finds its damage: each motor swings its hinge in turn, and the model explains what was read.

A dead motor does not move its hinge, though its neighbours do. Nothing moves a jammed hinge. A frozen encoder
reads no movement either, but its motor still shakes the neighbours.
"""

from functools import cache

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.locomotion.adaptation.model import WEAK, Damage, Fault, SelfModel
from morphchain.locomotion.adaptation.robot import WalkingRobot
from morphchain.models.part_values import FAILURE_WORDS

_TITLE = "Tests each motor"

_PUSHES = (1, -1, -1, 1)
"""The signs of a motor's pushes. They bring its hinge back, and a steady drift cancels in their response."""
_OVERDRIVE = 3.0  # A command is so many times tau_max. Any sound motor then saturates, whatever its gain.
_SUSPECT = 0.5  # of the model's response. A sound unit gives more, even where the wall hinders it.
_FEEBLE = 0.15  # A motor with less than this fraction of its response is as good as dead.
_WEAK_TORQUES = (0.3, 0.4, 0.5, 0.6, 0.7)  # the fractions of its torque that a weak motor is tried with
_TIED = 0.1  # A hinge whose response is under this fraction of the largest is too tied by its loops to test.


def _responses(robot: WalkingRobot, model: SelfModel) -> Floats:
    """How far each encoder (column) follows the pushes of each motor (row), in rad."""
    units = model.chain.units
    robot.push(np.zeros(units), model.durations.rest, _TITLE)
    responses = np.zeros((units, units))
    for response, torques in zip(responses, _OVERDRIVE * model.torque * np.eye(units), strict=True):
        for sign in _PUSHES:
            before = robot.angles()
            robot.push(sign * torques, model.push_time, _TITLE)
            response += sign * (robot.angles() - before)
    return responses


def _hypotheses(unit: int, strength: float, angle: float) -> list[Fault]:
    """What may be wrong with a `unit` that reads `angle`, and gave this fraction of its due response."""
    failures = [Fault(unit, kind, angle if kind == "jam" else 0.0) for kind in FAILURE_WORDS]
    weak = [Fault(unit, WEAK, fraction) for fraction in _WEAK_TORQUES if strength > _FEEBLE]
    return failures + weak


def find_damage(robot: WalkingRobot, model: SelfModel) -> Damage:
    """Let the robot come to rest, and test it."""
    sensed = _responses(robot, model)
    angles = robot.angles()

    @cache
    def predicted(damage: Damage) -> Floats:
        with model.robot(damage) as twin:
            return _responses(twin, model)

    def misfit(damage: Damage) -> float:
        return float(np.linalg.norm(predicted(damage) - sensed))

    due = predicted(()).diagonal()
    strengths = np.divide(sensed.diagonal(), due, out=np.ones_like(due), where=due > _TIED * due.max())
    suspects = [index for index in strengths.argsort().tolist() if strengths[index] < _SUSPECT]
    damage: Damage = ()
    # The worst unit is explained first. A second pass explains each again, given what the others have.
    for index in 2 * suspects:
        others = tuple(fault for fault in damage if fault.unit != index + 1)
        faults = _hypotheses(index + 1, float(strengths[index]), float(angles[index]))
        damage = min(others, *(tuple(sorted((*others, fault))) for fault in faults), key=misfit)
    return damage
