import copy

import numpy as np
import pytest

from morphchain import Chain, Command, Hardware, InputError, Scene, Simulation, simulate

CHAIN = Chain.uniform(3)
FREE = Hardware(tilt=0, table_friction=0, hinge_damping=0.001)
BENT = [0.3, -0.4, 0.2]


def damper(state):
    return -0.002 * state.rates


def spring(state):
    return -0.03 * state.angles


def test_a_feedback_on_the_rates_is_extra_damping(backend):
    fed = simulate(Scene(CHAIN, FREE, angles=BENT), 1, Command(feedback=damper), backend=backend)
    damped = simulate(Scene(CHAIN, FREE.replace(hinge_damping=0.003), angles=BENT), 1, backend=backend)
    bare = simulate(Scene(CHAIN, FREE, angles=BENT), 1, backend=backend)
    assert np.abs(fed.angles - damped.angles).max() < 1e-5
    assert np.abs(fed.angles - bare.angles).max() > 0.05


def test_a_feedback_has_the_delay_noise_rate_and_limit_of_the_motors_own_law(backend):
    hardware = FREE.replace(
        delay=0.011, control_rate=130, encoder_noise=0.01, encoder_step=0.002, tau_max=0.008
    )
    drive = {2: lambda time: 0.004 * time}
    fed = simulate(
        Scene(CHAIN, hardware, angles=BENT), 1, Command(motor=drive, feedback=spring), backend=backend
    )
    own = simulate(
        Scene(Chain.uniform(3, k_o=0.03), hardware, angles=BENT), 1, Command(motor=drive), backend=backend
    )
    assert np.abs(own.torques).max() == 0.008
    np.testing.assert_allclose(fed.angles, own.angles, atol=1e-5)


def test_it_is_called_at_the_control_rate_with_the_table_of_one_delay_ago():
    seen = []

    def watch(state):
        seen.append(state)
        return np.zeros(3)

    scene = Scene(CHAIN, FREE.replace(delay=0.02, control_rate=50), angles=BENT)
    run = simulate(scene, 0.2, Command(feedback=watch), backend="planar")
    assert [state.time for state in seen] == pytest.approx(run.time[:-1])
    np.testing.assert_array_equal([state.angles for state in seen[1:]], run.angles[:-2])
    np.testing.assert_array_equal([state.positions for state in seen[1:]], run.positions[:-2])


def test_a_copy_keeps_the_controllers_memory():
    command = Command(feedback=damper)
    original = Simulation(Scene(CHAIN, FREE.replace(delay=0.01, control_rate=70), angles=BENT), "planar")
    original.step(command, 33)
    twin = copy.deepcopy(original)
    np.testing.assert_array_equal(twin.step(command, 100).angles, original.step(command, 100).angles)


@pytest.mark.parametrize("answer", [None, 0.1, [0, 0], [0, np.nan, 0], "x"])
def test_it_must_return_a_finite_torque_for_each_unit(answer):
    with pytest.raises(InputError, match="return 3 finite torques"):
        simulate(Scene(CHAIN), 0.1, Command(feedback=lambda _: answer), backend="planar")


def test_an_error_in_the_law_keeps_the_steps_before_it(backend):
    def fails_later(state):
        if state.time > 0.035:
            raise ZeroDivisionError
        return damper(state)

    scene = Scene(CHAIN, FREE.replace(control_rate=100), angles=BENT)
    with Simulation(scene, backend) as simulation:
        with pytest.raises(ZeroDivisionError):
            simulation.run(1, Command(feedback=fails_later))
        assert simulation.time == pytest.approx(0.04)
        simulation.run(0.04, Command(feedback=damper))
    unbroken = simulate(scene, 0.08, Command(feedback=damper), backend=backend)
    np.testing.assert_array_equal(simulation.trajectory().angles, unbroken.angles)
