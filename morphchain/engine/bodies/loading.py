"""From a scene to the records that kernels step."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.compiled.records import Record, Scalar
from morphchain.controllers.records import (
    Loop,
    Unit,
    captures_before_start,
    delay_slots,
    loop_parameters,
    unit_parameters,
)
from morphchain.engine.bodies.records import NEAR_SLOTS, Bar, Disc, Near, Packs, World
from morphchain.engine.scene import Puck, Scene
from morphchain.models.kinematics import bar_half_width, bars_exposed

_CLAMPED = 1e-9  # of a puck's inverse mass: too heavy to move, but not singular


def _rows(record: type[Record], count: int, robots: Sequence[dict[str, Any]]) -> Any:
    """A pack of one lane for each robot's fields. A value is (count, parts), (count,) or one number."""
    array = np.zeros((len(robots), count), record.dtype(1))
    for name in robots[0]:
        array[name].T[0] = np.array([fields[name] for fields in robots]).T
    return array


def _downhill(scene: Scene) -> float:
    return scene.hardware.gravity * math.sin(scene.hardware.tilt)


def _mass_fractions(scene: Scene) -> Any:
    masses = scene.parts.masses
    return 0.5 * (np.arange(len(masses)) < 2) if scene.clamped else masses / masses.sum()


def _world_parameters(scene: Scene) -> dict[str, Any]:
    hardware = scene.hardware
    same = ("timestep", "bar_length", "hinge_damping", "hinge_friction", "wall_friction", "puck_friction")
    return {name: getattr(hardware, name) for name in same} | {
        "step_rate": 1 / hardware.timestep,
        "bar_half_width": bar_half_width(hardware),
        "least_inertia": scene.least_inertia,
        "table_limit": hardware.table_friction * hardware.gravity * math.cos(hardware.tilt),
        "flat_wall": scene.flat_wall,
        "has_ground": scene.terrain is not None,
        "has_object": scene.puck is not None,
        "bars_exposed": bars_exposed(hardware, hardware.puck_radius),
        "inverse_mass": 0 if scene.clamped else 1 / scene.parts.masses.sum(),
        "fall": 0 if scene.clamped else _downhill(scene),
    }


def _world_start(scene: Scene) -> dict[str, Any]:
    fractions = _mass_fractions(scene)
    return {
        "centre": [fractions @ scene.start_positions],
        "velocity": [fractions @ scene.start.velocities],
        "travel": np.inf,
        "next_sample": np.inf,
    }


def _puck_parameters(scene: Scene) -> dict[str, Any]:
    hardware = scene.hardware
    parts = scene.parts
    fixed = scene.clamped & (np.arange(scene.chain.pucks) < 2)
    # A puck cannot turn without its bar, so its rim feels at least a dumbbell of two pucks.
    half = hardware.bar_length / 2
    dumbbell_inertia = parts.inertias + 2 * parts.masses * half**2
    rim_mobility = 1 / (2 * parts.masses) + (half + hardware.puck_radius) ** 2 / dumbbell_inertia
    return {
        "mass": parts.masses,
        "inverse_mass": np.where(fixed, _CLAMPED, 1) / parts.masses,
        "mass_fraction": _mass_fractions(scene),
        "fall": np.where(fixed, 0, _downhill(scene)),
        "drag": hardware.table_drag * parts.masses / hardware.puck_mass,
        "radius": hardware.puck_radius,
        "rim_mass": 1 / rim_mobility,
    }


def _disc_start(positions: Any, velocities: Any, spins: Any) -> dict[str, Any]:
    return {
        "position": positions,
        "velocity": velocities,
        "last_velocity": velocities,
        "spin": spins,
        "last_spin": spins,
    }


def _puck_start(scene: Scene) -> dict[str, Any]:
    start = scene.start
    return _disc_start(start.positions, start.velocities, start.spins[scene.chain.carriers])


