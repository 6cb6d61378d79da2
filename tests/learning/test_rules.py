import numpy as np
import pytest

from morphchain.analysis.saturation import stable_shapes
from morphchain.analysis.stability import eigenvalues, gershgorin_discs
from morphchain.errors import InputError
from morphchain.learning.random_tasks import random_pairs
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.task import LEARNED, Task


def dense_state(matrix, held):
    system, load = matrix.copy(), np.zeros(len(matrix))
    for unit, angle in held.items():
        system[unit - 1], load[unit - 1] = np.eye(len(matrix))[unit - 1], angle
    angles = np.linalg.solve(system, load)
    angles[np.array(list(held)) - 1] = list(held.values())
    return angles


def alpha(unit, target):
    (source,) = target.inputs
    return np.sign(unit - source) or np.sign(max(target.outputs) - source)


@pytest.mark.parametrize("coupling", LEARNED)
def test_contrastive_rule_is_the_papers_equations(coupling):
    learning = {"rate": 0.003, "epochs": 25, "tolerance": 0, "k_star": {4: 0.05}}
    task = random_pairs(6, coupling, 4, seed=2, learning=learning)
    k = {name: getattr(Chain.uniform(6, k_o=0.1, k_p=0.01), name).copy() for name in STIFFNESSES}
    for target in task.targets * 25:
        matrix = Chain(0.012, **k).matrix()
        free, clamped = (
            dense_state(matrix, held) for held in (target.inputs, target.inputs | target.outputs)
        )
        k["k_o"][3] -= 2 * 0.003 * (k["k_o"][3] - 0.05)
        for name in LEARNED[coupling]:
            d = STIFFNESSES[name]
            for i in range(6 - d):
                weight = 0.5 if name == "k_o" else alpha(i + 1, target) if "a" in name else 1
                k[name][i] -= 0.003 * weight * (clamped[i] * clamped[i + d] - free[i] * free[i + d])
    assert learn(task).chain.matrix() == pytest.approx(Chain(0.012, **k).matrix(), abs=1e-10)


@pytest.mark.parametrize("rule", ["binary", "binary-path"])
@pytest.mark.parametrize(("diagonal", "sign"), [("printed", 1), ("descent", -1)])
def test_binary_rules_are_the_papers_equations(rule, diagonal, sign):
    task = load_task("u").replace(
        learning={"rule": rule, "epochs": 7, "rate": 0.003, "binary_diagonal": diagonal}
    )
    (target,) = task.targets
    matrix = Chain.uniform(6, k_o=0.1, k_p=0.01).matrix()
    for _ in range(7):
        free, clamped = (
            dense_state(matrix, held) for held in (target.inputs, target.inputs | target.outputs)
        )
        for i, j in np.ndindex(6, 6):
            step = 0.003 * np.sign(clamped[i] - free[i]) * np.sign(free[j])
            if i == j:
                matrix[i, j] += sign * step / 2
            elif abs(i - j) == 1 and (rule == "binary" or i - j == alpha(i + 1, target)):
                matrix[i, j] -= step
    assert learn(task).chain.matrix() == pytest.approx(matrix, abs=1e-12)


def test_only_a_non_reciprocal_chain_learns_the_two_halves():
    task = load_task("halves")
    assert learn(task).mse < 1e-6
    assert learn(task.replace(coupling="p")).errors.min() > 0.1


def test_the_guard_stops_before_a_disc_reaches_zero():
    task = Task(units=2, coupling="a", targets=[{"inputs": {1: 0.4}, "outputs": {2: 0.8}}])
    assert learn(task).converged
    result = learn(task.replace(learning={"stability": "monostable"}))
    centres, radii = gershgorin_discs(result.chain)
    assert (result.status, result.converged) == ("guarded", False)
    assert np.all(centres > radii)
    one_more = learn(task.replace(learning={"epochs": result.epochs_run + 1}))
    assert np.any(np.less_equal(*gershgorin_discs(one_more.chain)))


def test_the_guard_refuses_a_start_that_breaks_it():
    with pytest.raises(InputError, match="already break"):
        learn(load_task("u").replace(initial={"k_p": 0.1}, learning={"stability": "monostable"}))


def test_k_star_acts_although_the_targets_are_met_early():
    result = learn(load_task("bistable"))
    assert result.epochs[np.argmax(result.errors < 1e-6)] < result.epochs_run / 2
    assert result.chain.k_o[0] == pytest.approx(-0.1, rel=0.02)
    assert (result.status, result.success, result.advice) == ("multistable", True, "")
    assert eigenvalues(result.chain)[0].real < 0
    assert len(stable_shapes(result.chain)) == 2


def test_the_multistable_constraint_wants_a_disc_left_of_zero():
    task = load_task("bistable")
    weak = task.learning.replace(k_star={1: -0.03})
    result = learn(task.replace(learning=weak))
    assert result.mse < 1e-6
    assert not result.converged
    assert "k_star" in result.advice
    assert learn(task.replace(learning=weak.replace(stability="none"))).converged
