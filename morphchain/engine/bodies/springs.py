"""Contacts, dry friction and held hinges as penalty forces: stiff springs with dampers.

Each is scaled by the time step, as k = a·m/dt² and c = b·m/dt for the lightest mass m that it moves, so it is
as stiff as explicit integration allows (Σ a + 2b < 4) and tends to the rigid law as the step shrinks.
"""

from typing import NamedTuple

from morphchain.compiled import inlined
from morphchain.compiled.algebra import clip, dot, left_of
from morphchain.compiled.arithmetic import anywhere, maximum, where
from morphchain.compiled.lanes import Real, Vector
from morphchain.controllers.records import Unit
from morphchain.engine.bodies.records import World

STICTION_SPRING, STICTION_DAMPER = 0.1, 0.25
"""Friction on the table and in a hinge, while it sticks."""
CONTACT_SPRING, CONTACT_DAMPER = 0.01, 0.6
"""A contact along its normal: overdamped, because PyBullet's contacts do not bounce."""
RIM_SPRING, RIM_DAMPER = 0.01, 0.8
"""Friction along a rim: as quick as the normal force, or a puck would skid through each impact."""
HOLD_SPRING, HOLD_DAMPER = 0.5, 0.4
"""A held hinge."""


class ContactPair(NamedTuple):
    """The geometry and the relative motion of two bodies that may touch."""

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
    """The effective masses along the normal, and across it."""


class Contact(NamedTuple):
    """The forces on the first of the two."""

    normal_force: Vector
    friction: Vector
    traction: Real
    """The friction's size, counted left of the normal."""
    stiction: Real


@inlined
def contact(world: World, pair: ContactPair, coefficient: Real, stiction: Real) -> Contact:
    """Pressure, and stick-slip friction up to `coefficient` times it."""
    rate = world.step_rate
    approach = -dot(pair.velocity, pair.normal)
    # The damper acts from the step in which the gap would close, which keeps impacts shallow.
    stiffness = where(pair.depth < 0, CONTACT_DAMPER, CONTACT_SPRING) * rate
    pressure = maximum(pair.mass * rate * (stiffness * pair.depth + CONTACT_DAMPER * approach), 0.0)

    tangent = left_of(pair.normal)
    slip = dot(pair.velocity, tangent) - pair.rim_speed
    stopping = -pair.rim_mass * rate * slip  # the force that would end the slip within one step
    stiction += RIM_SPRING * stopping
    limit = coefficient * pressure
    traction = clip(stiction + RIM_DAMPER * stopping, limit)
    return Contact(pressure * pair.normal, traction * tangent, traction, clip(stiction, limit))


@inlined
def resist_hinge(world: World, unit: Unit) -> None:
    """Set the torque that holds a hinge, or that of its dry friction if it is free."""
    impedance = world.least_inertia * world.step_rate
    stopping = -impedance * unit.rate
    stiction = unit.stiction + STICTION_SPRING * stopping
    friction = clip(stiction + STICTION_DAMPER * stopping, unit.friction)
    unit.stiction = where(unit.held, unit.stiction, clip(stiction, unit.friction))
    spring = HOLD_SPRING * impedance * world.step_rate * (unit.hold - unit.angle)
    holding = spring + HOLD_DAMPER * stopping - unit.torque  # it takes the unit's own torque too
    unit.resistance = where(unit.held, holding, friction)


@inlined
def hinge_torque(world: World, unit: Unit, has_friction: bool, is_holding: bool) -> Real:
    """The whole torque on the bar ahead of a hinge. The two flags say if any lane's hinges may resist."""
    unit.resistance = 0.0
    if has_friction or (is_holding and anywhere(unit.held)):
        resist_hinge(world, unit)
    return unit.torque - unit.damping * unit.rate + unit.resistance