def _bar_parameters(scene: Scene) -> dict[str, Any]:
    inverse_inertias = 1 / np.bincount(scene.chain.carriers, scene.parts.inertias)
    inverse_inertias[0] *= not scene.clamped
    return {"inverse_inertia": inverse_inertias}


def _bar_start(scene: Scene) -> dict[str, Any]:
    start = scene.start
    count = scene.chain.bars
    return {
        "turned": scene.heading + np.append(0, start.angles.cumsum())[:count],
        "direction": start.directions,
        "spin": start.spins,
        "hinge_last_rate": np.append(start.rates, 0)[:count],
    }


def _loose_parameters(scene: Scene, puck: Puck) -> dict[str, Any]:
    return {
        "mass": puck.mass,
        "inverse_mass": 1 / puck.mass,
        "fall": _downhill(scene),
        "drag": scene.hardware.table_drag * puck.mass / scene.hardware.puck_mass,
        "radius": puck.radius,
        "rim_mass": puck.mass / 3,
    }


def _loose(scene: Scene, puck: Puck) -> dict[str, Any]:
    return _loose_parameters(scene, puck) | _disc_start([puck.position], [puck.velocity], puck.spin)


def parameters(scene: Scene) -> dict[str, dict[str, Any]]:
    """The fields that follow from a scene's chain and hardware, by the name of their array in `Packs`."""
    return {
        "world": _world_parameters(scene),
        "pucks": _puck_parameters(scene),
        "bars": _bar_parameters(scene),
        "loose": _loose_parameters(scene, scene.puck) if scene.puck else {},
        "loop": loop_parameters(scene.hardware, scene.seed),
        "units": unit_parameters(scene.chain, scene.parts),
    }


def _loose_pucks(scenes: Sequence[Scene]) -> Any:
    loose = np.zeros((len(scenes), 1), Disc.dtype(1))
    if having := {robot: _loose(scene, scene.puck) for robot, scene in enumerate(scenes) if scene.puck}:
        loose[list(having)] = _rows(Disc, 1, list(having.values()))
    return loose


def _captured(scenes: Sequence[Scene], before_start: Sequence[Floats]) -> Any:
    """Each robot's ring buffer of delayed angles, with room for the longest."""
    slots = max(delay_slots(scene.hardware) for scene in scenes)
    angles = np.zeros((len(scenes), slots, scenes[0].chain.units))
    for buffer, own in zip(angles, before_start, strict=True):
        buffer[: len(own)] = own
    return angles.reshape(len(scenes), -1).view(Scalar.dtype(1))


def load_robots(scenes: Sequence[Scene]) -> Packs:
    """A pack of one lane for each of the `scenes`, at its start. Their chains must be of one size."""
    chain = scenes[0].chain
    captures = [captures_before_start(each.hardware, each.start.angles, each.start.rates) for each in scenes]
    robots = [parameters(scene) for scene in scenes]
    for robot, scene, own in zip(robots, scenes, captures, strict=True):
        robot["world"] |= _world_start(scene)
        robot["pucks"] |= _puck_start(scene)
        robot["bars"] |= _bar_start(scene)
        robot["loop"]["captures"] = len(own)
        robot["units"] |= {"angle": scene.start.angles, "rate": scene.start.rates}
    return Packs(
        world=_rows(World, 1, [robot["world"] for robot in robots]),
        pucks=_rows(Disc, chain.pucks, [robot["pucks"] for robot in robots]),
        bars=_rows(Bar, chain.bars, [robot["bars"] for robot in robots]),
        loose=_loose_pucks(scenes),
        near=np.zeros((len(scenes), NEAR_SLOTS * chain.pucks), Near.dtype(1)),
        loop=_rows(Loop, 1, [robot["loop"] for robot in robots]),
        units=_rows(Unit, chain.units, [robot["units"] for robot in robots]),
        captured=_captured(scenes, captures),
    )
