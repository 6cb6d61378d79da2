"""From a scene to the records that kernels step."""

import math
from typing import Any

import numpy as np

from morphchain.compiled.records import Record, Sample
from morphchain.controllers.records import Loop, Unit, loop_fields, past_angles, unit_fields
from morphchain.engine.bodies.records import NEAR_SLOTS, Bar, Disc, Near, Packs, World
from morphchain.engine.scene import Scene
from morphchain.models.bars import bar_half_width, bars_exposed

_CLAMPED = 1e-9  # of a puck's inverse mass: too heavy to move, but not singular


def _rows(record: type[Record], count: int, fields: dict[str, Any]) -> Any:
    """A pack of one lane. A field's value is (count, parts), or anything that broadcasts along the rows."""
    array = np.zeros((1, count), record.dtype(1))
    for name, value in fields.items():
        array[name].squeeze((0, 3)).T[...] = np.transpose(value)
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


def _loose(scene: Scene) -> dict[str, Any]:
    if not (puck := scene.puck):
        return {}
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


def load_robot(scene: Scene) -> Packs:
    """One pack of one lane, at the start of `scene`."""
    chain, start = scene.chain, scene.start
    past = past_angles(scene.hardware, start.angles, start.rates).ravel()
    return Packs(
        world=_rows(World, 1, _world(scene)),
        pucks=_rows(Disc, chain.pucks, _pucks(scene)),
        bars=_rows(Bar, chain.bars, _bars(scene)),
        loose=_rows(Disc, 1, _loose(scene)),
        near=_rows(Near, NEAR_SLOTS * chain.pucks, {}),
        loop=_rows(Loop, 1, loop_fields(scene.hardware, scene.seed)),
        units=_rows(Unit, chain.units, unit_fields(chain, scene.parts, start.angles, start.rates)),
        past=_rows(Sample, len(past), {"value": past}),
    )
