import copy
import json
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from morphchain import (
    Chain,
    Command,
    Hardware,
    InputError,
    Puck,
    Scene,
    Simulation,
    load_trajectory,
    save_trajectory,
    simulate,
)
from morphchain.errors import TooStiffError
from tests.engine.test_simulation import assert_same

FREE = Hardware(tilt=0, table_friction=0)
SOFT = Chain.uniform(3, k_o=0.01)
STIFF = Chain.uniform(3, k_o=0.06, k_a=0.01)
PUSH = Command(external={2: 0.005})


@pytest.mark.parametrize("chain", [STIFF, Chain.uniform(6, k_o=0.05, closed=True)])
def test_forces_give_the_momentum_of_their_impulse_and_the_budget_closes(backend, chain):
    forces = {0: (0.05, lambda t: 0.04 * t), 3: lambda t: (-0.02, 0.03), chain.pucks: (0.0, 0.01)}
    scene = Scene(chain, FREE, puck=Puck(position=(1, 1)))
    run = simulate(scene, 0.6, Command(forces=forces), backend=backend)
    momentum = scene.parts.masses @ run.velocities[-1]
    assert momentum == pytest.approx([0.03 * 0.6, 0.02 * 0.6**2 + 0.03 * 0.6], rel=0.003)
    assert run.object_velocity[-1] == pytest.approx([0, 0.06], abs=1e-4)
    assert run.forces[-1, 3].tolist() == [-0.02, 0.03]
    assert np.abs(run.energy.residual).max() < 0.005 * run.energy.forces[-1]


def test_a_force_bends_a_clamped_hinge_until_the_spring_bears_its_moment(backend):
    scene = Scene(Chain.uniform(1, k_e=0.05), FREE.replace(k_e=0.05), clamped=True)
    angle = simulate(scene, 1.2, Command(forces={2: (0, 0.3)}), backend=backend).angles[-1, 0]
    assert 0.05 * angle == pytest.approx(0.3 * 0.075 * math.cos(angle), rel=0.002)


def test_a_force_acts_for_its_own_steps_alone(backend):
    with Simulation(Scene(STIFF, FREE), backend) as simulation:
        simulation.step(Command(forces={1: (0.5, 0)}), 10)
        state = simulation.step(steps=50)
    assert state.velocities[:, 0].mean() == pytest.approx(0.01, rel=0.002)


@pytest.mark.parametrize(
    ("forces", "message"),
    [
        ({5: (0, 1)}, "no puck 5; choose from 0 to 4"),
        ({-1: (0, 1)}, "no puck -1"),
        ({0: 1.0}, "give forces by puck"),
        ({0: (1, 2, 3)}, "give forces by puck"),
        ({0: lambda t: 1.0}, r"puck 0 is 1.0 at t = 0 s; give \(fx, fy\)"),
        ({0: (math.nan, 0)}, "the signal on puck 0 is nan"),
    ],
)
def test_a_bad_force_is_refused(forces, message):
    with pytest.raises(InputError, match=message):
        simulate(Scene(SOFT), 0.1, Command(forces=forces), backend="planar")


def test_setting_the_same_chain_or_hardware_changes_nothing(backend):
    scene = Scene(STIFF, Hardware(delay=0.01, control_rate=70, encoder_noise=0.01), wall=True)
    command = Command(hold={1: 0.3}, external={3: 0.01})
    with Simulation(scene, backend) as simulation:
        simulation.step(command, 33)
        simulation.set_chain(STIFF)
        simulation.set_hardware({"delay": 0.01})
        simulation.step(command, 67)
    assert_same(simulation.trajectory(), simulate(scene, 0.1, command, backend=backend))


