"""Walk an exported chain in plain PyBullet, and print its speed along the wall.

python walk_pybullet.py walker.urdf [SECONDS]
"""

import sys
from xml.etree import ElementTree

import numpy as np
import pybullet as p

path = sys.argv[1]
duration = float(sys.argv[2]) if len(sys.argv) > 2 else 48.0

# The element <morphchain> lists what URDF cannot hold.
listed = ElementTree.parse(path).find("morphchain")
hardware = {name: float(value) for name, value in listed.find("hardware").items()}
hinges = listed.findall("hinge")
units = len(hinges)
is_ring = listed.get("closed") == "true"
if any(hinge.attrib.keys() & {"neighbours", "motor_gain", "encoder_offset"} for hinge in hinges):
    sys.exit("This script walks a chain or a ring of equal units. Export MJCF, and use walk_mujoco.py.")


def of_hinges(name, default=""):
    return np.array([hinge.get(name, default).split() for hinge in hinges], float)


gains = of_hinges("gains")
k_e = of_hinges("k_e")[:, 0]
tau_max = of_hinges("tau_max")[:, 0]
neighbours = (np.arange(units)[:, None] + np.arange(-2, 3)) % units
amplitude, phase, offset = of_hinges("drive", "0 0 0").T
settings = next((drive.attrib for drive in listed.iter("drive")), {})
if settings.get("signal", "sine") != "sine":
    sys.exit("This script drives with a sine only. Write your own signal in its loop.")
frequency = float(settings.get("frequency", 0))
through_motor = float(settings.get("through_motor", 0))

# The frame is the table's, so it is gravity that tilts.
p.connect(p.DIRECT)
p.setGravity(0, *(-hardware["gravity"] * np.array([np.sin(hardware["tilt"]), np.cos(hardware["tilt"])])))
p.setTimeStep(hardware["timestep"])

# PyBullet multiplies the friction coefficients of two bodies. The table yields a little, so that all the
# pucks carry the same weight.
friction = max(hardware["puck_friction"], 1e-6) ** 0.5
table = p.createMultiBody(0, p.createCollisionShape(p.GEOM_PLANE, planeNormal=(0, 0, 1)))
wall = p.createMultiBody(0, p.createCollisionShape(p.GEOM_PLANE, planeNormal=(0, 1, 0)))
foot_mass = hardware["puck_mass"] / 2
p.changeDynamics(table, -1, lateralFriction=hardware["table_friction"] / friction)
p.changeDynamics(table, -1, contactStiffness=foot_mass * 300**2, contactDamping=2 * foot_mass * 300)
p.changeDynamics(wall, -1, lateralFriction=hardware["wall_friction"] / friction)

# Without the first flag PyBullet makes up its own inertias. It also damps every link, unless told not to.
flags = p.URDF_USE_INERTIA_FROM_FILE | p.URDF_USE_IMPLICIT_CYLINDER | p.URDF_USE_SELF_COLLISION
robot = p.loadURDF(path, (0, hardware["puck_radius"], 0), flags=flags)
joints = list(range(p.getNumJoints(robot)))
for link in [-1, *joints]:
    p.changeDynamics(robot, link, linearDamping=0, angularDamping=0, lateralFriction=friction)
# Each joint starts with a motor that holds it still. With a small force, that motor is the hinge's friction.
p.setJointMotorControlArray(
    robot, joints, p.VELOCITY_CONTROL, forces=[hardware["hinge_friction"]] * len(joints)
)
if is_ring:
    start_of_first_bar = (-hardware["bar_length"], 0, 0)
    pin = p.createConstraint(
        robot, -1, robot, joints[-1], p.JOINT_POINT2POINT, (0, 0, 1), start_of_first_bar, (0, 0, 0)
    )
    p.changeConstraint(pin, maxForce=1e6)

# A straight chain with no drive is in equilibrium, so at first its motors bend it in place of the gains.
bend = 0.5 * tau_max * np.cos(np.arange(units))
bending_time = 0.0 if amplitude.any() else 0.3


def centre_of_mass():
    places = [p.getBasePositionAndOrientation(robot), *p.getLinkStates(robot, joints)]
    masses = [p.getDynamicsInfo(robot, link)[0] for link in [-1, *joints]]
    return np.average([place[0][0] for place in places], weights=masses)


steps = round(duration / hardware["timestep"])
for step in range(steps):
    time = step * hardware["timestep"]
    angles, rates = np.transpose([state[:2] for state in p.getJointStates(robot, joints)])
    if is_ring:  # the pin is the last hinge, and a ring's angles add up to zero
        angles = np.append(angles, -angles.sum())
    drive = offset + amplitude * np.sin(2 * np.pi * frequency * time + phase)
    command = bend if time < bending_time else -(gains * angles[neighbours]).sum(axis=1)
    motors = (command + through_motor * drive).clip(-tau_max, tau_max)
    torques = motors - k_e * angles + (1 - through_motor) * drive
    if is_ring:  # the pin has no damping of its own, and a torque on it acts against every other hinge
        torques = torques[:-1] - (torques[-1] + hardware["hinge_damping"] * rates.sum())
    p.setJointMotorControlArray(robot, joints, p.TORQUE_CONTROL, forces=torques)
    p.stepSimulation()
    if step == steps // 2:  # the first half is a warm-up
        halfway = centre_of_mass()

print(f"speed: {(centre_of_mass() - halfway) / (duration / 2):+.4f} m/s")
