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

from morphchain.controllers.records import MAX_RATE, rate_limit, time_scale
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.scene import Puck, Scene
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import bars_exposed
from morphchain.models.urdf.robot import FEET, loose_puck_urdf, puck_height, robot_urdf
from morphchain.models.urdf.terrain import terrain_urdf

_FLAGS = (
    pybullet.URDF_USE_INERTIA_FROM_FILE
    | pybullet.URDF_USE_IMPLICIT_CYLINDER
    | pybullet.URDF_IGNORE_VISUAL_SHAPES
)

# A chain is rigid out of the plane, so on a rigid table the solver may share its weight, and with it the
# friction, among the feet in any way. A table that yields, critically damped, shares it evenly.
_TABLE_FREQUENCY = 300.0  # rad/s, for the default robot
_DEEPEST_SAG = 0.1  # in puck heights, for a slower one
_GROUND_SPRING = 0.1  # in puck masses over the time step squared: it yields by 0.1 mm under 1 N
_GROUND_DAMPER = 5.0  # in puck masses over the time step
_PYBULLET_MAX_RATE = 100.0  # rad/s, or m/s: its default clamp on every velocity
_PIN_FORCE = 1e6  # N: more than anything that pulls a ring apart


@dataclass(frozen=True)
class Bodies:
    """PyBullet's numbers for the things that move, and for the table, the flat wall and the terrain."""

    chain: int
    table: int
    puck: int | None
    wall: int | None
    terrain: int | None

    @property
    def moving(self) -> list[int]:
        """The chain, and the loose puck if there is one."""
        return [self.chain] if self.puck is None else [self.chain, self.puck]


def _own_friction(hardware: Hardware) -> float:
    # PyBullet multiplies the coefficients of two bodies. The floor keeps the table's and the wall's finite.
    return math.sqrt(max(hardware.puck_friction, 1e-6))


def _table_frequency(hardware: Hardware) -> float:
    """That of a puck on the yielding table, in rad/s. Gravity is not rescaled, so the sag sets a floor."""
    floor = math.sqrt(hardware.gravity / (_DEEPEST_SAG * puck_height(hardware)))
    return max(_TABLE_FREQUENCY / time_scale(hardware), min(floor, _TABLE_FREQUENCY))


def _add_plane(client: Client, normal: tuple[float, float, float]) -> int:
    shape = client.createCollisionShape(pybullet.GEOM_PLANE, planeNormal=normal)
    return int(client.createMultiBody(0, shape, useMaximalCoordinates=True))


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
    return body


def _add_puck(client: Client, puck: Puck, hardware: Hardware, sag: float) -> int:
    body = client.load_urdf(
        loose_puck_urdf(puck.radius, puck.mass, hardware),
        basePosition=(*puck.position, -sag * puck.mass / hardware.puck_mass * FEET / 3),
        flags=_FLAGS,
    )
    client.resetBaseVelocity(body, (*puck.velocity, 0), (0, 0, puck.spin))
    return body


def _set_surfaces(client: Client, bodies: Bodies, hardware: Hardware) -> None:
    """Set gravity and every contact's parameters. The world's frame is the table's, so gravity tilts."""
    client.setGravity(
        0, -hardware.gravity * math.sin(hardware.tilt), -hardware.gravity * math.cos(hardware.tilt)
    )
    frequency = _table_frequency(hardware)
    foot_mass = hardware.puck_mass / FEET
    own = _own_friction(hardware)
    client.changeDynamics(
        bodies.table,
        -1,
        lateralFriction=hardware.table_friction / own,
        contactStiffness=foot_mass * frequency**2,
        contactDamping=2 * foot_mass * frequency,
    )
    if bodies.wall is not None:
        client.changeDynamics(bodies.wall, -1, lateralFriction=hardware.wall_friction / own)
    if bodies.terrain is not None:
        # In a wedge narrower than twice the friction angle, rigid contacts press on each other without bound.
        impedance = hardware.puck_mass / hardware.timestep
        client.changeDynamics(
            bodies.terrain,
            -1,
            lateralFriction=hardware.wall_friction / own,
            contactStiffness=_GROUND_SPRING * impedance / hardware.timestep,
            contactDamping=_GROUND_DAMPER * impedance,
        )
    fastest = _PYBULLET_MAX_RATE * rate_limit(hardware) / MAX_RATE
    for body in bodies.moving:
        client.changeDynamics(body, -1, linearDamping=0, angularDamping=0, maxJointVelocity=fastest)
        for link in range(-1, client.getNumJoints(body)):
            client.changeDynamics(body, link, lateralFriction=own)


def build(client: Client, scene: Scene) -> Bodies:
    """Fill an empty world."""
    hardware = scene.hardware
    client.setPhysicsEngineParameter(
        fixedTimeStep=hardware.timestep,
        deterministicOverlappingPairs=1,
        numSolverIterations=50,
        # The square of the change in a contact speed at which iterating stops: 0.1 mm/s for a 1 ms step.
        solverResidualThreshold=(0.1 * hardware.timestep) ** 2,
    )
    table = _add_plane(client, (0, 0, 1))
    wall = _add_plane(client, (0, 1, 0)) if scene.flat_wall else None
    terrain = None
    if scene.terrain and (scene.terrain.profile or scene.terrain.posts):
        terrain = client.load_urdf(terrain_urdf(scene.terrain, hardware), useFixedBase=True, flags=_FLAGS)
    sag = hardware.gravity * math.cos(hardware.tilt) / _table_frequency(hardware) ** 2
    chain = _add_chain(client, scene, sag)
    puck = _add_puck(client, scene.puck, hardware, sag) if scene.puck else None
    bodies = Bodies(chain, table, puck, wall, terrain)
    _set_surfaces(client, bodies, hardware)
    return bodies


def set_hardware(client: Client, bodies: Bodies, scene: Scene) -> None:
    """Give a world that is in motion the hardware of a `scene` that has its geometry."""
    _set_surfaces(client, bodies, scene.hardware)
    for joint in range(scene.chain.bars - 1):
        client.changeDynamics(bodies.chain, joint, jointDamping=scene.hardware.hinge_damping)
    # The first link of an open chain carries two pucks. Each of the others carries one.
    height = puck_height(scene.hardware)
    for bar in range(1 if scene.clamped else 0, scene.chain.bars):
        carried = scene.chain.carriers == bar
        masses = scene.parts.masses[carried]
        axial = scene.parts.inertias[carried].sum()
        roll = axial / 2 + masses.sum() * height**2 / 12
        apart = masses.prod() / masses.sum() * scene.hardware.bar_length**2 if len(masses) == 2 else 0.0
        inertia = (roll, roll + apart, axial + apart)
        client.changeDynamics(bodies.chain, bar - 1, mass=masses.sum(), localInertiaDiagonal=inertia)