def test_a_new_chain_acts_at_once_and_a_scene_goes_on_with_it(backend):
    with Simulation(Scene(SOFT, FREE), backend) as simulation:
        before = simulation.run(0.3, PUSH).at(-1)
        simulation.set_chain(STIFF)
        first = simulation.step(PUSH)
        simulation.run(0.29, PUSH)
    run = simulation.trajectory()
    assert first.torques == pytest.approx(-(STIFF.matrix() - 0.012 * np.eye(3)) @ before.angles)
    assert (run.scene.chain, run.chain_at(0.28), run.chain_at(0.3), simulation.chain) == (
        SOFT,
        SOFT,
        STIFF,
        STIFF,
    )
    rest = simulate(run.scene_at(0.3), 0.3, PUSH, backend=backend)
    assert np.abs(rest.angles - run.angles[15:]).max() < 1e-4
    assert np.abs(run.energy.residual).max() < 0.01 * run.energy.drive[-1]


def test_a_torque_limit_acts_and_the_next_chain_can_lift_it(backend):
    command = Command(motor={2: 1.0})
    capped = replace(SOFT, torque_limit=0.004)
    with Simulation(Scene(capped), backend) as simulation:
        peaks = [simulation.step(command, 5).torques.max()]
        for chain in (SOFT, replace(SOFT, torque_limit=0.007)):
            simulation.set_chain(chain)
            peaks.append(simulation.step(command, 5).torques.max())
    assert peaks == [0.004, 0.012, 0.007]


def test_new_hardware_moves_the_robot_as_if_it_had_been_built_so(backend):
    start = Hardware(mass_spread=0.1)
    new = {
        "tilt": 0.05,
        "k_e": 0.02,
        "tau_max": 0.005,
        "puck_mass": 0.2,
        "puck_inertia": 8e-5,
        "hinge_damping": 0.004,
    }
    new |= {"hinge_friction": 2e-4, "wall_friction": 0.2, "table_friction": 0.004, "table_drag": 0.05}
    command = Command(external={2: 0.03})
    built = simulate(Scene(STIFF, start.replace(**new), wall=True), 0.5, command, backend=backend)
    with Simulation(Scene(STIFF, start, wall=True), backend) as simulation:
        simulation.set_hardware(new)
        simulation.run(0.5, command)
    assert np.abs(simulation.trajectory().positions - built.positions).max() < 2e-5


def test_a_new_delay_and_rate_act_on_the_angles_of_one_delay_ago():
    with Simulation(Scene(SOFT, FREE), "planar", interval=0.001) as simulation:
        simulation.step(PUSH, 33)
        simulation.set_hardware({"delay": 0.025, "control_rate": 100})
        simulation.step(PUSH, 64)
        angles, rates = simulation.encoders()
    true = simulation.trajectory().angles
    np.testing.assert_array_equal(angles, true[65])
    assert rates == pytest.approx((true[65] - true[55]) / 0.01)


def test_the_encoders_keep_their_last_rounded_reading_between_updates(backend):
    with Simulation(
        Scene(SOFT, Hardware(control_rate=50, encoder_step=0.01), angles=0.123), backend
    ) as simulation:
        assert simulation.encoders()[0] == pytest.approx(0.12)
        at_update = simulation.step(PUSH, 200).angles
        simulation.step(PUSH, 15)
        assert simulation.encoders()[0] == pytest.approx(at_update.round(2))


def eventful(backend, **options):
    simulation = Simulation(Scene(SOFT, wall=True, position=(0, 0.2)), backend, **options)
    simulation.step(Command(forces={0: (0.1, 0.05)}, external={2: 0.02}), 110)
    simulation.set_hardware({"tilt": 0.1, "k_e": 0.03})
    simulation.step(Command(feedback=lambda state: -0.001 * state.rates), 100)
    simulation.set_chain(replace(STIFF, torque_limit=0.005))
    simulation.set_hardware({"puck_mass": 0.15})
    simulation.run(0.1, PUSH, title="last")
    return simulation


def test_the_budget_counts_the_energy_that_a_change_of_hardware_puts_in(backend):
    with eventful(backend) as simulation:
        energy = simulation.trajectory().energy
    assert energy.changes[5] == 0
    assert energy.changes[6] == pytest.approx(
        0.5 * 9.78 * 0.2 * (math.sin(0.1) - math.sin(math.radians(1))), rel=0.03
    )
    assert np.abs(energy.residual).max() < 0.001 * energy.changes[-1]


