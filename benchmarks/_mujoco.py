"""The bundled walker in MuJoCo, as a peer to time batches against."""

import mujoco
import numpy as np
from mujoco import rollout

from morphchain.engine.scene import Scene

_BASE = 3  # the first bar's two slides and its turn come before the hinges


def walker_model(scene: Scene) -> mujoco.MjModel:
    """Planar joints, the skeleton, the wall and self-contact. It is spared the table's friction."""
    h = scene.hardware
    puck = f'<geom size="{h.puck_radius}" mass="{h.puck_mass}" friction="{h.puck_friction}" pos="%g 0 0"/>'
    bodies = ""
    for unit in range(scene.chain.units, 0, -1):
        joint = f'<joint name="{unit}" axis="0 0 1" damping="{h.hinge_damping}" stiffness="{h.k_e}"/>'
        bodies = f'<body pos="{h.bar_length} 0 0">{joint}{puck % h.bar_length}{bodies}</body>'
    return mujoco.MjModel.from_xml_string(f"""
        <mujoco>
          <option timestep="{h.timestep}" gravity="0 {-h.gravity * np.sin(h.tilt)} 0"/>
          <worldbody>
            <geom type="plane" size="0 0 1" zaxis="0 1 0" friction="{h.wall_friction}"/>
            <body pos="0 {h.puck_radius} 0">
              <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 1 0"/><joint axis="0 0 1"/>
              {puck % 0}{puck % h.bar_length}{bodies}
            </body>
          </worldbody>
        </mujoco>""")


def applied_forces(model: mujoco.MjModel, scene: Scene, drive: np.ndarray) -> np.ndarray:
    """What the motors and the `drive` apply in each step of MuJoCo's own walk, (step, joint).

    Its actuators cannot be non-reciprocal, so `rollout` replays these, and is spared the torque law.
    """
    limit = scene.hardware.tau_max
    gains = scene.chain.matrix() - scene.hardware.k_e * np.eye(scene.chain.units)
    data = mujoco.MjData(model)
    forces = np.zeros((len(drive), model.nv))
    for force, torque in zip(forces, drive, strict=True):
        force[_BASE:] = (-gains @ data.qpos[_BASE:]).clip(-limit, limit)
        force[_BASE + scene.chain.drive.unit - 1] += torque
        data.qfrc_applied = force
        mujoco.mj_step(model, data)
    return forces


def roll_out(model: mujoco.MjModel, forces: np.ndarray, robots: int) -> np.ndarray:
    """The hinge angles of so many `robots` under the same `forces`, (robot, step, N)."""
    starts = np.zeros((robots, mujoco.mj_stateSize(model, mujoco.mjtState.mjSTATE_FULLPHYSICS)))
    applied = mujoco.mjtState.mjSTATE_QFRC_APPLIED.value
    states, _ = rollout.rollout(model, mujoco.MjData(model), starts, forces[None], control_spec=applied)
    return states[:, :, 1 + _BASE : 1 + model.nq]  # the time comes first
