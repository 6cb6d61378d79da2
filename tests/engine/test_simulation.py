import copy
import math
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest

from morphchain.controllers.command import Command
from morphchain.engine.scene import Puck, Scene
from morphchain.engine.simulation import Simulation, simulate
from morphchain.errors import InputError, SimulationError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

CHAIN = Chain.uniform(5, k_o=-0.02, k_p=-0.01, k_a=0.01)
ROUGH = Hardware(encoder_noise=0.01, mass_spread=0.1, hinge_friction=1e-4)
SCENE = Scene(CHAIN, ROUGH, wall=True, puck=Puck(position=(0.2, 0.2), velocity=(0, -0.4)), seed=5)
DRIVE = Command(external={4: lambda t: 0.03 * math.sin(4 * t)})


def assert_same(first, second):
    for name, array in first.arrays().items():
        np.testing.assert_array_equal(array, getattr(second, name), err_msg=name)


def test_one_seed_gives_one_trajectory_whatever_else_runs(backend):
    with Simulation(SCENE, backend) as alone:
        expected = alone.step(DRIVE, 1000)
    other_scene = Scene(Chain.uniform(3), Hardware(tilt=0.1, timestep=5e-4))
    with Simulation(other_scene, backend) as other, Simulation(SCENE, backend) as shared:
        for _ in range(10):
            other.step(Command(hold={1: 0.001}), 7)
            shared.step(DRIVE, 100)
            shared.state()
        assert_same(shared.state(), expected)
        assert_same(shared.trajectory(), alone.trajectory())


def test_another_seed_gives_another_trajectory(backend):
    ends = [simulate(Scene(CHAIN, ROUGH, seed=seed), 0.2, backend=backend).angles[-1] for seed in (0, 1)]
    assert not np.allclose(*ends)


def test_the_first_state_is_the_scene(backend):
    scene = Scene(CHAIN, ROUGH, wall=True, angles=[0.1, -0.2, 0.3, 0.4, -0.5], heading=-2.5)
    with Simulation(scene, backend) as simulation:
        state = simulation.state()
    assert state.time == 0
    assert state.object is None
    np.testing.assert_allclose(state.positions, scene.start_positions, atol=1e-7)
    assert state.positions[:, 1].min() == pytest.approx(0.03)


def test_a_blow_up_raises_and_never_returns_numbers(backend):
    with Simulation(Scene(CHAIN, Hardware()), backend) as simulation:
        with pytest.raises(SimulationError, match="blew up"):
            simulation.step(Command(external={3: 50.0}), 500)
        with pytest.raises(SimulationError):
            simulation.state()


@pytest.mark.parametrize("value", [math.nan, None, "x", [1, 2]])
def test_a_signal_must_give_finite_numbers(backend, value):
    with pytest.raises(InputError, match="signal"):
        simulate(SCENE, 0.1, Command(external={1: lambda t: value}), backend=backend)


def test_closing_twice_spares_the_next_simulation(backend):
    first = Simulation(SCENE, backend)
    first.close()
    with Simulation(SCENE, backend) as second:
        first.close()
        assert second.step(steps=10).time == pytest.approx(0.01)
    with pytest.raises(InputError, match="closed"):
        first.step()


def test_pybullet_reads_its_longest_chain_and_refuses_a_longer_one():
    angles = 0.02 * np.sin(np.arange(121))
    scene = Scene(Chain.uniform(121), Hardware(tilt=0, table_friction=0), angles=angles)
    reference, planar = (simulate(scene, 0.02, backend=name).angles[-1] for name in ("pybullet", "planar"))
    np.testing.assert_allclose(reference, planar, atol=1e-6)
    with pytest.raises(InputError, match=r"at most 121.*planar"):
        Simulation(Scene(Chain.uniform(122), Hardware()))


@pytest.mark.parametrize(
    ("hardware", "options", "message"),
    [
        ({"timestep": 0.01}, {}, r"timestep: 0.01 s is too large.*at most 0.0051"),
        ({"hinge_damping": 0.1}, {}, "timestep.*hinge_damping of 0.1"),
        ({}, {"angles": [0.1]}, "5 finite angles"),
        ({}, {"angles": 1.2}, "through itself"),
        ({}, {"puck": Puck(position=(0.1, 0.01))}, "inside the chain"),
        ({}, {"puck": Puck(position=(0, 1), mass=20)}, "at most 5 kg"),
        ({}, {"puck": Puck(position=(1, 0.01)), "wall": True}, "inside the wall"),
        ({}, {"seed": -1}, "seed"),
    ],
)
def test_a_bad_scene_is_refused(hardware, options, message):
    with pytest.raises(InputError, match=message):
        Scene(CHAIN, Hardware(**hardware), **options)


