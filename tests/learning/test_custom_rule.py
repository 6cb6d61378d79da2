import json
import re
import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.learning.random_tasks import random_pairs


def contrastive(robot, target, rate=0.01, reach=1, reciprocal=False, nudge=1.0):
    """The paper's rule for targets of one input, as a user would write it."""
    free = robot.settle(target.inputs)
    outputs = {unit: nudge * angle + (1 - nudge) * free[unit - 1] for unit, angle in target.outputs.items()}
    clamped = robot.settle({**target.inputs, **outputs})
    (source,) = target.inputs
    alpha = np.sign(np.arange(1, len(free) + 1) - source)
    alpha[source - 1] = np.sign(max(target.outputs) - source)
    alpha *= not reciprocal
    change = np.zeros_like(robot.gains)
    change[:, 2] = -(clamped**2 - free**2) / 2
    for d in range(1, reach + 1):
        step = -(clamped[:-d] * clamped[d:] - free[:-d] * free[d:])
        change[:-d, 2 + d] = step * (1 - alpha[:-d])
        change[d:, 2 - d] = step * (1 + alpha[:-d])
    return rate / nudge * change


def assert_same(own, built_in):
    assert (own.status, own.epochs.tolist()) == (built_in.status, built_in.epochs.tolist())
    assert own.errors == pytest.approx(built_in.errors, rel=1e-7)
    assert own.chain.matrix() == pytest.approx(built_in.chain.matrix(), abs=1e-12)


@pytest.mark.parametrize("nudge", [1, 0.1])
@pytest.mark.parametrize("coupling", ["p", "a", "pp", "aa"])
def test_the_papers_rule_as_a_function_equals_the_built_in_one(coupling, nudge):
    task = random_pairs(6, coupling, 3, seed=2, learning={"rate": 0.002, "epochs": 25, "nudge": nudge})
    rule = partial(contrastive, rate=0.002, reach=len(coupling), reciprocal="p" in coupling, nudge=nudge)
    own = mc.learn(task, rule=rule, snapshots=[0, 7])
    built_in = mc.learn(task, snapshots=[0, 7])
    assert_same(own, built_in)
    assert own.snapshots[7].matrix() == pytest.approx(built_in.snapshots[7].matrix(), abs=1e-12)
    assert mc.learn(task, start=own.chain).errors[0] == pytest.approx(own.mse)


PAIR = {"units": 2, "coupling": "a", "targets": [{"inputs": {1: 0.4}, "outputs": {2: 0.8}}]}


@pytest.mark.parametrize(
    ("task", "status"),
    [
        (mc.load_task("u"), "converged"),
        (mc.load_task("bistable"), "multistable"),
        (mc.Task(**PAIR, learning={"stability": "monostable"}), "guarded"),
        (mc.Task(**PAIR, initial={"k_o": -0.012}), "singular"),
        (mc.Task(**PAIR, learning={"rate": 1e12}), "diverged"),
    ],
)
def test_a_run_ends_as_the_built_in_one_does(task, status):
    own = mc.learn(task, rule=partial(contrastive, rate=task.learning.rate, reciprocal=task.coupling == "p"))
    assert own.status == status
    assert_same(own, mc.learn(task))


def test_torques_load_the_free_hinges():
    seen = []

    def probe(robot, target):
        robot.gains[:] = 99  # a copy
        target.inputs.clear()  # likewise
        seen.append(robot.settle({3: 0.2}, torques={1: 0.01, 5: -0.02}))
        return np.zeros((6, 5))

    result = mc.learn(mc.load_task("u").replace(learning={"epochs": 1}), rule=probe)
    assert seen[0][2] == 0.2 and result.task.targets[0].inputs
    torques = mc.Chain.uniform(6, k_o=0.1, k_p=0.01).matrix() @ seen[0]
    assert np.delete(torques, 2) == pytest.approx([0.01, 0, 0, -0.02, 0], abs=1e-15)


def changing(row, column, value=1e-3):
    def rule(robot, target):
        change = np.zeros((6, 5))
        change[row, column] = value
        return change

    return rule


