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
    GAINS,
    ControlLoop,
    Unit,
    captures_before_start,
    loop_parameters,
    noise_seed,
)
from morphchain.engine.bodies.records import NEIGHBOUR_SLOTS, Bar, Disc, Neighbour, Packs, World
from morphchain.engine.scene import Puck, Scene
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import bar_half_width, bars_exposed, least_inertia

_CLAMPED = 1e-9  # of a puck's inverse mass: too heavy to move, but not singular

Fields = dict[str, Any]


def _stacked(items: Sequence[Any], value_of: Callable[[Any], Any]) -> Floats:
    """The value for each item. Robots often share one chain or hardware, whose value is found once."""
    distinct = {id(item): item for item in items}
    values = {key: value_of(item) for key, item in distinct.items()}
    return np.array([values[id(item)] for item in items], float)


def _hardware_columns(scenes: Sequence[Scene], fields_of: Callable[[Hardware], Fields]) -> Fields:
    """The numbers that `fields_of` gives for each scene's hardware, as arrays of shape (robot, 1)."""
    table = _stacked([scene.hardware for scene in scenes], lambda each: list(fields_of(each).values()))
    return dict(zip(fields_of(scenes[0].hardware), table.T[..., None], strict=True))


def _of_hardware(hardware: Hardware) -> Fields:
    same = ("timestep", "bar_length", "hinge_damping", "hinge_friction", "wall_friction", "puck_friction")
    return {name: getattr(hardware, name) for name in (*same, "puck_mass", "puck_radius", "table_drag")} | {
        "step_rate": 1 / hardware.timestep,
        "bar_half_width": bar_half_width(hardware),
        "least_inertia": least_inertia(hardware),
        "table_limit": hardware.table_friction * hardware.gravity * math.cos(hardware.tilt),
        "bars_exposed": bars_exposed(hardware, hardware.puck_radius),
        "has_drag": hardware.table_drag > 0,
        "gravity": _downhill(hardware),
    }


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
    chain = scenes[0].chain
    world = _hardware_columns(scenes, _of_hardware)
    puck_mass, radius, drag = (world.pop(name) for name in ("puck_mass", "puck_radius", "table_drag"))
    masses = np.array([scene.parts.masses for scene in scenes])
    inertias = np.array([scene.parts.inertias for scene in scenes])
    total_mass = masses.sum(axis=1, keepdims=True)
    clamped = np.array([[scene.clamped] for scene in scenes])
    fixed = clamped & (np.arange(chain.pucks) < 2)

    # A puck cannot turn without its bar, so its rim feels at least a dumbbell of two pucks.
    half = world["bar_length"] / 2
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

    bar_inertias = np.zeros((len(scenes), chain.bars))
    np.add.at(bar_inertias.T, chain.carriers, inertias.T)
    inverse_inertias = 1 / bar_inertias
    inverse_inertias[:, :1] *= ~clamped

    world |= {
        "least_inertia": world["least_inertia"] * masses.min(axis=1, keepdims=True) / puck_mass,
        "flat_wall": [scene.flat_wall for scene in scenes],
        "has_ground": [scene.terrain is not None for scene in scenes],
        "has_object": [scene.puck is not None for scene in scenes],
        "is_clamped": clamped,
        "inverse_mass": np.where(clamped, 0, 1 / total_mass),
        "gravity": np.where(clamped, 0, world["gravity"]),
    }

    gains = _stacked([scene.chain for scene in scenes], lambda each: each.gains())
    units = dict(zip(GAINS, gains.transpose(2, 0, 1), strict=True))
    units["k_e"] = [scene.parts.k_e for scene in scenes]
    units["tau_max"] = [scene.parts.tau_max for scene in scenes]

    loop = _hardware_columns(scenes, loop_parameters)
    loop["has_second_neighbours"] = gains[..., [0, -1]].any(axis=(1, 2))
    seeds = [noise_seed(scene.hardware, scene.seed) for scene in scenes]
    loop["seed_high"], loop["seed_low"] = zip(*seeds, strict=True)

    loose = [_loose_parameters(scene.hardware, scene.puck) for scene in scenes]
    return {
        "world": world,
        "pucks": pucks,
        "bars": {"inverse_inertia": inverse_inertias},
        "loose": {name: [own[name] for own in loose] for name in loose[0]},
        "loop": loop,
        "units": units,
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
    chain = scenes[0].chain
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
        "pucks": _disc_motion(positions, velocities, spins[:, chain.carriers]),
        "bars": {
            "heading": first_headings + np.hstack([zeros, angles.cumsum(axis=1)])[:, : chain.bars],
            "direction": directions,
            "spin": spins,
            "hinge_last_rate": np.hstack([rates, zeros])[:, : chain.bars],
        },
        "loose": _disc_motion(loose_positions, loose_velocities, loose_spins),
        "loop": {},
        "units": {"angle": angles, "rate": rates},
    }


def _rows(record: type[Record], robots: int, count: int, fields: Fields) -> Any:
    """A pack of one lane and `count` rows for each of so many `robots`."""
    array = np.zeros((robots, count), record.dtype(1))
    for name, values in fields.items():
        array[name].T[0] = np.asarray(values).T
    return array


def _captured(scenes: Sequence[Scene], loop: Fields) -> Any:
    """Each robot's ring buffer of delayed angles, with room for the longest. It counts them in `loop`."""
    angles = np.zeros((len(scenes), int(loop["slots"].max()), scenes[0].chain.units))
    loop["captures"] = np.zeros(len(scenes))
    for robot in np.flatnonzero(loop["delay_steps"]).tolist():
        scene = scenes[robot]
        own = captures_before_start(scene.hardware, scene.start.angles, scene.start.rates)
        angles[robot, : len(own)] = own
        loop["captures"][robot] = len(own)
    return angles.reshape(len(scenes), -1).view(Scalar.dtype(1))


def load_robots(scenes: Sequence[Scene]) -> Packs:
    """A pack of one lane for each of the `scenes`, at its start. Their chains must be of one size."""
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
        captured=captured,
    )
