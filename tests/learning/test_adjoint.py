import numpy as np
import pytest

from morphchain.analysis.equilibrium import equilibrium, solve
from morphchain.analysis.inspection import report_targets
from morphchain.analysis.stability import eigenvalues
from morphchain.compiled import in_python
from morphchain.learning import adjoint
from morphchain.learning.random_tasks import random_pairs, random_shape
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn, learn_many, prepare
from morphchain.models.chain import Chain

ADJOINT = {"rule": "adjoint"}


def test_the_gradient_agrees_with_finite_differences():
    task = random_shape(7, "aa", seed=3, outputs=3, learning=ADJOINT)
    (target,) = task.targets
    plan, gains, optimiser = prepare(task, None)
    factors = optimiser[adjoint.FACTORS]
    exists = np.arange(7)[:, None] >= [0, 1, 2, 1, 2]
    factors += np.random.default_rng(0).normal(0, 0.15, factors.shape) * exists

    def loss(values):
        adjoint.assemble(plan, values, gains)
        free = equilibrium(Chain.from_gains(gains, plan.k_e), target.inputs)
        return sum((free[unit - 1] - angle) ** 2 for unit, angle in target.outputs.items()) / 2, free

    expected = np.zeros_like(factors)
    for place in zip(*np.nonzero(exists), strict=True):
        step = np.zeros_like(factors)
        step[place] = 1e-6
        expected[place] = (loss(factors + step)[0] - loss(factors - step)[0]) / 2e-6
    free, load, dual, transposed = loss(factors)[1], np.empty(7), np.empty(7), np.empty((7, 5))
    in_python(adjoint.transpose)(gains, transposed)
    in_python(adjoint.adjoint_load)(plan, 0, 0, free, load)
    assert solve(transposed, plan.k_e, plan.inputs[0], load, np.empty((7, 5)), dual)
    in_python(adjoint.accumulate)(plan, free, dual, optimiser)
    assert np.abs(expected).max() > 0.01
    assert optimiser[adjoint.GRADIENT] == pytest.approx(expected, abs=1e-8)


def test_a_unit_reads_no_angle_beyond_its_neighbours():
    plan, _, optimiser = prepare(
        random_shape(15, "aa", seed=0, learning=ADJOINT, initial={"k_pp": 0.01}), None
    )
    free, dual = np.random.default_rng(0).normal(size=(2, 15))
    changed = optimiser.copy()
    in_python(adjoint.accumulate)(plan, free, dual, optimiser)
    free[7] += 1
    dual[7] += 1
    in_python(adjoint.accumulate)(plan, free, dual, changed)
    assert np.flatnonzero((optimiser != changed).any(axis=(0, 2))).tolist() == [5, 6, 7, 8, 9]


@pytest.mark.parametrize(("coupling", "targets", "fraction"), [("aa", 4, 0.9), ("aa", 6, 0.8), ("a", 3, 0.8)])
def test_success_rates_on_200_tasks(coupling, targets, fraction):
    results = learn_many([random_pairs(10, coupling, targets, seed=s, learning=ADJOINT) for s in range(200)])
    for result in results:
        matrix = result.chain.matrix()
        for held in [[], *([unit - 1 for unit in target.inputs] for target in result.task.targets)]:
            assert np.linalg.eigvals(np.delete(np.delete(matrix, held, 0), held, 1)).real.min() > 0.005
    assert np.mean([result.mse < 1e-2 for result in results]) >= fraction


def test_one_way_is_learned_where_the_papers_rule_fails():
    task = load_task("one-way")
    result = learn(task)
    assert result.status == "converged"
    for report in report_targets(result.chain):
        assert np.abs(report.angles).max() < 0.8
        assert report.growth_rate < -0.5
    assert learn(task.replace(learning={"epochs": 2000})).mse > 1e-2


@pytest.mark.parametrize(
    ("coupling", "unused"), [("p", "k_a k_pp k_aa"), ("a", "k_pp k_aa"), ("pp", "k_a k_aa")]
)
def test_it_keeps_to_the_coupling(coupling, unused):
    result = learn(load_task("u").replace(coupling=coupling, learning=ADJOINT))
    assert result.status == "converged"
    assert not any(getattr(result.chain, name).any() for name in unused.split())


def test_it_goes_on_from_a_stable_chain_unchanged_and_repairs_an_unstable_one():
    task = load_task("one-way")
    first = learn(task).chain
    again = learn(task, start=first)
    assert again.epochs_run == 0
    assert again.chain.matrix() == pytest.approx(first.matrix(), abs=1e-14)
    repaired = learn(task, start=Chain.uniform(6, k_o=-0.1, k_p=0.05), snapshots=[0])
    assert eigenvalues(repaired.snapshots[0])[0].real > 0
    assert repaired.status == "converged"
