"""Walks of robots whose units differ or fail."""

import numpy as np
import pytest

import morphchain as mc
from morphchain.locomotion.failures import gait_failures

PLANAR = {"backend": "planar"}
UNEQUAL = {
    "units": {2: {"motor_gain": 0.8, "k_e": 0.015}, 5: {"encoder_offset": "1 deg"}},
    "pucks": {3: {"puck_mass": 0.15}},
    "bars": {0: {"bar_length": 0.09}},
}


def dead(unit, time):
    return {"failures": [{"unit": unit, "kind": "motor", "time": time}]}


def slope(run, start):
    """The velocity of the centre of mass from `start` on, by a straight line through it."""
    late = run.time >= start
    return np.polyfit(run.time[late], run.centre[late, 0], 1)[0]


@pytest.mark.parametrize("name", ["crawler", "walker"])
def test_a_gait_is_measured_after_a_timed_failure(name, tmp_path):
    result = mc.walk(name, hardware=dead(3, 30), cycles=6, **PLANAR)
    run, gait = result.trajectory, result.gait
    assert run.time[-1] - 6 * gait.cycle_time >= 30 + 2 * gait.cycle_time - 1e-6
    assert gait.speed == pytest.approx(slope(run, 38), abs=0.002)
    assert abs(gait.speed / mc.walk(name, **PLANAR).speed - 1) > 0.1
    mc.save_trajectory(run, tmp_path / "run.npz")
    assert mc.measure_gait(tmp_path / "run.npz") == gait


def test_any_run_is_measured_after_its_failure(crawler):
    run = mc.simulate(mc.Scene(crawler, dead(2, 30), wall=True, angles=0.01), 50, **PLANAR)
    with pytest.warns(UserWarning, match="changed at 30 s"):
        assert mc.measure_gait(run).speed == pytest.approx(slope(run, 38), rel=0.05)


def test_the_report_marks_the_failed_unit_and_the_advice_finds_the_one_that_matters(cli, tmp_path):
    (tmp_path / "broken.toml").write_text(
        'failures = [{ unit = 8, kind = "motor" }, { unit = 4, kind = "encoder", time = 12 }]'
    )
    told = cli("walk", "crawler", "--hardware", "broken.toml", "--backend", "planar", "--cycles", 3, "--json")
    assert [failure["unit"] for failure in told.json["failures"]] == [8, 4]
    assert (
        "unit 4 has a frozen encoder from 12 s" in told.err and "last failure of a unit, at 12 s" in told.err
    )
    assert told.json["advice"][1].startswith("The fault lies with unit 4 (a frozen encoder):")


def test_travel_is_that_of_the_true_centre_of_mass_over_the_true_length(crawler):
    result = mc.walk(crawler, hardware=UNEQUAL, cycles=4, **PLANAR)
    gait = result.gait
    assert gait.steady and gait.lengths_per_cycle == pytest.approx(
        gait.distance_per_cycle / (8 * 0.075 + 0.09)
    )
    run = result.trajectory
    work = np.interp(run.time[-1] - np.array([4, 0]) * gait.cycle_time, run.time, run.motor_work)
    assert gait.cost_of_transport == pytest.approx(np.ptp(work) / (1.05 * 9.78 * 4 * gait.distance_per_cycle))


def test_a_trial_on_an_unequal_robot_can_be_repeated(crawler):
    hardware = [UNEQUAL, dead(8, 5)]
    (trial,) = mc.walk_trials(crawler, 1, hardware=hardware, cycles=2, workers=1, **PLANAR).robots
    again = mc.walk(crawler, hardware=[*hardware, trial.parameters], seed=trial.seed, cycles=2, **PLANAR)
    assert again.speed == trial.metrics["speed"]


def test_a_sweep_varies_one_unit_and_resumes_only_on_the_same_robot(crawler, tmp_path):
    plan = {"vary": {"motor_gain_2": [0, 0.8], "encoder_offset_5": ["1 deg"]}, "cycles": 3, **PLANAR}
    options = {"output": tmp_path / "table.csv", "workers": 1}
    table = mc.sweep(plan, crawler, hardware=UNEQUAL, **options)
    alone = [
        mc.walk(crawler, hardware=[UNEQUAL, more], cycles=3, **PLANAR).speed for more in (dead(2, 0), {})
    ]
    assert table["speed"] == pytest.approx(alone, rel=1e-6)
    assert mc.sweep(plan, crawler, hardware=UNEQUAL, **options)["speed"].tolist() == table["speed"].tolist()
    with pytest.raises(mc.InputError, match="failures"):
        mc.sweep(plan, crawler, hardware=[UNEQUAL, dead(1, 5)], **options)
    for name, words in (
        ("motor_gain_9", "no unit 9"),
        ("motor_gain", "motor_gain_1"),
        ("units", "cannot vary"),
    ):
        with pytest.raises(mc.InputError, match=words):
            mc.sweep({"vary": {name: [0, 1]}}, crawler)


def test_a_walker_is_designed_for_the_robot_after_its_failure(little_effort):
    hardware = [UNEQUAL, dead(6, 5)]
    found = mc.design(walker=True, units=6, hardware=hardware, workers=1, **PLANAR)
    replay = mc.walk(found.chain, cycles=5, warmup=0, **PLANAR)
    assert replay.gait == found.confirmation.nominal and replay.speed > 0.01
    assert not replay.trajectory.torques[replay.trajectory.time > 5.1, 5].any()
    with pytest.raises(mc.InputError, match="no unit 6"):
        mc.design(walker=True, units=5, hardware=hardware)


@pytest.mark.filterwarnings("error")
def test_an_unequal_robot_that_fails_is_rescaled_whole():
    chain = mc.learn("crawler", hardware=[UNEQUAL, dead(8, 10)]).chain
    slow = {"puck_mass": 0.4, "puck_inertia": 1.2e-4, "hinge_damping": 0.016, "gravity": 9.78 / 4}
    moved = mc.rescale(chain, slow)
    assert (moved.hardware().failures[0].time, moved.hardware().pucks[3]["puck_mass"]) == (20, 0.6)
    speeds = [mc.walk(each, cycles=3, **PLANAR).speed for each in (chain, moved)]
    assert speeds[1] == pytest.approx(speeds[0] / 2, rel=0.01)
    with pytest.warns(UserWarning, match=r"units.2.motor_gain is 1 and was 0.8.*failures .* is 0 and was 1"):
        mc.rescale(chain, slow | {"units": {}, "failures": []})


def test_the_single_failures_that_a_gait_survives(crawler):
    found = gait_failures(crawler, workers=1, **PLANAR)
    assert found.healthy.passed and found.count == 24 and 0 < found.survived < 24
    end, middle = found.trials[8, "motor"], found.trials[4, "motor"]
    assert end.passed and not middle.passed
    alone = mc.walk(crawler, hardware=dead(8, 10), **PLANAR).speed / mc.walk(crawler, **PLANAR).speed
    assert end.metrics["speed_fraction"] == pytest.approx(alone, rel=0.01)