@pytest.mark.parametrize(
    ("rule", "coupling", "message"),
    [
        (lambda robot, target: None, "a", r"returned None; .* shape \(6, 5\)"),
        (lambda robot, target: np.zeros((5, 6)), "a", r"shape \(5, 6\)"),
        (lambda robot, target: 0.0, "a", r"shape \(\)"),
        (lambda robot, target: [[0], [0, 1]], "a", "real numbers"),
        (lambda robot, target: 1j * robot.gains, "a", "real numbers"),
        (changing(3, 2, np.nan), "a", r"rule 'rule', in epoch 1 on target 1: returned NaN .* unit 4"),
        (changing(0, 1), "aa", "beyond the end"),
        (changing(1, 4), "a", "unit 2 to unit 4, but coupling 'a'.* 'aa'"),
        (changing(1, 3), "p", "reciprocal, so units 2 and 3"),
        (changing(4, 0), "pp", "reciprocal, so units 3 and 5"),
        (lambda robot, target: robot.settle({0: 0.1}), "a", "there is no unit 0"),
        (lambda robot, target: robot.settle([0.1]), "a", "held: .* a dict"),
        (lambda robot, target: robot.settle({1: 0.1}, torques={1: 0.1}), "a", "unit 1 is also held"),
        (lambda robot, target: robot.settle({1: 0.1}, torques={2: np.nan}), "a", "torques"),
        ("os.system", "a", "contrastive"),
        (3, "a", "rule: .* a function"),
    ],
)
def test_a_mistake_in_a_rule_is_named(rule, coupling, message):
    with pytest.raises(mc.InputError, match=message):
        mc.learn(mc.load_task("u").replace(coupling=coupling), rule=rule)


def test_an_exception_in_a_rule_stays_its_own():
    with pytest.raises(ZeroDivisionError) as caught:
        mc.learn("u", rule=lambda robot, target: 1 / 0)
    assert "epoch 1 on target 1" in caught.value.__notes__[0]
    with pytest.raises(mc.InputError, match="has a motion"):
        mc.learn("wave", rule=contrastive)


def test_reading_the_advice_does_not_call_the_rule_or_name_our_settings():
    calls = []

    def idle(robot, target):
        calls.append(target.name)
        return np.zeros((6, 5))

    result = mc.learn(mc.load_task("one-way").replace(learning={"rule": "adjoint", "epochs": 8}), rule=idle)
    assert "your rule" in result.advice
    assert calls == ["2 to 5", "5 to 2"] * 8
    assert np.array_equal(result.chain.gains(), mc.Chain.uniform(6, k_o=0.1, k_p=0.01).gains())


def test_a_file_holds_the_rules_name_as_a_label_only(tmp_path):
    path = tmp_path / "chain.json"
    result = mc.learn("u", rule=partial(contrastive))
    mc.save_chain(result, path)
    assert result.rule == mc.load_chain(path).history.rule == "contrastive"
    stored = json.loads(path.read_text())
    stored["history"]["rule"] = "no_such_module.rule"
    path.write_text(json.dumps(stored))
    assert mc.load_chain(path).history.rule == "no_such_module.rule"
    assert mc.learn("u", start=path).chain.history.rule == ""


def test_only_the_contrastive_rule_takes_a_nudge_and_only_a_partial_one_is_stored(tmp_path):
    with pytest.raises(mc.InputError, match="nudge belongs to the contrastive rule"):
        mc.learn(mc.load_task("u").replace(learning={"nudge": 0.1}), rule="adjoint")
    for nudge, version in ((1, 1), (0.1, 3)):
        mc.save_chain(mc.learn(mc.load_task("u").replace(learning={"nudge": nudge})), tmp_path / "u.json")
        assert json.loads((tmp_path / "u.json").read_text())["format_version"] == version
        assert mc.load_chain(tmp_path / "u.json").task.learning.nudge == nudge


def test_the_example_scores_every_rule_on_both_plants(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["custom_rule.py", "1"])
    learn_in_engine = mc.learn_in_engine

    def briefly(task, **options):  # a rule that fails on the robot would take all its 100 epochs
        return learn_in_engine(task.replace(learning=task.learning.replace(epochs=22)), **options)

    monkeypatch.setattr(mc, "learn_in_engine", briefly)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "custom_rule.py"), run_name="__main__")
    rows = capsys.readouterr().out.splitlines()[1:]
    assert [len(re.findall(r"[01] of 1", row)) for row in rows] == [2] * 4
    assert rows[1].startswith("contrastive") and rows[1].count("1 of 1") == 2