def test_a_copy_goes_on_alike_after_changes_forces_and_feedback(backend):
    with eventful(backend) as original, copy.deepcopy(original) as twin:
        assert_same(twin.step(PUSH, 50), original.step(PUSH, 50))


def test_a_stored_run_keeps_its_changes_and_forces_and_only_it_needs_version_3(tmp_path):
    path = tmp_path / "run.npz"
    run = eventful("planar").trajectory()
    save_trajectory(run, path)
    loaded = load_trajectory(path)
    assert np.load(path)["format_version"] == 3
    assert_same(loaded, run)
    assert [change.time for change in loaded.changes] == pytest.approx([0.11, 0.21])
    assert loaded.chain_at(0.3).torque_limit == 0.005
    assert loaded.scene_at(0.3).hardware.puck_mass == 0.15
    np.testing.assert_array_equal(loaded.chain_at(0.3).matrix(), STIFF.matrix())
    np.testing.assert_array_equal(loaded.energy.residual, run.energy.residual)
    assert {"force_x_0", "energy_forces", "energy_changes"} < set(loaded.table())

    plain = simulate(Scene(SOFT), 0.1, PUSH, backend="planar")
    save_trajectory(plain, path)
    with np.load(path) as file:
        assert file["format_version"] == 2
        assert "forces" not in file
        assert "changes" not in json.loads(str(file["settings"]))
    assert not {"force_x_0", "energy_forces", "energy_changes"} & set(plain.table())


def test_a_refused_change_leaves_the_simulation_as_it_was(backend):
    with Simulation(Scene(SOFT), backend) as simulation:
        with pytest.raises(TooStiffError):
            simulation.set_chain(Chain.uniform(3, k_o=1000))
        with pytest.raises(TooStiffError):
            simulation.set_hardware({"hinge_damping": 1})
        with pytest.raises(
            InputError, match="is an open chain of 4 units, but the robot is an open chain of 3"
        ):
            simulation.set_chain(Chain.uniform(4))
        with pytest.raises(InputError, match="bar_length: cannot change"):
            simulation.set_hardware({"bar_length": 0.1})
        simulation.run(0.1, PUSH)
    assert simulation.trajectory().changes == ()
    assert_same(simulation.trajectory(), simulate(Scene(SOFT), 0.1, PUSH, backend=backend))


def test_keep_gives_the_end_of_the_run_as_a_run_of_its_own(backend, tmp_path):
    with eventful(backend) as whole, eventful(backend, keep=0.14) as kept:
        full = whole.trajectory()
        save_trajectory(kept.trajectory(), tmp_path / "end.npz")
    end = load_trajectory(tmp_path / "end.npz")
    assert end.time == pytest.approx(np.arange(8) * 0.02)
    np.testing.assert_array_equal(end.positions, full.positions[-8:])
    np.testing.assert_allclose(end.scene.start_positions, end.positions[0], atol=1e-9)
    assert (end.scene.hardware.tilt, end.scene.hardware.puck_mass) == (0.1, 0.1)
    assert [change.time for change in end.changes] == pytest.approx([0.03])
    assert [(round(chapter.start, 9), chapter.title) for chapter in end.chapters] == [(0, ""), (0.03, "last")]
    assert np.abs(end.energy.residual).max() < 0.001 * end.energy.changes[-1]


def test_keep_bounds_the_memory(backend):
    def play(rounds):
        for count in range(rounds):
            simulation.set_chain((SOFT, STIFF)[count % 2])
            simulation.step(Command(hold={1 + count % 2: 0.0}), 2)
        return tracemalloc.get_traced_memory()[0]

    with Simulation(Scene(SOFT), backend, interval=0.001, keep=0.004) as simulation:
        play(2)
        tracemalloc.start()
        early = play(30)
        late = play(120)
        tracemalloc.stop()
    assert late - early < 60_000  # each round would keep over 2,000 bytes
