"""Verdicts, causes and advice on robots whose units differ or fail."""

import math

import numpy as np
import pytest

import morphchain as mc

OFFSET = {"units": {4: {"encoder_offset": "4 deg"}}}


@pytest.fixture(scope="module")
def chain():
    return mc.learn("u").chain


def failing(unit, kind, time=0):
    return {"failures": [{"unit": unit, "kind": kind, "time": time}]}


def test_a_shape_is_judged_on_its_true_angles_and_the_prediction_knows_the_offset():
    # Unit 2 copies unit 1, so it rests where (k_o + k_e) θ + k_o · offset = 0.1 · 0.5.
    task = mc.Task(units=2, coupling="a", targets=[{"inputs": {1: 0.5}, "outputs": {2: 0.5}}])
    follower = mc.Chain(0.012, [0.088] * 2, [-0.05], [-0.05], [], [], task=task)
    hardware = {"table_friction": 0, "units": {2: {"encoder_offset": 0.1}}}
    (run,) = mc.validate(follower, hardware=hardware, backend="planar").targets
    assert run.rms_error == pytest.approx(0.088, abs=1e-3)
    assert run.prediction.rms_error == pytest.approx(0.088)
    assert run.causes == run.prediction.causes == ("mismatch",)


def test_the_advice_picks_the_unit_at_fault_from_others_that_differ(chain):
    hardware = {"motor_gain_spread": 0.02, "units": OFFSET["units"] | {2: {"motor_gain": 0.95}}}
    advice = mc.validate(chain, hardware=hardware, backend="planar").advice
    assert advice[0].startswith("The fault lies with unit 4 (") and "encoder_offset = 4 deg" in advice[0]


def test_no_unit_is_blamed_if_equal_units_fail_too(chain):
    transfer = mc.validate(
        chain, hardware=OFFSET | failing(6, "motor") | {"table_friction": 0.1}, backend="planar"
    )
    assert transfer.targets[0].causes[0] == "friction"
    assert not any("fault" in sentence for sentence in transfer.advice)


def test_a_late_failure_is_waited_for(chain):
    transfer = mc.validate(chain, hardware=failing(5, "motor", 30), backend="planar")
    (run,) = transfer.targets
    assert run.causes == run.prediction.causes == ("failed unit",)
    assert run.trajectory.time[-1] > 30 and abs(run.angles[4]) < 0.1
    assert "unit 5 (a dead motor)" in transfer.advice[0]
    jammed = mc.validate(chain, hardware=failing(5, "jam", 30), backend="planar").targets[0]
    assert jammed.transfers and jammed.prediction.transfers and jammed.prediction.close_call
    with pytest.raises(mc.InputError, match="failures: the test waits"):
        mc.validate(chain, hardware=failing(5, "motor", 1e7))


def test_a_motion_is_judged_after_its_failure():
    run = mc.validate("wave", hardware=failing(3, "jam", 40), backend="planar").motion
    assert "failed unit" in run.causes and run.amplitudes[2] < 1e-3


def test_a_jammed_input_counts_in_the_error():
    task = mc.Task(units=3, coupling="a", targets=[{"inputs": {1: 0.5, 2: 0.0}, "outputs": {3: 0.0}}])
    springs = mc.Chain(0.012, [0.088] * 3, [0, 0], [0, 0], [0], [0], task=task)
    (run,) = mc.validate(springs, hardware=failing(1, "jam"), backend="planar").targets
    assert not run.transfers and run.rms_error == pytest.approx(0.5 / math.sqrt(2), abs=0.01)


def test_single_failures_get_the_verdict_that_validate_gives(chain):
    found = mc.transfer_failures(chain, backend="planar", workers=1)
    (held,) = chain.task.targets[0].inputs
    assert found.healthy.passed and found.count == 18
    assert [failure for failure, trial in found.trials.items() if trial.passed] == [(held, "motor")]
    (alone,) = mc.validate(chain, hardware=failing(6, "motor"), backend="planar").targets
    trial = found.trials[6, "motor"]
    assert (trial.error, trial.causes) == (alone.rms_error, alone.causes)
    others = [
        alone.angles[unit - 1] - angle for unit, angle in chain.task.targets[0].outputs.items() if unit != 6
    ]
    assert trial.metrics["error_elsewhere"] == pytest.approx(np.sqrt(np.mean(np.square(others))))


def test_design_makes_up_for_known_gains_and_offsets(chain):
    units = {2: {"motor_gain": 0.5}, 3: {"k_e": 0.008}, 4: {"encoder_offset": "4 deg"}}
    hardware = {"units": units, "pucks": {0: {"puck_mass": 0.2}}, "bars": {1: {"bar_length": 0.1}}}
    hardware |= failing(5, "reversed")
    assert not mc.validate(chain, hardware=hardware, backend="planar").transfers
    result = mc.design("u", hardware=hardware, backend="planar")
    assert result.success and result.method == "solved"


def test_the_margin_of_a_spread_is_where_validate_turns(chain):
    (margin,) = mc.transfer_margins(chain, parameters=["encoder_offset_spread"], backend="planar", workers=1)
    assert mc.validate(chain, hardware={margin.figure: margin.survives}, backend="planar").transfers
    assert not mc.validate(chain, hardware={margin.figure: margin.fails}, backend="planar").transfers


def test_a_trial_on_stated_parts_can_be_repeated(chain):
    hardware = {"units": {2: {"k_e": 0.013}}}
    trials = mc.transfer_trials(chain, 1, hardware=hardware, backend="planar", workers=1)
    (robot,) = trials.robots
    again = mc.validate(chain, hardware=robot.parameters, seed=robot.seed, backend="planar")
    assert again.targets[0].rms_error == robot.error
    assert trials.assumed and "units" not in trials.table()


def test_a_motion_keeps_the_cause_that_its_own_run_showed():
    run = mc.validate("wave", hardware=failing(3, "encoder"), backend="planar").motion
    assert run.causes == ("buckled", "failed unit")
    assert np.abs(run.trajectory.angles[-1]).max() > 0.2 and not run.started
