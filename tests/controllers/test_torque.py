import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from morphchain.compiled import inner_kernel
from morphchain.controllers.command import Command
from morphchain.controllers.sensing import sense
from morphchain.controllers.torque import actuate, observe
from morphchain.engine.bodies.failures import apply_failures
from morphchain.engine.bodies.loading import load_robots
from morphchain.engine.bodies.program import Program, apply_command
from morphchain.engine.bodies.records import open_pack
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

SPRING = Chain.uniform(1, k_o=0.01, k_e=0)


@inner_kernel
def control(packs, program, angles, torques):
    robot = open_pack(packs, None, 0)
    apply_failures(robot)
    apply_command(robot, program, 0, 0)
    for step in range(angles.shape[0]):
        for i in range(len(robot.units)):
            observe(robot.loop, robot.units[i], angles[step, i], 0.0)
        sense(robot.loop, robot.units, robot.couplings, robot.captured, None)
        actuate(robot.loop, robot.units, robot.couplings, None)
        robot.loop.steps += 1
        for i in range(len(robot.units)):
            torques[step, i] = robot.units[i].torque


def respond(chain, angles, command=None, **parameters):
    """The torques for a run of angles, one row a step, from a chain that rested at zero."""
    packs = load_robots([Scene(chain, chain.hardware(Hardware(**parameters)))])
    angles = np.array(angles, dtype=float).reshape(-1, chain.units)
    torques = np.empty_like(angles)
    command = command or Command()
    program = Program(1, command.channels(chain.units)[None], command.values([0])[None], np.zeros((1, 1, 1)))
    control(packs, program, angles, torques)
    return torques.squeeze()


@given(st.integers(1, 9), st.integers(0, 1000), st.booleans())
def test_the_law_is_the_clipped_dense_product_plus_the_skeleton(units, seed, closed):
    rng = np.random.default_rng(seed)
    closed &= units >= 4
    lists = (rng.normal(0, 0.02, max(units - d * (not closed), 0)) for d in (0, 1, 1, 2, 2))
    chain = Chain(0.012, *lists, closed=closed)
    angles = rng.normal(0, 0.4, units)
    motors = np.clip(-(chain.matrix() - 0.012 * np.eye(units)) @ angles, -0.012, 0.012)
    np.testing.assert_allclose(respond(chain, angles), motors - 0.012 * angles, atol=1e-15)


def test_only_a_drive_through_the_motor_is_limited():
    assert respond(SPRING, 0.5, Command(external={1: 0.05})) == pytest.approx(0.045)
    assert respond(SPRING, 0.5, Command(motor={1: 0.05})) == pytest.approx(0.012)


def test_a_delay_acts_on_old_angles_but_the_skeleton_does_not():
    chain, angles = Chain.uniform(1, k_o=0.01, k_e=0.02), np.arange(1, 7) / 10
    expected = -0.01 * np.array([0, 0, 0, 0.1, 0.2, 0.3]) - 0.02 * angles
    assert respond(chain, angles, delay=0.003) == pytest.approx(expected)


@pytest.mark.parametrize("rate", [250, 120, 1000, 5000])
def test_the_motor_updates_at_the_control_rate(rate):
    torques = respond(SPRING, np.linspace(0, 1, 1000), control_rate=rate)
    assert len(np.unique(torques)) == min(rate, 1000)


def test_an_encoder_rounds_to_its_step():
    assert respond(SPRING, [0.04, 0.06, -0.26], encoder_step=0.1) == pytest.approx([0, -0.001, 0.003])


def test_encoder_noise_is_white_and_normal():
    noise = respond(SPRING, np.zeros(5000), encoder_noise=0.02) / 0.01
    assert noise.std() == pytest.approx(0.02, rel=0.05)
    assert np.mean(np.abs(noise) < 0.02) == pytest.approx(0.683, abs=0.02)
    assert abs(np.corrcoef(noise[1:], noise[:-1])[0, 1]) < 0.05


def test_the_motor_ignores_commands_in_its_dead_band():
    assert respond(SPRING, [0.09, 0.11, -0.11], dead_band=0.001) == pytest.approx([0, -0.0011, 0.0011])


def test_units_differ_by_the_spreads():
    skeletons = respond(Chain.uniform(2000), np.ones(2000), k_e_spread=0.1)
    motors = respond(Chain.uniform(2000, k_o=1, k_e=0), np.ones(2000), tau_max_spread=0.2)
    assert [skeletons.mean(), motors.mean()] == pytest.approx([-0.012, -0.012], rel=0.02)
    assert [skeletons.std(), motors.std()] == pytest.approx([0.0012, 0.0024], rel=0.06)


@pytest.mark.parametrize("unit", [0, 4])
def test_a_command_names_units_from_one(unit):
    with pytest.raises(InputError, match=f"hold: there is no unit {unit}"):
        Command(hold={unit: 0.1}).channels(3)
