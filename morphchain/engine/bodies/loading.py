"""From scenes to the records that kernels step.

Every function here takes many scenes at once, because a vector environment restarts hundreds of robots
together. A field's values are (robot, row, part), (robot, row) or (robot,).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.compiled.records import Record, Scalar
from morphchain.controllers.records import (
    ControlLoop,
    Coupling,
    Unit,
    buffer_slots,
    captures_before_start,
    loop_parameters,
    noise_seed,
)
from morphchain.engine.bodies.failures import FAILURE_FIELDS, failure_steps
from morphchain.engine.bodies.records import NEIGHBOUR_SLOTS, Bar, Disc, Neighbour, Packs, World
from morphchain.engine.scene import Puck, Scene
from morphchain.models.body import Body
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import bar_turns

_CLAMPED = 1e-9  # of a puck's inverse mass: too heavy to move, but not singular

Fields = dict[str, Any]


def _stacked(items: Sequence[Any], value_of: Callable[[Any], Any]) -> Floats:
    """The value for each item. Robots often share one chain or body, whose value is found once."""
    distinct = {id(item): item for item in items}
    rows = {key: row for row, key in enumerate(distinct)}
    values = np.array([value_of(item) for item in distinct.values()], float)
    return values[[rows[id(item)] for item in items]]


def _columns(items: Sequence[Any], fields_of: Callable[[Any], Fields]) -> Fields:
    """The values that `fields_of` gives for each item, which have one shape, as arrays (robot, row)."""
    table = _stacked(items, lambda item: list(fields_of(item).values()))
    names = list(fields_of(items[0]))
    return dict(zip(names, table.reshape(len(items), len(names), -1).swapaxes(0, 1), strict=True))


def _of_whole_body(body: Body) -> Fields:
    hardware = body.hardware
    same = ("timestep", "wall_friction", "puck_friction", "puck_mass", "table_drag")
    return {name: getattr(hardware, name) for name in same} | {
        "radius": body.radius,
        "step_rate": 1 / hardware.timestep,
        "longest_bar": body.longest_bar,
        "bar_half_width": body.bar_half_width,
        "least_inertia": body.least_inertia,
        "table_limit": hardware.table_friction * hardware.gravity * math.cos(hardware.tilt),
        "bars_exposed": body.exposes_bars(body.radius),
        "has_drag": hardware.table_drag > 0,
        "gravity": _downhill(hardware),
    }


def _of_units(body: Body) -> Fields:
    return {
        "k_e": body.k_e,
        "tau_max": body.tau_max,
        "healthy_gain": body.motor_gain,
        "encoder_offset": body.encoder_offset,
        "damping": body.hinge_damping,
        "friction": body.hinge_friction,
    }


def _failure_fields(bodies: Sequence[Body]) -> Fields:
    steps = np.full((len(FAILURE_FIELDS), len(bodies), bodies[0].topology.units), np.inf)
    for robot, body in enumerate(bodies):
        if body.failures:
            steps[:, robot] = [failure_steps(body, kind) for kind in FAILURE_FIELDS]
    return dict(zip(FAILURE_FIELDS.values(), steps, strict=True))


def _downhill(hardware: Hardware) -> float:
    return hardware.gravity * math.sin(hardware.tilt)


def _loose_parameters(hardware: Hardware, puck: Puck | None) -> Fields:
    if puck is None:
        return dict.fromkeys(("mass", "inverse_mass", "gravity", "drag", "radius", "rim_mass"), 0.0)
    return {
        "mass": puck.mass,
        "inverse_mass": 1 / puck.mass,
        "gravity": _downhill(hardware),
        "drag": hardware.table_drag * puck.mass / hardware.puck_mass,
        "radius": puck.radius,
        "rim_mass": puck.mass / 3,
    }


def parameters(scenes: Sequence[Scene]) -> dict[str, Fields]:
    """The fields that follow from the chains and the hardware, by the name of their array in `Packs`."""
    bodies = [scene.body for scene in scenes]
    topology = bodies[0].topology
    world = _columns(bodies, _of_whole_body)
    puck_mass, radius, drag = (world.pop(name) for name in ("puck_mass", "radius", "table_drag"))
    masses, inertias = _stacked(bodies, lambda body: (body.masses, body.inertias)).swapaxes(0, 1)
    lengths, bar_inertias = _stacked(bodies, lambda body: (body.lengths, body.bar_inertias)).swapaxes(0, 1)
    total_mass = masses.sum(axis=1, keepdims=True)
    clamped = np.array([[scene.clamped] for scene in scenes])
    fixed = np.zeros(masses.shape, bool)
    fixed[:, topology.bar_pucks[0]] = clamped

    # A puck cannot turn without its bar, so its rim feels at least a dumbbell of two pucks.
    half = lengths[:, topology.carriers] / 2
    dumbbell_inertia = inertias + 2 * masses * half**2
    rim_mobility = 1 / (2 * masses) + (half + radius) ** 2 / dumbbell_inertia
    pucks = {
        "mass": masses,
        "inverse_mass": np.where(fixed, _CLAMPED, 1) / masses,
        "mass_fraction": np.where(clamped, 0.5 * fixed, masses / total_mass),
        "gravity": np.where(fixed, 0, world["gravity"]),
        "drag": drag * masses / puck_mass,
        "radius": radius,
        "rim_mass": 1 / rim_mobility,
    }

    inverse_inertias = 1 / bar_inertias
    inverse_inertias[:, :1] *= ~clamped

    units = _columns(bodies, _of_units) | _failure_fields(bodies)
    world |= {
        "has_hinge_friction": units["friction"].any(axis=1),
        "flat_wall": [scene.flat_wall for scene in scenes],
        "has_ground": [scene.terrain is not None for scene in scenes],
        "has_object": [scene.puck is not None for scene in scenes],
        "is_clamped": clamped,
        "inverse_mass": np.where(clamped, 0, 1 / total_mass),
        "gravity": np.where(clamped, 0, world["gravity"]),
    }

    gains = _stacked([scene.chain for scene in scenes], lambda each: each.gains())
    in_use = np.count_nonzero(gains, axis=1) > 0
    loop = _columns([scene.hardware for scene in scenes], loop_parameters)
    loop["has_second_neighbours"] = in_use[:, [0, -1]].any(axis=1)
    loop["coupled_slots"] = (in_use * np.arange(1, in_use.shape[1] + 1)).max(axis=1)
    loop["is_degraded"] = loop["is_degraded"][:, 0].astype(bool) | np.isfinite(units["freezes_at"]).any(
        axis=1
    )
    loop["next_failure"] = np.zeros(len(scenes))  # so the first step sets each motor's gain
    seeds = [noise_seed(scene.hardware, scene.seed) for scene in scenes]
    loop["seed_high"], loop["seed_low"] = zip(*seeds, strict=True)

    loose = [_loose_parameters(scene.hardware, scene.puck) for scene in scenes]
    return {
        "world": world,
        "pucks": pucks,
        "bars": {"length": lengths, "inverse_inertia": inverse_inertias},
        "loose": {name: [own[name] for own in loose] for name in loose[0]},
        "loop": loop,
        "units": units,
        "couplings": {"gain": gains.reshape(len(scenes), -1)},
    }


def _disc_motion(positions: Any, velocities: Any, spins: Any) -> Fields:
    return {
        "position": positions,
        "velocity": velocities,
        "last_velocity": velocities,
        "spin": spins,
        "last_spin": spins,
    }


def _initial_motion(scenes: Sequence[Scene], mass_fractions: Floats) -> dict[str, Fields]:
    """As `parameters`, for the fields that hold the motion at the start."""
    topology = scenes[0].body.topology
    angles, rates, directions, spins, positions, velocities = (
        np.array([getattr(scene.start, name) for scene in scenes])
        for name in ("angles", "rates", "directions", "spins", "positions", "velocities")
    )
    zeros = np.zeros((len(scenes), 1))
    first_headings = np.array([[scene.heading] for scene in scenes], float)
    loose = [
        (*scene.puck.position, *scene.puck.velocity, scene.puck.spin) if scene.puck else (0,) * 5
        for scene in scenes
    ]
    loose_positions, loose_velocities, loose_spins = np.split(
        np.array(loose, float)[:, None], [2, 4], axis=-1
    )
    return {
        "world": {
            "centre": mass_fractions[:, None] @ positions,
            "velocity": mass_fractions[:, None] @ velocities,
            "displacement": zeros + np.inf,
            "next_sample": zeros + np.inf,
        },
        "pucks": _disc_motion(positions, velocities, spins[:, topology.carriers]),
        "bars": {
            "heading": first_headings + bar_turns(topology, angles),
            "direction": directions,
            "spin": spins,
        },
        "loose": _disc_motion(loose_positions, loose_velocities, loose_spins),
        "loop": {},
        "units": {"angle": angles, "rate": rates, "last_rate": rates},
    }


def _rows(record: type[Record], robots: int, count: int, fields: Fields) -> Any:
    """A pack of one lane and `count` rows for each of so many `robots`."""
    array = np.zeros((robots, count), record.dtype(1))
    for name, values in fields.items():
        array[name].T[0] = np.asarray(values).T
    return array


def _captured(scenes: Sequence[Scene], loop: Fields) -> Any:
    """Each robot's ring buffer of delayed angles, with room for the longest. It counts them in `loop`."""
    slots = int(_stacked([scene.hardware for scene in scenes], buffer_slots).max())
    angles = np.zeros((len(scenes), slots, scenes[0].chain.units))
    loop["captures"] = np.zeros(len(scenes))
    for robot in np.flatnonzero(loop["delay_steps"]).tolist():
        scene = scenes[robot]
        own = captures_before_start(scene.hardware, scene.start.angles, scene.start.rates)
        angles[robot, : len(own)] = own
        loop["captures"][robot] = len(own)
    return angles.reshape(len(scenes), -1).view(Scalar.dtype(1))


def load_robots(scenes: Sequence[Scene]) -> Packs:
    """A pack of one lane for each of the `scenes`, at its start. They must have one topology."""
    chain = scenes[0].chain
    robots = len(scenes)
    fields = parameters(scenes)
    for name, motion in _initial_motion(scenes, fields["pucks"]["mass_fraction"]).items():
        fields[name] |= motion
    captured = _captured(scenes, fields["loop"])
    return Packs(
        world=_rows(World, robots, 1, fields["world"]),
        pucks=_rows(Disc, robots, chain.pucks, fields["pucks"]),
        bars=_rows(Bar, robots, chain.bars, fields["bars"]),
        loose=_rows(Disc, robots, 1, fields["loose"]),
        neighbours=_rows(Neighbour, robots, NEIGHBOUR_SLOTS * chain.pucks, {}),
        loop=_rows(ControlLoop, robots, 1, fields["loop"]),
        units=_rows(Unit, robots, chain.units, fields["units"]),
        couplings=_rows(Coupling, robots, chain.topology.neighbours.size, fields["couplings"]),
        captured=captured,
    )