def test_the_largest_allowed_timestep_is_stable(backend):
    scene = Scene(Chain.uniform(8, k_o=0.1), Hardware(timestep=0.0053, hinge_friction=1e-4), wall=True)
    run = simulate(scene, 6, Command(hold={2: lambda t: min(t, 0.3)}), backend=backend)
    assert np.abs(run.rates[-1]).max() < 0.01


def test_an_overlong_run_is_refused_before_it_starts():
    with pytest.raises(InputError, match="shorten the run"):
        simulate(SCENE, 1e9, backend="planar")


def test_pybullet_prints_nothing():
    code = "from morphchain.engine.bullet.client import Client; Client().close()"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert result.stdout + result.stderr == b""


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))])
def test_a_copy_goes_on_alike_and_alone(backend, clone):
    with Simulation(SCENE, backend) as original:
        original.step(DRIVE, 700)
        before = original.state()
        with clone(original) as twin:
            assert_same(twin.state(), before)
            expected = twin.step(DRIVE, 500)
        assert_same(original.state(), before)
        assert_same(original.step(DRIVE, 500), expected)


def test_a_scene_takes_the_chains_own_hardware_and_warns_when_a_default_replaces_it():
    chain = Chain.uniform(1, k_e=0.05)
    run = simulate(Scene(chain), 3, Command(external={1: 0.005}), backend="planar")
    assert run.angles[-1, 0] == pytest.approx(0.1, abs=0.005)
    with pytest.warns(UserWarning, match="own k_e = 0.05"):
        Scene(chain, Hardware(tilt=0))
    with warnings.catch_warnings(action="error"):
        Scene(chain, Hardware(k_e=0.012))


@pytest.mark.parametrize("timestep", [1e-3, 2e-4])
def test_a_hinge_is_brought_to_a_held_angle_that_jumps(backend, timestep):
    scene = Scene(Chain.uniform(6, k_o=0.05), Hardware(tilt=0, timestep=timestep))
    run = simulate(scene, 1.2, Command(hold={3: 0.5, 5: lambda t: -1.2 * (t > 0.3)}), backend=backend)
    assert run.angles[-1, [2, 4]] == pytest.approx([0.5, -1.2], abs=2e-3)
    assert np.abs(run.rates).max() < 10


def test_a_run_stepped_by_hand_is_recorded_up_to_its_last_step(backend):
    with Simulation(SCENE, backend) as simulation:
        for _ in range(45):
            last = simulation.step(DRIVE)
        assert simulation.trajectory().time == pytest.approx([0, 0.02, 0.04, 0.045])
        assert_same(simulation.trajectory().at(-1), last)
        assert simulation.run(0.02, DRIVE).time == pytest.approx([0.06, 0.08])
    assert_same(simulation.trajectory(), simulate(SCENE, 0.08, DRIVE, backend=backend))


@pytest.mark.parametrize("robot", [{}, {"clamped": True}, {"chain": Chain.uniform(8, k_a=0.1, closed=True)}])
def test_a_scene_starts_from_a_sample_of_a_run(backend, robot):
    puck = Puck(position=(0.5, 0.3), velocity=(0.1, 0), spin=3)
    scene = replace(Scene(CHAIN, Hardware(mass_spread=0.1), puck=puck), **robot)
    push = Command(external={2: 0.02})
    run = simulate(scene, 0.8, push, backend=backend)
    rest = simulate(run.scene_at(0.3), 0.5, push, backend=backend)
    assert np.abs(run.rates[15]).max() > 0.3
    assert np.abs(rest.velocities - run.velocities[15:]).max() < 0.005
    assert np.abs(rest.positions - run.positions[15:]).max() < 5e-4
    assert np.abs(rest.object - run.object[15:]).max() < 5e-4


def test_a_held_angle_in_degrees_is_refused():
    with pytest.raises(InputError, match="hold: unit 3 cannot bend by 30; give radians"):
        simulate(SCENE, 0.1, Command(hold={3: 30}), backend="planar")


def test_a_robot_on_a_faster_clock_may_turn_faster_before_it_counts_as_blown_up(backend):
    """With k_e and the damping scaled so, the second robot makes the first one's motion 20 times as fast."""

    def run(speed):
        hardware = {"hinge_damping": 0.001 * speed, "timestep": 0.001 / speed, "tilt": 0, "table_friction": 0}
        scene = Scene(Chain.uniform(1, k_e=0.012 * speed**2), hardware, rates=8.0 * speed)
        return simulate(scene, 0.1 / speed, backend=backend, interval=0.02 / speed)

    fast = run(20)
    assert fast.rates[1, 0] > 120
    np.testing.assert_allclose(fast.angles, run(1).angles, atol=1e-4)
