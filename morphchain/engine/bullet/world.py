"""A scene, built in PyBullet."""

import math
from dataclasses import dataclass

from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.scene import Puck, Scene
from morphchain.models.hardware import Hardware
from morphchain.models.urdf import FEET, chain_urdf, loose_puck_urdf

_FLAGS = (
    pybullet.URDF_USE_INERTIA_FROM_FILE
    | pybullet.URDF_USE_IMPLICIT_CYLINDER
    | pybullet.URDF_IGNORE_VISUAL_SHAPES
)

# A chain is rigid out of the plane, so on a rigid table the solver may share its weight, and with it the
# friction, among the feet in any way. A table that yields, critically damped, shares it evenly.
_TABLE_FREQUENCY = 300.0  # rad/s


@dataclass(frozen=True)
class Bodies:
    """PyBullet's numbers for the things that move."""

    chain: int
    puck: int | None


def _own_friction(hardware: Hardware) -> float:
    # PyBullet multiplies the coefficients of two bodies. The floor keeps the table's and the wall's finite.
    return math.sqrt(max(hardware.puck_friction, 1e-6))


def _add_plane(client: Client, normal: tuple[float, float, float], **dynamics: float) -> None:
    shape = client.createCollisionShape(pybullet.GEOM_PLANE, planeNormal=normal)
    plane = client.createMultiBody(0, shape, useMaximalCoordinates=True)
    client.changeDynamics(plane, -1, **dynamics)


def _prepare(client: Client, body: int, hardware: Hardware) -> None:
    client.changeDynamics(body, -1, linearDamping=0, angularDamping=0)
    for link in range(-1, client.getNumJoints(body)):
        client.changeDynamics(body, link, lateralFriction=_own_friction(hardware))


def _add_chain(client: Client, scene: Scene, sag: float) -> int:
    units = scene.chain.units
    # The first link carries two pucks, so it can meet its own child. No other neighbours can.
    flags = _FLAGS | pybullet.URDF_USE_SELF_COLLISION | pybullet.URDF_USE_SELF_COLLISION_INCLUDE_PARENT
    body = client.load_urdf(
        chain_urdf(units, scene.hardware, seed=scene.seed, visuals=False),
        basePosition=(*scene.start_positions[0], -sag),
        baseOrientation=(0, 0, math.sin(scene.heading / 2), math.cos(scene.heading / 2)),
        flags=flags,
    )
    for joint, angle in enumerate(scene.start_angles):
        client.resetJointState(body, joint, angle)
        if joint:
            client.setCollisionFilterPair(body, body, joint - 1, joint, False)
    _prepare(client, body, scene.hardware)
    return body


def _add_puck(client: Client, puck: Puck, hardware: Hardware, sag: float) -> int:
    body = client.load_urdf(
        loose_puck_urdf(puck.radius, puck.mass, hardware),
        basePosition=(*puck.position, -sag * puck.mass / hardware.puck_mass * FEET / 3),
        flags=_FLAGS,
    )
    client.resetBaseVelocity(body, (*puck.velocity, 0))
    _prepare(client, body, hardware)
    return body


def build(client: Client, scene: Scene) -> Bodies:
    """Fill an empty world. Its frame is the table's, so it is gravity that tilts."""
    hardware = scene.hardware
    downhill, normal = hardware.gravity * math.sin(hardware.tilt), hardware.gravity * math.cos(hardware.tilt)
    client.setGravity(0, -downhill, -normal)
    client.setPhysicsEngineParameter(
        fixedTimeStep=hardware.timestep,
        deterministicOverlappingPairs=1,
        numSolverIterations=50,
        # The square of the change in a contact speed at which iterating stops: 0.1 mm/s for a 1 ms step.
        solverResidualThreshold=(0.1 * hardware.timestep) ** 2,
    )
    foot_mass, own = hardware.puck_mass / FEET, _own_friction(hardware)
    _add_plane(
        client,
        (0, 0, 1),
        lateralFriction=hardware.table_friction / own,
        contactStiffness=foot_mass * _TABLE_FREQUENCY**2,
        contactDamping=2 * foot_mass * _TABLE_FREQUENCY,
    )
    if scene.wall:
        _add_plane(client, (0, 1, 0), lateralFriction=hardware.wall_friction / own)
    sag = normal / _TABLE_FREQUENCY**2
    chain = _add_chain(client, scene, sag)
    return Bodies(chain, _add_puck(client, scene.puck, hardware, sag) if scene.puck else None)
