"""Contacts, dry friction and screws as stiff springs with dampers.

Each is scaled by the time step, as k = a·m/dt² and c = b·m/dt for the lightest mass m that it moves, so it is
as stiff as explicit integration allows (Σ a + 2b < 4) and tends to the rigid law as the step shrinks.
"""

from typing import NamedTuple

from morphchain.compiled import inlined
from morphchain.compiled.algebra import clip, dot, left_of
from morphchain.compiled.arithmetic import maximum, where
from morphchain.compiled.lanes import Real, Vector
from morphchain.controllers.records import Unit
from morphchain.engine.bodies.records import Bar, World

GRIP_SPRING, GRIP_DAMPER = 0.1, 0.25
"""Friction on the table and in a hinge, while it sticks."""
CONTACT_SPRING, CONTACT_DAMPER = 0.01, 0.6
"""A contact along its normal: overdamped, because PyBullet's contacts do not bounce."""
RIM_SPRING, RIM_DAMPER = 0.01, 0.8
"""Friction along a rim: as quick as the normal force, or a puck would skid through each impact."""
SCREW_SPRING, SCREW_DAMPER = 0.5, 0.4
"""A held hinge."""


class Meeting(NamedTuple):
    """How a body meets another."""

    normal: Vector
    """Points into the body."""
    depth: Real
    """Negative while there is a gap."""
    velocity: Vector
    """Of the body's centre, less that of the other's."""
    rim_speed: Real
    """Spin times radius, summed over the two."""
    mass: Real
    rim_mass: Real
    """What the pair feels along the normal, and across it."""


class Contact(NamedTuple):
    """The forces on that body."""

    push: Vector
    friction: Vector
    traction: Real
    """The friction's size, counted left of the normal."""
    grip: Real


@inlined
def contact(world: World, meeting: Meeting, coefficient: Real, grip: Real) -> Contact:
    """Pressure, and stick-slip friction up to `coefficient` times it."""
    rate = world.step_rate
    approach = -dot(meeting.velocity, meeting.normal)
    # The damper acts from the step in which the gap would close, which keeps impacts shallow.
    stiffness = where(meeting.depth < 0, CONTACT_DAMPER, CONTACT_SPRING) * rate
    pressure = maximum(meeting.mass * rate * (stiffness * meeting.depth + CONTACT_DAMPER * approach), 0.0)

    tangent = left_of(meeting.normal)
    slip = dot(meeting.velocity, tangent) - meeting.rim_speed
    stopping = -meeting.rim_mass * rate * slip  # the force that would end the slip within one step
    grip += RIM_SPRING * stopping
    limit = coefficient * pressure
    traction = clip(grip + RIM_DAMPER * stopping, limit)
    return Contact(pressure * meeting.normal, traction * tangent, traction, clip(grip, limit))


@inlined
def resist_hinge(world: World, unit: Unit, bar: Bar) -> None:
    """Set the torque of a hinge's screw if it is held, and else of its dry friction."""
    impedance = world.least_inertia * world.step_rate
    stopping = -impedance * unit.rate
    grip = bar.hinge_grip + GRIP_SPRING * stopping
    friction = clip(grip + GRIP_DAMPER * stopping, world.hinge_friction)
    bar.hinge_grip = where(unit.held, bar.hinge_grip, clip(grip, world.hinge_friction))
    spring = SCREW_SPRING * impedance * world.step_rate * (unit.hold - unit.angle)
    screw = spring + SCREW_DAMPER * stopping - unit.torque  # it takes the unit's own torque too
    bar.hinge_resistance = where(unit.held, screw, friction)
