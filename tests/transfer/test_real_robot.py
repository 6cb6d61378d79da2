import math
import re
from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.learning.random_tasks import random_shape
from tests.learning.test_custom_rule import contrastive
from tests.transfer.bench_robot import BenchRobot, HandRobot

U = mc.load_task("u").replace(learning={"rate": 0.05})
SHORT = U.replace(learning={"rate": 0.05, "epochs": 3})


def true_error(robot, task=U, without=()):
    [target] = task.targets
    angles = robot.true_angles(target.inputs)
    errors = [angles[unit - 1] - angle for unit, angle in target.outputs.items() if unit not in without]
    return math.sqrt(np.mean(np.square(errors)))


@pytest.fixture(scope="module")
def short():
    robot = BenchRobot()
    return mc.learn_on_robot(SHORT, robot), robot.holds


@pytest.mark.parametrize("settings", [{"rate": 0.05}, {"rate": 0.05, "nudge": 0.5}, {"rule": "adjoint"}])
def test_it_learns_the_true_shape_in_spite_of_the_encoders_offsets(settings):
    robot = BenchRobot()
    result = mc.learn_on_robot(U.replace(learning=settings), robot)
    assert (result.status, result.failed_units) == ("converged", {})
    assert np.std(robot.offsets) > 0.02 and true_error(robot) == pytest.approx(result.mse**0.5)
    assert robot.sent[-1] == pytest.approx(result.chain.gains())


def test_a_rule_of_ones_own_runs_as_the_built_in_one_but_has_no_torques():
    task = U.replace(learning={"epochs": 3})
    own = mc.learn_on_robot(task, BenchRobot(), rule=contrastive)
    assert own.errors == pytest.approx(mc.learn_on_robot(task, BenchRobot()).errors)
    with pytest.raises(mc.InputError, match="torques: a real robot"):
        mc.learn_on_robot(SHORT, BenchRobot(), rule=lambda robot, target: robot.settle({1: 0.1}, {2: 0.001}))


@pytest.mark.parametrize(
    ("failure", "kind"), [("dead", "motor"), ("jammed", "jam or encoder"), ("frozen", "jam or encoder")]
)
def test_a_failed_unit_is_named_and_the_rest_is_learned(failure, kind):
    task = random_shape(6, "aa", seed=1, input_unit=1, largest=0.6, learning={"rate": 0.05})
    robot = BenchRobot(**{failure: [3]})
    if failure == "dead":
        result = mc.learn_on_robot(task, robot, start=mc.learn(task).chain)
    else:
        with pytest.warns(UserWarning, match="unit 3 reads .* far from"):
            result = mc.learn_on_robot(task, robot)
    assert (result.status, result.failed_units) == ("converged", {3: kind})
    assert result.advice.startswith("Unit 3 ") and not result.chain.gains()[2].any()
    assert true_error(robot, task, without=[3]) < 0.01


def test_a_small_jam_is_not_taken_for_an_offset():
    task = U.replace(units=3, coupling="aa", targets=[{"inputs": {1: 0.6}, "outputs": {2: 0.1, 3: 0.3}}])
    assert mc.learn_on_robot(task, BenchRobot(3, jammed=[2])).failed_units == {2: "jam or encoder"}


def test_a_target_with_no_output_left_stops_the_run():
    task = U.replace(units=3, targets=[{"inputs": {1: 0.6}, "outputs": {2: 0.3}}])
    robot = BenchRobot(3, dead=[2])
    result = mc.learn_on_robot(task, robot, start=mc.learn(task).chain)
    assert not result.success and "Unit 2 has a dead motor" in result.advice and "Repair" in result.advice
    assert not robot.sent[-1].any()


def spoiled(robot, spoil, calls):
    """The robot, with `spoil` applied to those of its readings whose numbers are in `calls`."""
    read = robot.read_angles
    numbers = iter(range(10**6))
    robot.read_angles = lambda: spoil(read()) if next(numbers) in calls else read()
    return robot


def stop(error):
    def raise_it(_):
        raise error

    return raise_it


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda angles: [*angles[:4], math.nan, angles[5]], "unit 5 reads NaN"),
        (lambda angles: angles[:5], "5 angles for 6 units"),
        (lambda angles: None, "returned None"),
        (np.degrees, "in degrees"),
        (lambda angles: np.add(angles, 0.4), r"far from the \S+ at which it is held"),
    ],
)
def test_a_bad_reading_is_named_and_taken_again(short, spoil, words):
    with pytest.warns(UserWarning, match=words):
        result = mc.learn_on_robot(SHORT, spoiled(BenchRobot(), spoil, {0, 12}))
    assert np.array_equal(result.errors, short[0].errors)
    robot = spoiled(BenchRobot(), spoil, range(10**6))
    with pytest.warns(UserWarning), pytest.raises(mc.InputError, match=f"in a row .*{words}"):
        mc.learn_on_robot(SHORT, robot)
    assert robot.sent[0].any() and not robot.sent[-1].any()


def test_a_reading_of_a_robot_that_still_moves_is_taken_again(short):
    robot = spoiled(BenchRobot(), lambda angles: [*angles[:5], angles[5] + 0.1], {2})
    with pytest.warns(UserWarning, match="unit 6 still moves"):
        assert np.array_equal(mc.learn_on_robot(SHORT, robot).errors, short[0].errors)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError("the cable is out")])
