"""Walks on random robots, the causes of a failed gait, and the advice for it."""

import re
from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc

PLANAR = {"backend": "planar", "workers": 1}


@pytest.fixture(scope="module")
def designed():
    """A walker from `design`. Unlike the crawler, it starts from every disturbance."""
    gains = [
        [0.0, 0.0, -0.11, -0.85, 1.65],
        [0.0, -0.94, 0.14, -0.79, 0.73],
        [0.3, -0.87, 0.22, -0.45, 0.77],
        [0.22, -0.86, 0.35, -0.39, 0.79],
        [0.19, -0.81, 0.5, -0.36, 0.75],
        [0.24, -0.75, 0.57, -0.37, 0.67],
        [0.24, -1.4, 0.56, -0.41, 0.0],
        [0.79, -1.52, 0.3, 0.0, 0.0],
    ]
    return mc.Chain.from_gains(np.array(gains), 0.012, drive=mc.Drive(amplitude=0))


def test_trials_find_the_parameter_that_stops_the_walk_and_each_can_be_repeated(designed):
    ranges = {"hinge_friction": (0, 0.008), "wall_friction": (0.75, 0.85)}
    trials = mc.walk_trials(designed, 24, ranges=ranges, cycles=4, **PLANAR)
    assert 0 < trials.passed < 24 and trials.interval[0] < trials.share < trials.interval[1]
    assert trials.matters_most == "hinge_friction" and trials.significant
    assert sum(trials.causes.values()) == 24 - trials.passed
    assert any("walks steadily with tau_max" in sentence for sentence in trials.advice)
    speeds = [trial.metrics["speed"] for trial in trials.robots if trial.passed]
    assert [trials.speeds[key] for key in ("lowest", "median")] == [min(speeds), np.median(speeds)]
    for trial in trials.robots[:3]:
        again = mc.walk(designed, hardware=trial.parameters, seed=trial.seed, cycles=4, backend="planar")
        assert (again.gait.speed, again.gait.steady) == (trial.metrics["speed"], trial.passed)


def test_robots_within_their_tolerances_share_one_gait(designed):
    ranges = {"puck_mass": (0.09, 0.11), "hinge_damping": (0.007, 0.009)}
    trials = mc.walk_trials(designed, 16, ranges=ranges, cycles=4, **PLANAR)
    (gait,) = trials.gaits
    assert gait.count >= 12 and gait.speeds[1] > 1.1 * gait.speeds[0] > 0


def test_a_drawn_robot_that_needs_a_shorter_step_gets_one_and_is_no_blow_up(crawler):
    options = {"ranges": {"mass_spread": (0.05, 0.05)}, "hardware": {"timestep": 0.0048}, "cycles": 2}
    trials = mc.walk_trials(crawler, 4, seed=2, **options, **PLANAR)
    assert trials.passed == 4
    assert {trial.parameters.get("timestep") for trial in trials.robots} == {None, 0.0024}


def test_one_ring_has_two_gaits_from_different_starts():
    ring = mc.Chain.uniform(14, k_a=0.08, closed=True)
    trials = mc.walk_trials(ring, 24, ranges={}, cycles=4, **PLANAR)
    assert [gait.speed for gait in trials.gaits] == pytest.approx([-0.309, -0.244], abs=0.01)
    assert trials.matters_most is None


@pytest.mark.parametrize(
    ("chain", "drive", "hardware", "cause"),
    [
        (mc.Chain.uniform(6, k_o=0.1), {"amplitude": 0}, {}, "no oscillation"),
        (mc.Chain.uniform(6, k_o=0.1, k_p=0.2), {"amplitude": 0}, {}, "buckled"),
        (mc.Chain.uniform(6, k_o=2), {"amplitude": 0}, {"delay": 0.03}, "flutter"),
        ("walker", {"amplitude": 0.015, "frequency": 0.22}, {}, "no headway"),
        ("crawler", None, {"hinge_damping": 0.002}, "chaotic"),
        ("crawler", None, {}, None),
    ],
)
def test_the_cause_of_a_failed_gait(chain, drive, hardware, cause):
    assert mc.walk(chain, drive, hardware=hardware, warmup=8, backend="planar").cause == cause


def test_the_advice_for_a_chaotic_gait_works_when_it_is_followed(cli, crawler, tmp_path):
    (tmp_path / "light.toml").write_text("hinge_damping = 0.002")
    told = cli("walk", "crawler", "--hardware", "light.toml", "--backend", "planar", "--json").json
    advice = " ".join(told["advice"])
    assert told["cause"] == "chaotic"
    damping = float(re.search(r"hinge_damping = ([\d.]+)", advice)[1])
    assert mc.walk(crawler, hardware={"hinge_damping": damping}, backend="planar").gait.steady
    limit = float(re.search(r"torque_limit = ([\d.]+)", advice)[1])
    capped = replace(crawler, torque_limit=limit)
    assert mc.walk(capped, hardware={"hinge_damping": 0.002}, backend="planar").gait.steady


def test_a_chain_on_another_robot_is_told_to_be_rescaled(cli, crawler, tmp_path):
    big = {"puck_mass": 1.0, "puck_inertia": 3e-4, "tau_max": 0.12, "k_e": 0.12, "hinge_damping": 0.08}
    mc.Hardware(**big).save(tmp_path / "big.toml")
    told = cli("walk", "crawler", "--hardware", "big.toml", "--backend", "planar", "--json").json
    (warning,) = told["warnings"]
    assert "morphchain rescale crawler --hardware big.toml" in warning
    assert not told["steady"] and "morphchain rescale" in told["advice"][1]
    with pytest.warns(UserWarning, match="made for another robot"):
        mc.walk(crawler, hardware=big, backend="planar", cycles=1)


def test_the_command_reports_trials_and_says_when_electronics_are_ideal(cli, designed, tmp_path):
    mc.save_chain(designed, tmp_path / "a&b.json")
    line = ("walk", "a&b.json", "--backend", "planar", "--cycles", 3, "--workers", 1)
    told = cli(*line, "--trials", 8, "--vary", "puck_mass=0.09:0.11", "--report", "r.html", "--json")
    assert told.json["trials"]["ranges"] == {"puck_mass": [0.09, 0.11]}
    assert told.json["trials"]["gaits"][0]["count"] == told.json["trials"]["passed"] == 8
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "walks on 8 of 8" in page and "a&amp;b.json" in page and page.count("<circle") == 8
    assert "ideal electronics" in told.err
    assert "ideal electronics" not in cli(*line, "--hardware", "realistic").out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary puck_mass=0.05:0.2", "add --trials"),
        ("--trials 0", "--trials"),
        ("--trials 4 --cycles 1", "at least 2"),
        ("--trials 4 --vary mass=1:2", "puck_mass"),
        ("--trials 4 --vary hinge_damping=0.008:1", "timestep"),
        ("--trials 4 --workers 0", "workers"),
        ("--report r.txt", ".html"),
    ],
)
def test_bad_input_is_refused_before_any_walk(cli, flags, words):
    told = cli("walk", *flags.split())
    assert (told.code, told.out) == (2, "") and words in told.err
