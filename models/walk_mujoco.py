"""Walk an exported chain in plain MuJoCo, and print its speed along the wall.

python walk_mujoco.py walker.xml [SECONDS]
"""

import sys

import mujoco
import numpy as np

model = mujoco.MjModel.from_xml_path(sys.argv[1])
data = mujoco.MjData(model)
duration = float(sys.argv[2]) if len(sys.argv) > 2 else 48.0
units = model.nu

# The file holds the table, the wall, the springs, the damping and the torque limits. It lists the gains.
listed = {each.name: each.data for each in map(model.numeric, range(model.nnumeric))}
gains = np.array([listed[f"gains_{unit + 1}"] for unit in range(units)])
encoder_offsets = np.ravel([listed.get(f"encoder_offset_{unit + 1}", 0.0) for unit in range(units)])
neighbours = (np.arange(units)[:, None] + np.arange(-2, 3)) % units
if "neighbours_1" in listed:  # a linkage
    neighbours = np.array([listed[f"neighbours_{unit + 1}"] for unit in range(units)], int) - 1

amplitude, phase, offset = np.zeros((3, units))
frequency = 0.0
through_motor = False
if model.ntext:  # the file lists a drive
    if not model.text_data.startswith(b"sine"):
        sys.exit("This script drives with a sine only. Write your own signal in its loop.")
    amplitude, phase, offset = np.transpose(
        [model.numeric(f"drive_{unit + 1}").data for unit in range(units)]
    )
    frequency = model.numeric("drive_frequency").data[0]
    through_motor = model.numeric("drive_through_motor").data[0]

# A straight chain with no drive is in equilibrium, so at first its motors bend it in place of the gains.
bend = 0.5 * model.actuator_ctrlrange[:, 1] * np.cos(np.arange(units))
bending_time = 0.0 if amplitude.any() else 0.3

hinges = model.actuator_trnid[:, 0]  # every joint has one coordinate, so these also index qpos
steps = round(duration / model.opt.timestep)
x = np.zeros(steps)
for step in range(steps):
    drive = offset + amplitude * np.sin(2 * np.pi * frequency * data.time + phase)
    readings = data.qpos[hinges] + encoder_offsets
    data.ctrl = bend if data.time < bending_time else -(gains * readings[neighbours]).sum(axis=1)
    if through_motor:
        data.ctrl += drive
    else:
        data.qfrc_applied[hinges] = drive
    mujoco.mj_step(model, data)
    x[step] = data.subtree_com[1, 0]

# The first half is a warm-up.
print(f"speed: {(x[-1] - x[steps // 2]) / (duration / 2):+.4f} m/s")
