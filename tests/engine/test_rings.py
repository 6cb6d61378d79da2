"""Closed chains, against conservation laws, their closed form, and MuJoCo."""

import mujoco
import numpy as np
import pytest

from morphchain import Chain, Command, Hardware, InputError, Scene, load_trajectory, save_trajectory, simulate
from morphchain.engine.backends import BACKENDS
from morphchain.engine.state import bar_spins
from morphchain.models.urdf.robot import robot_urdf

FREE = Hardware(tilt=0, table_friction=0)
ROLLER = Chain.uniform(12, k_a=0.1, closed=True)


def wave(units, number, size):
    return size * np.cos(2 * np.pi * number * np.arange(units) / units)


def largest_gap(run):
    """By how much the bars, laid end to end at the recorded angles, miss their start."""
    headings = (run.angles + 2 * np.pi / run.angles.shape[1]).cumsum(axis=1)
    return 0.075 * np.abs(np.exp(1j * headings).sum(axis=1)).max()


def test_a_free_ring_keeps_its_momenta_and_its_energy_budget(backend):
    scene = Scene(ROLLER, FREE.replace(mass_spread=0.1), angles=wave(12, 2, 0.2), velocity=(0.1, 0))
    run = simulate(scene, 1.5, backend=backend)
    momenta = scene.parts.masses[:, None] * run.velocities
    levers = run.positions - run.centre[:, None]
    angular = levers[..., 0] * momenta[..., 1] - levers[..., 1] * momenta[..., 0]
    angular += scene.parts.inertias * bar_spins(run, ROLLER.topology)[:, ROLLER.carriers]
    assert (
        np.abs(momenta.sum(axis=1) - momenta[0].sum(axis=0)).max() < 5e-3 * np.abs(momenta).sum(axis=1).max()
    )
    assert np.abs(angular.sum(axis=1)).max() < 0.01 * np.abs(angular).sum(axis=1).max()
    assert np.abs(run.energy.residual).max() < 0.01 * run.energy.motors[-1]


def wave_inertia(units, number):
    """m_q, for which the kinetic energy of the wave is m_q Σ θ'² / 2, from the polygon's geometry alone."""
    corner = 2 * np.pi / units
    q = number * corner
    swings = sum(1 / (4 * np.sin((q + side * corner) / 2) ** 2) for side in (-1, 1)) / 2
    return (0.1 * 0.075**2 * swings + 3e-5) / (4 * np.sin(q / 2) ** 2)


@pytest.mark.parametrize("over_onset", [0.95, 1.05])
def test_a_wave_sets_in_and_runs_as_its_closed_form_says(backend, over_onset):
    inertia, q, stiffness = wave_inertia(8, 2), np.pi / 2, 0.05 + 0.012
    k_a = over_onset * 0.004 * np.sqrt(stiffness / inertia) / (2 * np.sin(q))
    chain = Chain.uniform(8, k_o=0.05, k_a=k_a, closed=True)
    run = simulate(
        Scene(chain, FREE.replace(hinge_damping=0.004), angles=wave(8, 2, 0.01)), 3, backend=backend
    )
    late = run.time > 1.5
    mode = np.fft.fft(run.angles[late])[:, 2]
    growth = np.polyfit(run.time[late], np.log(np.abs(mode)), 1)[0]
    frequency = np.polyfit(run.time[late], np.unwrap(np.angle(mode)), 1)[0]
    assert np.sign(growth) == np.sign(over_onset - 1)
    assert abs(frequency) == pytest.approx(np.sqrt(stiffness / inertia), rel=0.03)


def test_a_contact_free_ring_agrees_with_mujoco(backend):
    chain = Chain.uniform(8, k_o=0.01, k_a=0.02, k_pp=0.004, closed=True)
    scene = Scene(chain, FREE, angles=wave(8, 2, 0.3) + wave(8, 3, 0.1))
    spec = mujoco.MjSpec.from_string(robot_urdf(scene.body, visuals=False, bars=False))
    spec.body("bar_0").add_freejoint()
    spec.body("bar_0").add_site(name="first")
    spec.body("bar_7").add_site(name="last", pos=(0.075, 0, 0))
    spec.add_equality(
        type=mujoco.mjtEq.mjEQ_CONNECT, objtype=mujoco.mjtObj.mjOBJ_SITE, name1="first", name2="last",
        solref=(0.002, 1), solimp=(0.999, 0.999, 0.001, 0.5, 2),
    )  # fmt: skip
    model = spec.compile()
    model.opt.timestep, model.opt.gravity = 5e-4, 0
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    data = mujoco.MjData(model)
    data.qpos[7:] = scene.start_angles[:-1]
    first, last = model.body("bar_0").id, model.body("bar_7").id
    angles = []
    for _ in range(4001):
        angles.append(np.append(data.qpos[7:], -data.qpos[7:].sum()))
        torques = (
            np.clip(-(chain.matrix() - 0.012 * np.eye(8)) @ angles[-1], -0.012, 0.012) - 0.012 * angles[-1]
        )
        closing = torques[-1] + 0.008 * data.qvel[6:].sum()
        data.qfrc_applied[6:] = torques[:-1]
        data.xfrc_applied[[first, last], 5] = closing, -closing
        mujoco.mj_step(model, data)
    run = simulate(scene, 2, backend=backend)
    assert np.ptp(run.angles[50:], axis=0).min() > 0.15
    assert np.abs(run.angles - angles[::40]).max() < 0.01


def test_a_uniform_ring_stays_closed_and_rolls_alike_on_both_backends():
    runs = [simulate(Scene(ROLLER, wall=True), 12, backend=name) for name in BACKENDS]
    reference, planar = ((run.centre[-1, 0] - run.centre[-201, 0]) / 4 for run in runs)
    assert abs(reference) > 0.15
    assert planar == pytest.approx(reference, rel=0.1)
    assert max(largest_gap(run) for run in runs) < 1e-3


def test_the_closing_hinge_is_held_like_any_other(backend):
    scene = Scene(Chain.uniform(6, k_o=0.02, closed=True), FREE)
    last, third = (
        simulate(scene, 2, Command(hold={unit: 0.3}), backend=backend).angles[-1] for unit in (6, 3)
    )
    assert last[5] == pytest.approx(0.3, abs=2e-3)
    assert last == pytest.approx(np.roll(third, 3), abs=3e-3)


def test_a_rings_run_is_stored_whole(tmp_path):
    run = simulate(Scene(ROLLER, wall=True, rates=wave(12, 3, 1.0)), 0.2, backend="planar")
    save_trajectory(run, tmp_path / "ring.npz")
    again = simulate(load_trajectory(tmp_path / "ring.npz").scene, 0.2, backend="planar")
    np.testing.assert_array_equal(again.positions, run.positions)


def test_a_triangle_is_refused():
    with pytest.raises(InputError, match="at least 4"):
        Chain.uniform(3, closed=True)
