"""A scene, built in PyBullet.

Each puck collides as a cylinder and stands on two small spheres, on a table that yields by 0.1 mm. Cylinder
faces would make about twice as many contacts.

The solver stops once no contact speed changes by 0.1 mm/s. Converging fully takes twice as long, and moves
the walker's speed by under 0.5%. Cone friction stays on: without it the speed is 3% off.

A body is a tree of bars, and a constraint pins each loop shut. A terrain is a thin slab behind each
segment, which may stick out by 3 mm at a corner sharper than a right angle.
"""

import math
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Ints
from morphchain.controllers.records import MAX_RATE, rate_limit, time_scale
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.scene import Puck, Scene
from morphchain.models.body import Body
from morphchain.models.hardware import Hardware
from morphchain.models.topology import Topology
from morphchain.models.urdf.robot import FEET, loose_puck_urdf, pins, robot_links, robot_urdf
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
_PIN_FORCE = 1e6  # N: more than anything that pulls a loop apart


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


def _table_frequency(robot: Body) -> float:
    """That of a puck on the yielding table, in rad/s. Gravity is not rescaled, so the sag sets a floor."""
    hardware = robot.hardware
    floor = math.sqrt(hardware.gravity / (_DEEPEST_SAG * robot.puck_height))
    return max(_TABLE_FREQUENCY / time_scale(hardware), min(floor, _TABLE_FREQUENCY))


def _add_plane(client: Client, normal: tuple[float, float, float]) -> int:
    shape = client.createCollisionShape(pybullet.GEOM_PLANE, planeNormal=normal)
    return int(client.createMultiBody(0, shape, useMaximalCoordinates=True))


def _bars_can_be_touched(scene: Scene) -> bool:
    """Where nothing can reach the bars they are left out, which saves time."""
    radii = [scene.body.radius, *([scene.puck.radius] if scene.puck else [])]
    return scene.terrain is not None or any(scene.body.exposes_bars(radius) for radius in radii)


def link_numbers(topology: Topology) -> Ints:
    """PyBullet's number for the link of each bar, and for its joint. It counts depth first, from −1."""
    return np.argsort(topology.bar_tree.order) - 1


def _close_loops(client: Client, body: int, robot: Body) -> None:
    """Pin the far end of each closing bar to the puck there. A link's frame is at its centre of mass."""
    numbers = link_numbers(robot.topology).tolist()
    links = robot_links(robot)
    for pin in pins(robot):
        first, second = (numbers[bar] for bar in pin.bars)
        places = [(x - links[bar].centre, 0, 0) for bar, x in zip(pin.bars, pin.along, strict=True)]
        joint = client.createConstraint(
            body, first, body, second, pybullet.JOINT_POINT2POINT, (0, 0, 1), *places
        )
        client.changeConstraint(joint, maxForce=_PIN_FORCE)


def _filter_contacts(client: Client, body: int, robot: Body) -> None:
    """Two pucks on one bar cannot meet. But a first link that carries two pucks can meet its neighbours."""
    topology = robot.topology
    carrying = link_numbers(topology)[topology.carriers]
    carries_two = np.count_nonzero(carrying == -1) > 1
    for first, second in carrying[topology.bar_pucks].tolist():
        if first != second and not (carries_two and -1 in (first, second)):
            client.setCollisionFilterPair(body, body, first, second, False)


def _set_moving(client: Client, body: int, scene: Scene) -> None:
    start = scene.start
    topology = scene.body.topology
    near, far = start.velocities[topology.bar_pucks[0]]
    along = robot_links(scene.body)[0].centre / scene.body.lengths[0]
    client.resetBaseVelocity(body, (*(near + along * (far - near)), 0), (0, 0, start.spins[0]))
    for joint, hinge in enumerate(topology.joints_in_order.tolist()):
        client.resetJointState(body, joint, start.angles[hinge], start.rates[hinge])


def _add_chain(client: Client, scene: Scene, sag: float) -> int:
    topology = scene.body.topology
    heading = scene.heading + topology.rest_headings[0]
    flags = _FLAGS | pybullet.URDF_USE_SELF_COLLISION | pybullet.URDF_USE_SELF_COLLISION_INCLUDE_PARENT
    body = client.load_urdf(
        robot_urdf(scene.body, visuals=False, bars=_bars_can_be_touched(scene), sag=sag),
        basePosition=(*scene.start_positions[topology.root], -sag),
        baseOrientation=(0, 0, math.sin(heading / 2), math.cos(heading / 2)),
        useFixedBase=scene.clamped,
        flags=flags,
    )
    _set_moving(client, body, scene)
    _filter_contacts(client, body, scene.body)
    _close_loops(client, body, scene.body)
    return body


def _add_puck(client: Client, puck: Puck, robot: Body, sag: float) -> int:
    body = client.load_urdf(
        loose_puck_urdf(puck.radius, puck.mass, robot.puck_height),
        basePosition=(*puck.position, -sag * puck.mass / robot.hardware.puck_mass * FEET / 3),
        flags=_FLAGS,
    )
    client.resetBaseVelocity(body, (*puck.velocity, 0), (0, 0, puck.spin))
    return body


def _set_surfaces(client: Client, bodies: Bodies, robot: Body) -> None:
    """Set gravity and every contact's parameters. The world's frame is the table's, so gravity tilts."""
    hardware = robot.hardware
    client.setGravity(
        0, -hardware.gravity * math.sin(hardware.tilt), -hardware.gravity * math.cos(hardware.tilt)
    )
    frequency = _table_frequency(robot)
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
        terrain = client.load_urdf(terrain_urdf(scene.terrain, scene.body), useFixedBase=True, flags=_FLAGS)
    sag = hardware.gravity * math.cos(hardware.tilt) / _table_frequency(scene.body) ** 2
    chain = _add_chain(client, scene, sag)
    puck = _add_puck(client, scene.puck, scene.body, sag) if scene.puck else None
    bodies = Bodies(chain, table, puck, wall, terrain)
    _set_surfaces(client, bodies, scene.body)
    return bodies


def set_hardware(client: Client, bodies: Bodies, scene: Scene) -> None:
    """Give a world that is in motion the hardware of a `scene` that has its geometry."""
    robot = scene.body
    _set_surfaces(client, bodies, robot)
    numbers = link_numbers(robot.topology).tolist()
    for bar, link in enumerate(robot_links(robot)):
        if bar:
            damping = robot.hinge_damping[robot.topology.joints[bar]]
            client.changeDynamics(bodies.chain, numbers[bar], jointDamping=damping)
        if bar or not scene.clamped:
            client.changeDynamics(
                bodies.chain, numbers[bar], mass=link.mass, localInertiaDiagonal=link.inertia
            )
