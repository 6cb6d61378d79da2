"""What the blue box says: the next thing to do, from how the robot stands now."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from morphchain.play.session import Session
from morphchain.play.teaching import Teacher, TeachingStep, largest_bends

_LANDED = math.radians(3)  # the RMS error under which the robot has taken a shape
_CURLED = math.radians(15)  # the mean angle beyond which the gripper is not open; it closes at 47°

_HANDLING = (
    "Drag a puck to pull it. Click a puck to hold its hinge, and again to let go. "
    "Drag the table to turn the view, and scroll to zoom."
)


def listed_angles(angles: Mapping[int, float]) -> str:
    """Such as "unit 2 at 45° and unit 5 at -10°"."""
    return " and ".join(f"unit {unit} at {round(math.degrees(angles[unit]))}°" for unit in sorted(angles))


def _gripper(session: Session) -> str:
    curl = float(np.mean(session.state.angles))
    if curl > _CURLED:
        return "It has closed. To open it, set Unit to 1 in the Handle tab, and type 0 in Angle."
    if curl < -_CURLED:
        return "It has curled backwards, so a puck would bounce off. Press Reset to lay it flat."
    if session.holds.goals:
        return (
            "It is open. If you let go, it may curl either way. Press Reset to lay it flat for another throw."
        )
    if session.scene.puck:
        return "A hit makes it close. If it stays flat, throw again with more Speed, or another Aim."
    return "Only friction keeps it flat. Press 'Throw a puck' in the Handle tab, and it closes by itself."


def _bistable(session: Session) -> str:
    if session.holds.goals:
        return "A held hinge cannot snap over. Press 'Let go of all hinges' in the Handle tab."
    side = "down" if session.state.angles[0] > 0 else "up"
    return (
        f"Drag the last puck {side} the table, past the clamp's line, and let go. It snaps over, and stays."
    )


def _saying(text: str) -> Callable[[Session], str]:
    return lambda session: _HANDLING if session.holds.goals else text


_EXAMPLE_GUIDES = {
    "walker": _saying(
        "One driven hinge makes it walk. Change its Frequency in the Drive tab. "
        "Drag a puck to pull it, or click one to hold its hinge."
    ),
    "crawler": _saying(
        "It walks with no drive. Double the Puck mass in the Hardware tab, and it slows. "
        "Drag a puck to pull it, or click one to hold its hinge."
    ),
    "ring": _saying("It rolls by itself. Drag a puck to pull it, or click one to hold its hinge."),
    "honeycomb": _saying(
        "It rolls by itself. Drag a puck to pull it. Where three hinges share a puck, click the small disc "
        "of the one that you want to hold."
    ),
    "gripper": _gripper,
    "bistable": _bistable,
}


def _teaching(teacher: Teacher, session: Session) -> str:
    if teacher.step is TeachingStep.BENDING:
        limit = math.degrees(largest_bends(session.body).max())
        return (
            f"Drag pucks to bend the chain, by up to {limit:.0f}° a hinge. Click a puck to add it to the "
            "inputs, which get yellow nuts. Then press Learn."
        )
    if teacher.lesson is None:
        return "The stiffnesses are being learned, and tested on a copy of the robot."
    return "Only the inputs are held now. As the stiffnesses learn, the rest follows the blue outline."


def _shapes(teacher: Teacher) -> str:
    error = teacher.robot_error()
    if error is None:
        shape = teacher.target or teacher.shapes[0]
        name = f"'{shape.name[:20]}'" if shape.name else "its shape"
        return (
            f"To call up {name}, hold {listed_angles(shape.inputs)}: set Unit "
            "and Angle in the Handle tab, or press the shape's button in the Teach tab."
        )
    if error < _LANDED:
        return (
            "Only the inputs are held, and the rest follows. Drag a puck, or click the inputs to let them go."
        )
    return "The inputs are held. The blue outline shows the shape that the rest should take."


def guidance(session: Session, teacher: Teacher, example: str | None) -> str:
    """What to do next. `example` names the robot, if it is one of the examples and has not been taught."""
    if teacher.step is not TeachingStep.IDLE:
        return _teaching(teacher, session)
    if example in _EXAMPLE_GUIDES:
        return _EXAMPLE_GUIDES[example](session)
    return _shapes(teacher) if teacher.shapes else _HANDLING
