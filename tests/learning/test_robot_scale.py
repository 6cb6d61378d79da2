import numpy as np
import pytest

import morphchain as mc


def similar(factor):
    """The default robot with every mass and torque multiplied, which moves just as it does."""
    names = ("puck_mass", "puck_inertia", "tau_max", "k_e", "hinge_damping")
    return {name: factor * getattr(mc.Hardware(), name) for name in names}


@pytest.mark.parametrize("factor", [1 / 32, 1024])  # powers of two, which add no rounding error
@pytest.mark.parametrize("name", ["u", "halves", "one-way", "walker", "gripper", "crawler"])
def test_a_similar_robot_learns_the_same_chain_in_its_own_units(name, factor):
    original = mc.learn(name)
    moved = mc.learn(name, hardware=similar(factor))
    assert (moved.status, moved.epochs_run) == (original.status, original.epochs_run)
    assert moved.chain.matrix() / factor == pytest.approx(original.chain.matrix(), abs=1e-9)
    if original.chain.drive:
        assert moved.chain.drive.amplitude == pytest.approx(factor * original.chain.drive.amplitude)
        assert moved.chain.drive.frequency == pytest.approx(original.chain.drive.frequency)
    assert np.array_equal(mc.learn(moved.task).chain.matrix(), moved.chain.matrix())


def test_a_task_that_names_its_robot_keeps_its_numbers_and_gets_defaults_to_suit():
    task = mc.load_task("u").replace(hardware=similar(100), initial={"k_o": 7}, learning={"epochs": 500})
    result = mc.learn(task)
    assert result.success
    assert (result.task.initial.k_o, result.task.initial.k_p) == pytest.approx((7, 1))
    assert result.task.learning.rate == pytest.approx(1)


@pytest.mark.parametrize("hardware", [{"k_e": 0.013}, {"k_e": 0.006}, {"k_e": 0}, {"tau_max": 0.1}])
def test_a_nearby_robot_a_soft_skeleton_or_strong_motors_leave_the_settings_alone(hardware):
    task = mc.learn("u", hardware=hardware).task
    assert (task.initial.k_o, task.initial.k_p, task.learning.rate) == (0.1, 0.01, 0.01)


def test_a_motion_keeps_the_frequency_that_was_asked_for():
    assert mc.learn("wave", hardware={"puck_mass": 0.2}).task.motion.frequency == 0.5


def test_advice_is_in_the_robots_units():
    pair = {"units": 2, "coupling": "a", "targets": [{"inputs": {1: 0.5}, "outputs": {2: 0.5}}]}
    assert "rate = 1 and" in mc.learn(pair | {"learning": {"rate": 1e300}}, hardware=similar(100)).advice
