"""Physical dimensions, so that a quantity can be converted to the units of another robot."""

from typing import NamedTuple


class Dimension(NamedTuple):
    """An SI unit, and its powers of mass, length and torque.

    Torque takes the place of time as a base quantity, because a robot's springs are easier to measure than
    its natural period. Time is then √(mass · length² / torque). Radians have no dimension.
    """

    unit: str
    mass: float = 0
    length: float = 0
    torque: float = 0


NUMBER = Dimension("1")
ANGLE = Dimension("rad")
MASS = Dimension("kg", mass=1)
LENGTH = Dimension("m", length=1)
TORQUE = Dimension("N·m", torque=1)
STIFFNESS = Dimension("N·m/rad", torque=1)
INERTIA = Dimension("kg·m²", mass=1, length=2)
TIME = Dimension("s", mass=0.5, length=1, torque=-0.5)
FREQUENCY = Dimension("Hz", mass=-0.5, length=-1, torque=0.5)
ACCELERATION = Dimension("m/s²", mass=-1, length=-1, torque=1)
ROTARY_DAMPING = Dimension("N·m·s/rad", mass=0.5, length=1, torque=0.5)
LINEAR_DAMPING = Dimension("N·s/m", mass=0.5, length=-1, torque=0.5)
