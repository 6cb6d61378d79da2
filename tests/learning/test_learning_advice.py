"""Each test does what the advice says, and finds the failure gone."""

import re
import tomllib

import pytest

from morphchain import Task, learn, load_task
from morphchain.learning.conflicts import find_conflict

PAIR = {"units": 2, "coupling": "a", "targets": [{"inputs": {1: 0.5}, "outputs": {2: 0.5}}]}
ONE_WAY = [{"inputs": {1: 0.5}, "outputs": {3: 0.4}}, {"inputs": {3: 0.5}, "outputs": {1: -0.4}}]


def followed(task, advice):
    """`task` with each `key = value` in the advice set, and each `no key` removed."""
    remedy = advice[advice.index("It converges with") :]
    values = tomllib.loads("\n".join(re.findall(r'\w+ = (?:\{.*\}|"\w+"|[\d.e-]*\d)', remedy)))
    if "no [initial]" in remedy:
        task = task.replace(initial={name: values.pop(name) for name in ("k_o", "k_p")})
    kept = {name: value for name, value in task.learning.given().items() if f"no {name}" not in remedy}
    coupling = values.pop("coupling", task.coupling)
    return task.replace(coupling=coupling, learning=kept | values)


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (Task(**PAIR, learning={"epochs": 3}), "more epochs"),
        (load_task("one-way").replace(learning={"rule": "adjoint", "epochs": 6}), "more epochs"),
        (Task(**PAIR, learning={"rate": 1e300}), "lower rate"),
        (Task(**PAIR, initial={"k_o": -0.112, "k_p": 0.1}), "no [initial]"),
        (Task(units=3, coupling="p", targets=ONE_WAY), 'coupling = "aa"'),
        (
            load_task("bistable").replace(learning={"k_star": {1: -0.03}, "stability": "multistable"}),
            "k_star",
        ),
    ],
)
def test_the_change_that_is_named_converges(task, words):
    failed = learn(task)
    assert not failed.success and words in failed.advice
    assert learn(followed(task, failed.advice)).success


def test_targets_that_contradict_each_other_are_named_and_other_inputs_resolve_them():
    first = {"name": "up", "inputs": {2: 0.3}, "outputs": {6: 0.4}}
    other = {"inputs": {1: 0.3}, "outputs": {3: 0.3}}
    second = {"name": "down", "inputs": {2: 0.6}, "outputs": {6: -0.4}}
    task = Task(units=7, coupling="aa", learning={"rule": "adjoint"}, targets=[first, other, second])
    assert "Targets 'up' and 'down' contradict each other at unit 6" in learn(task).advice
    assert learn(task.replace(targets=[first, other, second | {"inputs": {5: 0.6}}])).success


def test_shapes_that_one_motor_cannot_tell_apart():
    same = {"inputs": {1: 0.4}, "outputs": {2: 0.4, 3: 0.4, 4: 0.4}}
    flipped = {"inputs": {2: 0.4}, "outputs": {1: 0.4, 3: 0.4, 4: -0.4}}
    task = Task(units=4, coupling="a", targets=[same, flipped])
    assert "Targets 1 and 2 contradict each other at unit 4" in find_conflict(task, 0.02)
    held = {"inputs": {2: 0.4, 4: -0.4}, "outputs": {1: 0.4, 3: 0.4}}
    assert find_conflict(task.replace(targets=[same, held]), 0.02) == ""
