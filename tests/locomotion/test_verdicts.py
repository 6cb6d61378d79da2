"""A walk's report states only what was measured: its verdict, its cause and its conditions."""

import html
import math
import re
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import morphchain as mc
from morphchain.locomotion.causes import explanation
from morphchain.locomotion.verdict import Verdict, headline

PLANAR = ("--backend", "planar")


def page_of(cli, *arguments):
    told = cli("walk", *arguments, *PLANAR, "--report", "r.html", "--json")
    with open("r.html", encoding="utf-8") as file:
        page = html.unescape(file.read())
    colour, words = re.search(r'<h1>.*?<span class="(\w*)">(.*?)</span>', page).groups()
    return told.json, page, colour, words


@pytest.mark.parametrize(
    ("flags", "cause", "verdict"),
    [
        ("--cycles 1", "too short", "too short to judge"),
        ("--cycles 3 --warmup 0", "too short", "too short to judge"),
        ("--warmup 0", "settling", "too short to judge"),
        ("--signal chirp --cycles 3", "chirp", "cannot be judged from a chirp"),
        ("--terrain ramp --cycles 2 --warmup 0", "out of time", "too short to judge"),
        ("--terrain step --cycles 1 --warmup 0 --amplitude 0.001", "out of time", "too short to judge"),
    ],
)
def test_a_walk_that_could_not_tell_is_no_failure(cli, flags, cause, verdict):
    told, _, colour, words = page_of(cli, *flags.split())
    assert (told["cause"], told["verdict"], colour) == (cause, verdict, "")
    assert verdict in words


def test_a_slow_robot_that_leaves_a_course_behind_is_not_stuck():
    result = mc.walk(drive={"amplitude": 0.022}, terrain="step:side=left", cycles=3, backend="planar")
    assert 0 < result.gait.crossing.distance < 6 * 0.075  # less than its own width
    assert (result.gait.crossing.outcome, result.cause) == ("away", "wrong way")


def test_a_chain_is_said_to_be_thrown_off_the_wall_only_if_it_was(crawler):
    sentences = []
    for hardware in ({"hinge_damping": 0.002}, {"hinge_damping": 0.04}):
        result = mc.walk(crawler, hardware=hardware, backend="planar")
        assert result.cause == "chaotic"
        sentences.append(explanation(result.cause, result.trajectory))
    assert "thrown off the wall" in sentences[0] and "stays by the wall" in sentences[1]


def test_the_chains_own_drive_is_tried_first(cli):
    told, _, colour, words = page_of(cli, "--amplitude", 0.001, "--cycles", 3)
    assert told["advice"][1] == "It walks steadily with the chain's own drive, of 0.032 N·m at 0.25 Hz."
    assert (colour, words) == ("bad", "does not walk steadily")


def test_advice_that_found_no_cure_gives_the_range_that_was_tried(cli):
    flags = [
        "--amplitude",
        "0.001",
        "--wall-friction",
        "0",
        "--table-friction",
        "0",
        "--frequency",
        "1",
        "--cycles",
        "2",
    ]
    advice = cli("walk", *flags, *PLANAR, "--json").json["advice"]
    assert "--amplitude from 0.0013 to 0.01;" in advice[-1] and "none cured it" in advice[-1]


def test_the_page_says_what_was_tested(cli, tmp_path):
    (tmp_path / "hill.csv").write_text("station (m),elevation (mm)\n120,0\n120.5,20\n")
    flags = ("--terrain", "hill.csv", "--signal", "square", "--amplitude", 0.021, "--cycles", 1)
    told, page, *_ = page_of(cli, *flags)
    assert "Drive: square, 0.021 N·m at 0.25 Hz on unit 4" in page and "Ground: hill.csv" in page
    assert told["warnings"] and all(warning in page for warning in told["warnings"])


