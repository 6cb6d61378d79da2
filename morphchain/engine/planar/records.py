"""The planar model's constants and state, as record arrays that the kernels work on in place.

Contacts, dry friction and the screws are stiff springs with dampers. Each is scaled by the time step, as
k = a·m/dt² and c = b·m/dt for the lightest mass m that it moves, so it is as stiff as explicit integration
allows (Σ a + 2b < 4) and tends to the rigid law as the step shrinks.
"""

import math
from typing import Any

import numpy as np

from morphchain.engine.scene import Scene
from morphchain.models.kinematics import bar_headings

GRIP_SPRING, GRIP_DAMPER = 0.1, 0.25
"""Friction on the table and in a hinge, while it sticks."""
CONTACT_SPRING, CONTACT_DAMPER = 0.01, 0.6
"""A contact along its normal: overdamped, because PyBullet's contacts do not bounce."""
RIM_SPRING, RIM_DAMPER = 0.01, 0.8
"""Friction along a rim: as quick as the normal force, or a puck would skid through each impact."""
SCREW_SPRING, SCREW_DAMPER = 0.5, 0.4
"""A held hinge."""

GRIP_SLOTS = 4
PAIRS_PER_PUCK = 12
"""Room in the list of near pairs: discs cannot pack more densely."""


def _floats(names: str) -> list[Any]:
    return [(name, "f8") for name in names.split()]


DISC = np.dtype(
    [
        *_floats("mass lightness radius rim_mass"),  # lightness is 1/mass; rim_mass is felt along the rim
        *_floats("x y vx vy spin"),
        *_floats("fx fy torque"),  # the load in this step, gravity aside
        *_floats("table_x table_y wall_grip object_grip"),  # what each sticking contact holds
        ("grips", "f8", (GRIP_SLOTS,)),  # the same for other pucks, by their index modulo GRIP_SLOTS
        *[(name, "i8") for name in ("cell_x", "cell_y", "bucket", "next")],  # the search for near pairs
    ]
)
"""A puck of the chain, or the loose one."""

BAR = np.dtype(
    [
        *_floats("agility"),  # 1/inertia of the pucks that it carries, about their own axes
        *_floats("heading cos sin spin torque"),
        *_floats("grip"),  # what the friction of the hinge at its far end holds
        *_floats("sxx sxy syy yx yy"),  # the factors of the joint-force system
    ]
)

WORLD = np.dtype(
    [
        *_floats("timestep bar_length mass least_inertia downhill table_limit"),
        *_floats("hinge_damping hinge_friction wall_friction puck_friction"),
        *_floats("x y vx vy"),  # the chain's centre of mass
        *_floats("travel"),  # how far a puck may have moved, within the chain, since the pairs were listed
        *[(name, "i8") for name in ("wall", "has_object", "pairs", "failed")],
    ]
)


def new_bodies(scene: Scene) -> tuple[Any, Any, Any]:
    """A `WORLD` array of one, the N+1 `BAR`s, and N+3 `DISC`s, of which the last is the loose puck."""
    hardware, parts, units = scene.hardware, scene.parts, scene.chain.units
    world, bars, discs = np.zeros(1, WORLD), np.zeros(units + 1, BAR), np.zeros(units + 3, DISC)

    for name in (
        "timestep",
        "bar_length",
        "hinge_damping",
        "hinge_friction",
        "wall_friction",
        "puck_friction",
    ):
        world[name] = getattr(hardware, name)
    world["mass"], world["least_inertia"] = parts.masses.sum(), scene.least_inertia
    world["downhill"] = hardware.gravity * math.sin(hardware.tilt)
    world["table_limit"] = hardware.table_friction * hardware.gravity * math.cos(hardware.tilt)
    world["x"], world["y"] = parts.masses @ scene.start_positions / parts.masses.sum()
    world["wall"], world["has_object"], world["travel"] = scene.wall, scene.puck is not None, np.inf

    inertias = parts.inertias[1:].copy()
    inertias[0] += parts.inertias[0]
    headings = bar_headings(scene.start_angles, scene.heading)
    bars["agility"], bars["heading"] = 1 / inertias, headings
    bars["cos"], bars["sin"] = np.cos(headings), np.sin(headings)

    pucks, loose = discs[:-1], discs[-1:]
    pucks["mass"], pucks["lightness"], pucks["radius"] = parts.masses, 1 / parts.masses, hardware.puck_radius
    # A puck cannot turn without its bar, so its rim feels at least a dumbbell of two pucks.
    half, lever = hardware.bar_length / 2, hardware.bar_length / 2 + hardware.puck_radius
    pucks["rim_mass"] = 1 / (
        1 / (2 * parts.masses) + lever**2 / (parts.inertias + 2 * parts.masses * half**2)
    )
    pucks["x"], pucks["y"] = scene.start_positions.T
    if puck := scene.puck:
        loose["mass"], loose["lightness"], loose["radius"] = puck.mass, 1 / puck.mass, puck.radius
        loose["rim_mass"] = puck.mass / 3
        loose["x"], loose["y"] = puck.position
        loose["vx"], loose["vy"] = puck.velocity
    return world, bars, discs
