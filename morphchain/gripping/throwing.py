"""The start of a catch: a chain lying almost flat, and a puck on its way."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from morphchain.engine.scene import Puck, Scene
from morphchain.errors import InputError
from morphchain.files.schema import Number, Settings
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.terrain import Terrain

APPROACH = 1.0
"""Seconds for which the puck slides before it reaches the chain."""
DISTURBANCE = 0.002
"""Each hinge starts within this many radians of straight. An exactly straight chain would stay balanced."""
MAX_UNITS = 121
"""The longest gripper. The test for a cage takes time in proportion to N²."""


class Throw(Settings):
    """The puck: its speed on arrival (m/s), its aim from the chain's middle (m), radius (m) and mass (kg)."""

    object_speed: Number = Field(default=0.4, gt=0, le=5)
    object_offset: Number = Field(default=0.0, ge=-10, le=10)
    object_radius: Number = Field(default=0.03, ge=0.005, le=10)
    object_mass: Number = Field(default=0.1, ge=1e-3, le=1000)


def flat_scene(
    chain: Chain,
    hardware: Hardware,
    seed: int,
    throw: Throw | None = None,
    *,
    angles: ArrayLike | None = None,
    terrain: Terrain | None = None,
) -> Scene:
    """The chain along x, or a linkage as it is drawn, at these `angles` or else almost at rest.

    With a `throw`, a puck comes from +y. It starts faster than it should arrive, to make up for friction.
    """
    if chain.topology.kind == "ring" and not (
        chain.task and chain.task.topology == chain.topology and chain.task.targets
    ):
        raise InputError(
            "chain: is a ring with no shape to close round a puck; use an open chain, or teach it one"
        )
    if chain.units > MAX_UNITS:
        raise InputError(f"units: a gripper has at most {MAX_UNITS}, and this chain has {chain.units}")
    if angles is None:
        # Not a named stream, because the seeds of Gripper-v0 keep their meaning.
        angles = np.random.default_rng([seed, 2]).uniform(-DISTURBANCE, DISTURBANCE, chain.units)
    scene = Scene(chain, hardware, seed=seed, angles=angles, terrain=terrain)
    if throw is None:
        return scene
    # The speed that friction takes on the way.
    loss = hardware.table_friction * hardware.gravity * APPROACH
    edge = scene.start_positions[:, 1].max() + scene.body.radius + throw.object_radius
    puck = Puck(
        radius=throw.object_radius,
        mass=throw.object_mass,
        position=(
            scene.start_positions[:, 0].mean() + throw.object_offset,
            edge + (throw.object_speed + loss / 2) * APPROACH,
        ),
        velocity=(0.0, -throw.object_speed - loss),
    )
    return replace(scene, puck=puck)