@pytest.mark.parametrize(
    ("nominal", "passed", "causes", "good"),
    [
        (True, 10, {}, True),
        (True, 3, {"chaotic": 7}, False),
        (True, 3, {"settling": 7}, None),
        (False, 10, {}, False),
        (None, 10, {}, None),
    ],
)
def test_the_headline_covers_the_trials(nominal, passed, causes, good):
    trials = SimpleNamespace(count=10, passed=passed, share=passed / 10, causes=causes)
    verdict = headline(Verdict("walks", nominal), trials)
    assert verdict.passed is good and f"{passed} of 10" in verdict.words


def test_a_gait_is_measured_after_the_last_change(crawler):
    with mc.Simulation(mc.Scene(crawler, wall=True, angles=0.01), "planar") as simulation:
        simulation.run(25)
        simulation.set_chain(mc.Chain.uniform(8))
        walking = mc.measure_gait(simulation.trajectory())  # the change has had no effect yet
        simulation.run(0.1)
        with pytest.warns(UserWarning, match="spans its changes"):
            mc.measure_gait(simulation.trajectory())
        simulation.run(15)
        run = simulation.trajectory()
    with pytest.warns(UserWarning, match="changed at 25 s"):
        assert abs(mc.measure_gait(run).speed) < 0.01 * abs(walking.speed)
    with pytest.warns(UserWarning), pytest.raises(mc.InputError, match="after the change at 25 s"):
        mc.measure_gait(run, period=3, cycles=8)


def test_a_design_that_the_objective_rejects_is_not_confirmed(little_effort):
    found = mc.design(walker=True, units=6, objective=lambda walk: -math.inf, backend="planar", workers=1)
    assert not found.confirmed and "rejected by the objective" in found.doubts[-1]


def test_an_objective_that_cannot_reach_the_workers_is_refused(crawler):
    lock = threading.Lock()
    with pytest.raises(mc.InputError, match=r"cannot pickle.*workers=1"):
        mc.optimize(crawler, objective=lambda walk: lock.locked(), workers=2)


def test_a_users_controller_replaces_the_law(crawler, cli, tmp_path):
    gains = crawler.matrix() - crawler.k_e * np.eye(8)
    options = {"hardware": "realistic", "backend": "planar", "cycles": 2}
    built_in = mc.walk(crawler, **options)
    own = mc.walk(crawler, controller=lambda state: -gains @ state.angles, **options)
    assert own.gait.steady and own.speed == pytest.approx(built_in.speed, rel=0.01)
    trials = mc.walk_trials(
        crawler, 1, controller=lambda state: -gains.T @ state.angles, workers=1, **options
    )
    assert trials.robots[0].metrics["speed"] < 0.5 * built_in.speed

    (tmp_path / "law.py").write_text("def limp(state):\n    return 0 * state.angles\n")
    flags = ("--controller", "law.py:limp", "--hardware", "realistic", "--cycles", 1)
    told, page, *_ = page_of(cli, "crawler", *flags)
    assert told["cause"] == "no oscillation" and "Controller: limp" in page


def test_a_walk_and_its_trials_tabulate_plot_and_save(crawler, tmp_path):
    result = mc.walk(crawler, terrain="step:1cm", backend="planar")
    crossing = result.gait.crossing
    assert result.speed == crossing.distance / crossing.time
    row = {name: column.item() for name, column in result.table().items()}
    assert (row["speed"], row["outcome"], row["x"]) == (result.speed, "crossed", crossing.position[0])
    assert result.plot().lines[0].get_ydata()[-1] == pytest.approx(crossing.distance, abs=0.05)
    assert result.plot(show="path").get_ylabel() == "y (m)"
    result.save(tmp_path / "walk.csv")
    assert len((tmp_path / "walk.csv").read_text().splitlines()) == 2

    trials = mc.walk_trials(crawler, 3, cycles=2, backend="planar", workers=1)
    columns = trials.table()
    assert {column.shape for column in columns.values()} == {(3,)}
    assert columns["error"] == pytest.approx(columns["speed"].max() - columns["speed"])
    assert trials.plot().get_ylabel() == "velocity (m/s)"
