import numpy as np
import pytest

from morphchain.analysis.equilibrium import equilibrium
from morphchain.errors import InputError
from morphchain.learning.random_tasks import random_pairs
from morphchain.learning.result import HISTORY
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn, learn_many
from morphchain.models.chain import Chain
from morphchain.models.chain_file import load_chain, save_chain
from morphchain.models.task import Task

PAIR = {"units": 2, "coupling": "a", "targets": [{"inputs": {1: 0.5}, "outputs": {2: 0.5}}]}


def test_the_history_is_the_error_of_the_chain_at_each_epoch():
    task = load_task("halves")
    result = learn(task, snapshots=[0, 3, 10, 10**6])
    assert list(result.snapshots) == [0, 3, 10]
    for epoch, chain in (result.snapshots | {result.epochs_run: result.chain}).items():
        errors = [
            equilibrium(chain, target.inputs)[unit - 1] - angle
            for target in task.targets
            for unit, angle in target.outputs.items()
        ]
        assert result.chain.history.mse[epoch] == pytest.approx(np.mean(np.square(errors)))
    assert result.errors[-2] >= 1e-6 > result.errors[-1]


def test_a_long_run_keeps_a_bounded_history_and_reports_progress():
    seen = []
    task = Task(**PAIR, learning={"epochs": 1_500_000, "tolerance": 0})
    result = learn(task, progress=lambda *step: seen.append(step))
    assert result.converged
    assert len(result.epochs) <= 2 * HISTORY + 1
    assert np.all(np.diff(result.epochs) > 0)
    assert len(seen) > 1
    assert seen[-1] == (1_500_000, 1_500_000)


def test_going_on_from_a_chain_equals_one_longer_run():
    task = load_task("u").replace(learning={"epochs": 10})
    resumed = learn(task, start=learn(task).chain).chain
    assert resumed.matrix() == pytest.approx(learn(task.replace(learning={"epochs": 20})).chain.matrix())


@pytest.mark.parametrize(
    ("start", "message"), [(Chain.uniform(5, k_o=0.1), "has 5"), (Chain.uniform(6, k_pp=0.1), "k_pp")]
)
def test_a_start_that_does_not_fit_is_refused(start, message):
    with pytest.raises(InputError, match=message):
        learn(load_task("u"), start=start)


def test_a_batch_gives_what_single_runs_give():
    tasks = [random_pairs(6, "aa", 2, seed=seed, learning={"rate": 1e-3}) for seed in range(8)]
    for task, result in zip(tasks, learn_many(tasks, threads=2), strict=True):
        assert np.array_equal(result.errors, learn(task).errors)


@pytest.mark.parametrize(
    ("settings", "status", "advice"),
    [
        ({"learning": {"epochs": 3}}, "not converged", "more epochs"),
        ({"initial": {"k_o": -0.012}}, "singular", "k_o"),
        # The first step takes K_22 from 0.125 to exactly 0.
        (
            {"initial": {"k_o": 0.125, "k_p": 0}, "hardware": {"k_e": 0}, "learning": {"rate": 1}},
            "singular",
            "k_p",
        ),
        ({"learning": {"rate": 1e300}}, "diverged", "lower rate"),
        ({"learning": {"rate": 3, "k_star": {1: 0.2}}}, "diverged", "lower rate"),
        ({"initial": {"k_o": -0.112, "k_p": 0.1}}, "unstable", "k_o"),
    ],
)
def test_failures_are_named_and_can_be_saved(settings, status, advice, tmp_path):
    result = learn(Task(**PAIR, **settings))
    assert (result.status, result.success) == (status, False)
    assert advice in result.advice
    save_chain(result.chain, tmp_path / "chain.json")
    assert load_chain(tmp_path / "chain.json").history.mse == tuple(result.errors)


def test_a_chain_of_100_000_units_gets_a_verdict():
    task = Task(units=100_000, coupling="aa", learning={"epochs": 3}, targets=PAIR["targets"])
    result = learn(task)
    assert result.errors[-1] < result.errors[0]
    assert result.stable is result.stable_held is True