def test_a_stopped_run_leaves_no_gains_and_resumes_with_nothing_lost(short, tmp_path, error):
    whole, holds = short
    journal = tmp_path / "run.jsonl"
    first = spoiled(BenchRobot(), stop(error), {22})
    with pytest.raises(type(error)):
        mc.learn_on_robot(SHORT, first, journal=journal)
    assert first.sent[-2].any() and not first.sent[-1].any()
    journal.write_text(journal.read_text() + '{"state": "cut sh')
    second = BenchRobot()
    resumed = mc.learn_on_robot(SHORT, second, journal=journal)
    assert np.array_equal(resumed.chain.gains(), whole.chain.gains())
    assert (first.holds - 1) + second.holds == holds == len(journal.read_text().splitlines()) - 1
    third = BenchRobot()
    assert mc.learn_on_robot(U, third, journal=journal).success and third.sent[0] == pytest.approx(
        second.sent[-1]
    )


def test_a_journal_of_something_else_is_refused_and_kept(tmp_path):
    journal = tmp_path / "run.jsonl"
    mc.learn_on_robot(SHORT, BenchRobot(), journal=journal)
    good = journal.read_text()
    for text, task, words in [
        (good, SHORT.replace(learning={"rate": 0.02}), r"line \d+ was measured with other gains"),
        (good, "halves", "line 2 was measured with other"),
        (good.replace('"angles"', '"x"', 1), SHORT, "line 2 is damaged"),
        ("my notes", SHORT, "is not a journal"),
    ]:
        journal.write_text(text)
        with pytest.raises(mc.InputError, match=words):
            mc.learn_on_robot(task, BenchRobot(), journal=journal)
        assert journal.read_text() == text


def test_gains_that_would_flutter_are_not_sent_unless_the_task_asks_for_instability():
    slow = U.replace(hardware={"hinge_damping": 0.002, "delay": 0.04})
    robot = BenchRobot()
    with pytest.raises(mc.InputError, match=r"were not sent.* flutter at"):
        mc.learn_on_robot(slow, robot)
    assert not np.any(robot.sent)
    mc.learn_on_robot(slow.replace(learning={"k_star": {2: -0.1}, "epochs": 0}), robot)
    assert robot.sent[-1].any()

    def stiffen(robot, target):
        return np.tile([0, 0, 0.02, 0, 0], (6, 1))

    robot = BenchRobot()
    result = mc.learn_on_robot(slow.replace(initial={"k_o": 0.01, "k_p": 0.001}), robot, rule=stiffen)
    assert result.status == "guarded" and "flutter at" in result.advice and result.epochs_run > 0
    assert not robot.sent[-1].any()
    for gains in robot.sent:
        assert not mc.inspect_chain(mc.Chain.from_gains(gains, 0.012, task=slow)).targets[0].flutters
    refused = mc.Chain.from_gains(result.chain.gains() + stiffen(0, 0), 0.012, task=slow)
    assert mc.inspect_chain(refused).targets[0].flutters


def test_a_person_who_follows_the_instructions_trains_the_robot(short, monkeypatch, capsys):
    robot = HandRobot()
    answers = iter(["", "what?", "r", "", "", "forget"])
    seen = []

    def person():
        text = capsys.readouterr().err
        seen.append(text)
        if (answer := next(answers, "")) == "forget":
            return ""
        for units in re.findall(r"Release units? ([\d, ]+)", text):
            robot.screws = {unit: angle for unit, angle in robot.screws.items() if str(unit) not in units}
        for unit, angle in re.findall(r"unit (\d+) (?:to|at) (\S+)°", text):
            robot.screws[int(unit)] = math.radians(float(angle))
        return answer

    monkeypatch.setattr("builtins.input", person)
    result = mc.learn_on_robot(SHORT, robot)
    assert result.errors == pytest.approx(short[0].errors, rel=0.02) and not result.failed_units
    assert "reading" in seen[1] and "not one of the answers" in seen[2] and "epoch 0: free state" in seen[3]
    assert "has not moved" in seen[6] and "far from" in seen[7]


@pytest.mark.parametrize(
    ("answer", "error"), [(lambda: "q", KeyboardInterrupt), (lambda: stop(EOFError())(0), mc.InputError)]
)
def test_a_person_who_leaves_switches_the_motors_off(monkeypatch, answer, error):
    monkeypatch.setattr("builtins.input", answer)
    robot = HandRobot()
    with pytest.raises(error):
        mc.learn_on_robot(SHORT, robot)
    assert robot.sent[0].any() and not robot.sent[-1].any()


def test_the_command_trains_the_robot_of_a_file(cli):
    Path("lab.py").write_text("from tests.transfer.bench_robot import BenchRobot\nprint('hello')\nwrong = 3")
    command = ("learn", "u", "--rate", 0.05, "--robot", "lab.py:BenchRobot", "--journal", "u.jsonl")
    assert cli(*command, "--epochs", 2).code == 1
    done = cli(*command, "-o", "u.json", "--json")
    assert (done.code, done.json["failed_units"]) == (0, {}) and "Resuming" in done.err
    assert mc.load_chain("u.json").history.mse[-1] < 1e-4
    for flags, words in [
        (("--robot", "lab.py:wrong"), "set_gains"),
        (("--robot", "lab.py:BenchRobot", "--in-engine"), "--in-engine"),
        (("--journal", "u.jsonl"), "--robot"),
        (("--robot", "lab.py:BenchRobot", "--journal", "v.json", "-o", "v.json"), "v.json"),
    ]:
        refused = cli("learn", "u", *flags)
        assert refused.code == 2 and words in refused.err
