from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc
from benchmarks.motion import random_motion
from morphchain.engine.rollout import Stage

EVEN = {"frequency": 0.7, "wavelength": 4}
TASK = {"units": 5, "coupling": "aa", "motion": EVEN}


@pytest.fixture(scope="module")
def designed():
    return mc.design(TASK, backend="planar")


def judged(chain, **settings):
    return mc.validate(chain, backend="planar", **settings).motion


def asking(chain, **changes):
    """The same stiffnesses, judged against another motion."""
    return replace(chain, task=chain.task.replace(motion=EVEN | changes))


def test_the_describing_function_predicts_the_amplitude_and_the_fall_in_frequency():
    run = judged(mc.learn(TASK))
    assert run.causes == run.prediction.causes == ("frequency",)
    assert run.amplitude == pytest.approx(run.prediction.amplitude, rel=0.05)
    assert run.frequency == pytest.approx(run.prediction.frequency, rel=0.03)


@pytest.mark.parametrize("miss, verdict", [(0.03, True), (0.07, None), (0.15, False)])
def test_a_miss_within_the_error_of_the_estimate_gets_no_verdict(miss, verdict):
    learned = mc.learn(TASK)
    (prediction,) = mc.predict(asking(learned.chain, frequency=learned.prediction.frequency / (1 - miss)))
    assert prediction.transfers is verdict


def test_a_designed_motion_holds_in_pybullet_from_another_disturbance(designed):
    transfer = mc.validate(designed.chain, seed=77)
    assert designed.success and transfer.transfers and transfer.motion.thrown > 0.2
    run = transfer.trajectory
    assert np.abs(run.angles[0]).max() <= 0.02
    # The rhythm, read from zero crossings alone: each unit follows the one before by a quarter of a period.
    last = run.time > run.time[-1] - 5
    rises = [run.time[last][1:][np.diff(np.sign(hinge)) > 0] for hinge in run.angles[last].T]
    assert np.diff(rises[2]).mean() == pytest.approx(1 / 0.7, rel=0.05)
    assert (rises[3][-1] - rises[2][-1]) * 0.7 % 1 == pytest.approx(0.25, abs=0.06)


def test_each_failure_is_named(designed):
    chain = designed.chain
    assert judged(asking(chain, wavelength=-4)).causes == ("shape",)
    assert judged(asking(chain, frequency=0.65)).causes == ("frequency",)
    assert judged(chain, hardware={"table_friction": 0.3}).causes == ("no start",)
    assert judged(replace(mc.Chain.uniform(5, k_o=-0.1), task=chain.task)).causes[0] == "buckled"


def test_a_rhythm_that_the_impulse_stops_fails(designed, monkeypatch):
    # Screws hold the chain straight until it is still, where friction keeps it.
    held = Stage(9.0, mc.Command(hold=dict.fromkeys(range(1, 6), 0.0)))
    monkeypatch.setattr("morphchain.transfer.motion.protocol._impulse", lambda scene, frequency: held)
    run = judged(designed.chain)
    assert run.started and run.causes == ("knock",) and not run.recovered


def test_a_motion_that_friction_forbids_is_not_designed():
    with pytest.warns(UserWarning, match="lower the friction"):
        result = mc.design(
            TASK | {"motion": EVEN | {"frequency": 2}}, hardware={"table_friction": 1}, backend="planar"
        )
    assert not result.success and "No chain started" in result.advice[0]


@pytest.mark.parametrize("changes", [{}, {"units": 8, "closed": True}])
def test_learning_on_the_body_reaches_the_frequency_that_the_linear_model_misses(changes):
    result = mc.learn_in_engine(TASK | changes, backend="planar")
    run = judged(result)
    assert result.success and run.transfers
    assert run.frequency == pytest.approx(0.7, rel=0.025)


def test_a_ring_keeps_whichever_of_two_motions_it_is_let_go_in():
    motions = {
        "motion": {"frequency": 0.7, "wavelength": 5},
        "second_motion": {"frequency": 0.9, "wavelength": -3.33},
    }
    result = mc.design({"units": 10, "coupling": "aa", "closed": True, **motions}, backend="planar")
    assert result.success
    assert [run.frequency for run in result.transfer.motions] == pytest.approx([0.7, 0.9], rel=0.05)


def test_trials_name_the_figure_that_sets_the_frequency(designed):
    ranges = {"hinge_damping": (0.011, 0.012)}
    trials = mc.transfer_trials(designed.chain, 3, ranges=ranges, backend="planar", workers=1)
    assert trials.causes == {"frequency": 3}


def test_a_tolerance_in_radians_is_refused(designed):
    for function in (mc.validate, mc.predict, mc.design):
        with pytest.raises(mc.InputError, match="tolerance: is for shapes"):
            function(designed.chain, tolerance=0.1)


def test_a_motion_designed_for_realistic_electronics_starts_against_their_friction(monkeypatch):
    monkeypatch.setattr("morphchain.designing.motion.designer._CORRECTIONS", 2)
    task = TASK | {"motion": EVEN | {"frequency": 0.35}}
    result = mc.design(task, hardware="realistic", backend="planar")
    assert result.success and result.chain.torque_limit is None
    assert judged(result.chain, seed=77).transfers


def test_strong_motors_are_capped():
    result = mc.design(TASK, hardware={"tau_max": 0.1}, backend="planar")
    assert result.success and result.chain.torque_limit < 0.04
    assert np.abs(result.transfer.trajectory.torques).max() == pytest.approx(result.chain.torque_limit)


def test_a_motion_is_designed_for_the_middle_of_its_ranges():
    ranges = {"hinge_damping": (0.0079, 0.0085)}
    result = mc.design(TASK, ranges=ranges, backend="planar")
    assert result.success and result.trials.ranges == ranges and result.trials.share >= 0.9


def test_a_designed_chain_whose_linear_mode_decays_is_not_predicted_to_fail():
    found = mc.design(random_motion(800_000), backend="planar")
    assert found.transfer.transfers
    assert found.transfer.motion.prediction.transfers is not False
