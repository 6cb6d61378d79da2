"""The backends against each other, and against MuJoCo on the same URDF."""

import mujoco
import numpy as np
import pytest

from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp
from morphchain.engine.backends import BACKENDS
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.urdf.robot import chain_urdf

CHAIN = Chain.uniform(6, k_o=0.03, k_p=-0.008, k_a=0.012, k_pp=0.003, k_aa=-0.004)
FREE = Hardware(tilt=0, table_friction=0, mass_spread=0.1)
START = [0.3, -0.5, 0.6, 0.2, -0.4, 0.5]


def drive(time):
    return 0.02 * np.sin(2 * time)


def test_a_contact_free_run_agrees_with_mujoco(backend):
    spec = mujoco.MjSpec.from_string(chain_urdf(6, FREE, seed=2))
    spec.body("bar_0").add_freejoint()
    model = spec.compile()
    model.opt.timestep, model.opt.gravity = 1e-3, 0
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
    data = mujoco.MjData(model)
    data.qpos[7:] = START
    gains = CHAIN.matrix() - 0.012 * np.eye(6)
    angles, tips = [], []
    for step in range(5001):
        theta = data.qpos[7:].copy()
        if step % 20 == 0:
            mujoco.mj_kinematics(model, data)
            angles.append(theta)
            tips.append(data.body("bar_6").xipos[:2].copy())
        data.qfrc_applied[6:] = np.clip(-gains @ theta, -0.012, 0.012) - 0.012 * theta
        data.qfrc_applied[6 + 3] += drive(step * 1e-3)
        mujoco.mj_step(model, data)

    run = simulate(Scene(CHAIN, FREE, angles=START, seed=2), 5, Command(external={4: drive}), backend=backend)
    assert np.abs(run.torques).max() == 0.012
    assert np.abs(run.angles - angles).max() < 0.003
    assert np.abs(run.positions[:, -1] - tips).max() < 0.001


@pytest.mark.parametrize("imperfect", [{}, {"delay": 0.02, "control_rate": 120, "encoder_noise": 0.01}])
def test_contact_free_angles_agree_between_backends(imperfect):
    scene = Scene(CHAIN, FREE.replace(**imperfect), angles=START)
    first, second = (simulate(scene, 5, Command(external={4: drive}), backend=name) for name in BACKENDS)
    assert np.abs(first.angles - second.angles).max() < 1e-3


def test_settled_shapes_agree_between_backends():
    scene = Scene(CHAIN, Hardware(tilt=0, hinge_friction=2e-4))
    command = Command(hold={6: ramp(0, 0.9, 3), 2: ramp(0, -0.7, 3)})
    first, second = (simulate(scene, 8, command, backend=name).angles[-1] for name in BACKENDS)
    assert abs(first[4]) > 0.2
    assert np.sqrt(np.mean((first - second) ** 2)) < 0.01
