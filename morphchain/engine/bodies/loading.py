"""From a scene to the records that kernels step."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from morphchain.compiled.records import Record, Sample
from morphchain.controllers.records import Loop, Unit, loop_fields, past_angles, unit_fields
from morphchain.engine.bodies.records import NEAR_SLOTS, Bar, Disc, Near, Packs, World
from morphchain.engine.scene import Puck, Scene
from morphchain.models.bars import bar_half_width, bars_exposed

_CLAMPED = 1e-9  # of a puck's inverse mass: too heavy to move, but not singular


def _rows(record: type[Record], count: int, robots: Sequence[dict[str, Any]]) -> Any:
    """A pack of one lane for each robot's fields. A value is (count, parts), (count,) or one number."""
    array = np.zeros((len(robots), count), record.dtype(1))
    for name in robots[0]:
        array[name].T[0] = np.array([fields[name] for fields in robots]).T
    return array


def _downhill(scene: Scene) -> float:
    return scene.hardware.gravity * math.sin(scene.hardware.tilt)


def _mass_shares(scene: Scene) -> Any:
    masses = scene.parts.masses
    return 0.5 * (np.arange(len(masses)) < 2) if scene.clamped else masses / masses.sum()


def _world(scene: Scene) -> dict[str, Any]:
    hardware = scene.hardware
    shares = _mass_shares(scene)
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
        "centre": [shares @ scene.start_positions],
        "velocity": [shares @ scene.start.velocities],
        "travel": np.inf,
    }


def _pucks(scene: Scene) -> dict[str, Any]:
    hardware, parts, start = scene.hardware, scene.parts, scene.start
    fixed = scene.clamped & (np.arange(scene.chain.pucks) < 2)
    # A puck cannot turn without its bar, so its rim feels at least a dumbbell of two pucks.
    half = hardware.bar_length / 2
    dumbbell_inertia = parts.inertias + 2 * parts.masses * half**2
    rim_mobility = 1 / (2 * parts.masses) + (half + hardware.puck_radius) ** 2 / dumbbell_inertia
    spins = start.spins[scene.chain.carriers]
    return {
        "mass": parts.masses,
        "inverse_mass": np.where(fixed, _CLAMPED, 1) / parts.masses,
        "mass_share": _mass_shares(scene),
        "fall": np.where(fixed, 0, _downhill(scene)),
        "drag": hardware.table_drag * parts.masses / hardware.puck_mass,
        "radius": hardware.puck_radius,
        "rim_mass": 1 / rim_mobility,
        "position": scene.start_positions,
        "velocity": start.velocities,
        "last_velocity": start.velocities,
        "spin": spins,
        "last_spin": spins,
    }


def _bars(scene: Scene) -> dict[str, Any]:
    start, count = scene.start, scene.chain.bars
    inverse_inertias = 1 / np.bincount(scene.chain.carriers, scene.parts.inertias)
    inverse_inertias[0] *= not scene.clamped
    return {
        "inverse_inertia": inverse_inertias,
        "turned": scene.heading + np.append(0, start.angles.cumsum())[:count],
        "direction": start.directions,
        "spin": start.spins,
        "hinge_last_rate": np.append(start.rates, 0)[:count],
    }


def _loose(scene: Scene, puck: Puck) -> dict[str, Any]:
    return {
        "mass": puck.mass,
        "inverse_mass": 1 / puck.mass,
        "fall": _downhill(scene),
        "drag": scene.hardware.table_drag * puck.mass / scene.hardware.puck_mass,
        "radius": puck.radius,
        "rim_mass": puck.mass / 3,
        "position": [puck.position],
        "velocity": [puck.velocity],
        "last_velocity": [puck.velocity],
        "spin": puck.spin,
        "last_spin": puck.spin,
    }


def _loose_pucks(scenes: Sequence[Scene]) -> Any:
    loose = np.zeros((len(scenes), 1), Disc.dtype(1))
    if having := {robot: _loose(scene, scene.puck) for robot, scene in enumerate(scenes) if scene.puck}:
        loose[list(having)] = _rows(Disc, 1, list(having.values()))
    return loose


def _pasts(scenes: Sequence[Scene]) -> Any:
    """Each robot's angles before the start, with room for the longest delay."""
    pasts = [past_angles(scene.hardware, scene.start.angles, scene.start.rates).ravel() for scene in scenes]
    samples = np.zeros((len(scenes), max(map(len, pasts))))
    for row, past in zip(samples, pasts, strict=True):
        row[: len(past)] = past
    return samples.view(Sample.dtype(1))


def load_robots(scenes: Sequence[Scene]) -> Packs:
    """A pack of one lane for each of the `scenes`, at its start. Their chains must be of one size."""
    chain = scenes[0].chain
    units = [unit_fields(each.chain, each.parts, each.start.angles, each.start.rates) for each in scenes]
    return Packs(
        world=_rows(World, 1, [_world(scene) for scene in scenes]),
        pucks=_rows(Disc, chain.pucks, [_pucks(scene) for scene in scenes]),
        bars=_rows(Bar, chain.bars, [_bars(scene) for scene in scenes]),
        loose=_loose_pucks(scenes),
        near=np.zeros((len(scenes), NEAR_SLOTS * chain.pucks), Near.dtype(1)),
        loop=_rows(Loop, 1, [loop_fields(scene.hardware, scene.seed) for scene in scenes]),
        units=_rows(Unit, chain.units, units),
        past=_pasts(scenes),
    )


def load_robot(scene: Scene) -> Packs:
    """One pack of one lane, at the start of `scene`."""
    return load_robots([scene])
