"""A scene, built in PyBullet.

Each puck collides as a cylinder and stands on two small spheres, on a table that yields by 0.1 mm. Cylinder
faces would make about twice as many contacts.

The solver stops once no contact speed changes by 0.1 mm/s. Converging fully takes twice as long, and moves
the walker's speed by under 0.5%. Cone friction stays on: without it the speed is 3% off.

A ring is a tree of bars, pinned shut by one constraint. A terrain is a thin slab behind each segment, which
may stick out by 3 mm at a corner sharper than a right angle.
"""

import math
from dataclasses import dataclass

from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.scene import Puck, Scene
from morphchain.models.bars import bars_exposed
from morphchain.models.hardware import Hardware
from morphchain.models.urdf.robot import FEET, loose_puck_urdf, robot_urdf
from morphchain.models.urdf.terrain import terrain_urdf

_FLAGS = (
    pybullet.URDF_USE_INERTIA_FROM_FILE
    | pybullet.URDF_USE_IMPLICIT_CYLINDER
    | pybullet.URDF_IGNORE_VISUAL_SHAPES
)

# A chain is rigid out of the plane, so on a rigid table the solver may share its weight, and with it the
# friction, among the feet in any way. A table that yields, critically damped, shares it evenly.
_TABLE_FREQUENCY = 300.0  # rad/s
_GROUND_SPRING = 0.1  # in puck masses over the time step squared: it yields by 0.1 mm under 1 N
_GROUND_DAMPER = 5.0  # in puck masses over the time step
_PIN_FORCE = 1e6  # N: more than anything that pulls a ring apart


@dataclass(frozen=True)
class Bodies:
    """PyBullet's numbers for the things that move, and for the flat wall and the terrain."""

    chain: int
    puck: int | None
    wall: int | None
    terrain: int | None


def _own_friction(hardware: Hardware) -> float:
    # PyBullet multiplies the coefficients of two bodies. The floor keeps the table's and the wall's finite.
    return math.sqrt(max(hardware.puck_friction, 1e-6))


def _add_plane(client: Client, normal: tuple[float, float, float], **dynamics: float) -> int:
    shape = client.createCollisionShape(pybullet.GEOM_PLANE, planeNormal=normal)
    plane = client.createMultiBody(0, shape, useMaximalCoordinates=True)
    client.changeDynamics(plane, -1, **dynamics)
    return int(plane)


def _prepare(client: Client, body: int, hardware: Hardware) -> None:
    client.changeDynamics(body, -1, linearDamping=0, angularDamping=0)
    for link in range(-1, client.getNumJoints(body)):
        client.changeDynamics(body, link, lateralFriction=_own_friction(hardware))


def _bars_can_be_touched(scene: Scene) -> bool:
    """Where nothing can reach the bars they are left out, which saves time."""
    radii = [scene.hardware.puck_radius, *([scene.puck.radius] if scene.puck else [])]
    return scene.terrain is not None or any(bars_exposed(scene.hardware, radius) for radius in radii)


def _close_ring(client: Client, body: int, scene: Scene) -> None:
    """Pin the last bar's puck to the near end of the first bar. Each link's frame is at its own puck."""
    last = scene.chain.bars - 2
    near_end = (-scene.hardware.bar_length, 0, 0)
    pin = client.createConstraint(
        body, -1, body, last, pybullet.JOINT_POINT2POINT, (0, 0, 1), near_end, (0, 0, 0)
    )
    client.changeConstraint(pin, maxForce=_PIN_FORCE)
    client.setCollisionFilterPair(body, body, -1, last, False)


def _set_moving(client: Client, body: int, scene: Scene) -> None:
    start = scene.start
    carried = scene.chain.carriers == 0
    masses = scene.parts.masses[carried]
    velocity = masses @ start.velocities[carried] / masses.sum()
    client.resetBaseVelocity(body, (*velocity, 0), (0, 0, start.spins[0]))
    for joint in range(scene.chain.bars - 1):
        client.resetJointState(body, joint, start.angles[joint], start.rates[joint])


def _add_chain(client: Client, scene: Scene, sag: float) -> int:
    chain = scene.chain
    # An open chain's first link carries two pucks, so it can meet its own child. No other neighbours can.
    flags = _FLAGS | pybullet.URDF_USE_SELF_COLLISION | pybullet.URDF_USE_SELF_COLLISION_INCLUDE_PARENT
    body = client.load_urdf(
        robot_urdf(scene.hardware, scene.parts, visuals=False, bars=_bars_can_be_touched(scene)),
        basePosition=(*scene.start_positions[0], -sag),
        baseOrientation=(0, 0, math.sin(scene.heading / 2), math.cos(scene.heading / 2)),
        useFixedBase=scene.clamped,
        flags=flags,
    )
    _set_moving(client, body, scene)
    for joint in range(0 if chain.closed else 1, chain.bars - 1):
        client.setCollisionFilterPair(body, body, joint - 1, joint, False)
    if chain.closed:
        _close_ring(client, body, scene)
    _prepare(client, body, scene.hardware)
    return body


def _add_puck(client: Client, puck: Puck, hardware: Hardware, sag: float) -> int:
    body = client.load_urdf(
        loose_puck_urdf(puck.radius, puck.mass, hardware),
        basePosition=(*puck.position, -sag * puck.mass / hardware.puck_mass * FEET / 3),
        flags=_FLAGS,
    )
    client.resetBaseVelocity(body, (*puck.velocity, 0), (0, 0, puck.spin))
    _prepare(client, body, hardware)
    return body


def build(client: Client, scene: Scene) -> Bodies:
    """Fill an empty world. Its frame is the table's, so it is gravity that tilts."""
    hardware = scene.hardware
    downhill = hardware.gravity * math.sin(hardware.tilt)
    normal = hardware.gravity * math.cos(hardware.tilt)
    client.setGravity(0, -downhill, -normal)
    client.setPhysicsEngineParameter(
        fixedTimeStep=hardware.timestep,
        deterministicOverlappingPairs=1,
        numSolverIterations=50,
        # The square of the change in a contact speed at which iterating stops: 0.1 mm/s for a 1 ms step.
        solverResidualThreshold=(0.1 * hardware.timestep) ** 2,
    )
    foot_mass = hardware.puck_mass / FEET
    own = _own_friction(hardware)
    _add_plane(
        client,
        (0, 0, 1),
        lateralFriction=hardware.table_friction / own,
        contactStiffness=foot_mass * _TABLE_FREQUENCY**2,
        contactDamping=2 * foot_mass * _TABLE_FREQUENCY,
    )
    friction = hardware.wall_friction / own
    wall = _add_plane(client, (0, 1, 0), lateralFriction=friction) if scene.flat_wall else None
    terrain = None
    if scene.terrain and (scene.terrain.profile or scene.terrain.posts):
        terrain = client.load_urdf(terrain_urdf(scene.terrain, hardware), useFixedBase=True, flags=_FLAGS)
        # In a wedge narrower than twice the friction angle, rigid contacts press on each other without bound.
        impedance = hardware.puck_mass / hardware.timestep
        client.changeDynamics(
            terrain,
            -1,
            lateralFriction=friction,
            contactStiffness=_GROUND_SPRING * impedance / hardware.timestep,
            contactDamping=_GROUND_DAMPER * impedance,
        )
    sag = normal / _TABLE_FREQUENCY**2
    chain = _add_chain(client, scene, sag)
    puck = _add_puck(client, scene.puck, hardware, sag) if scene.puck else None
    return Bodies(chain, puck, wall, terrain)
