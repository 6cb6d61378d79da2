"""Learning on rings and linkages."""

import json
import re
import tomllib

import numpy as np
import pytest

import morphchain as mc
from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.learning import graph_adjoint
from morphchain.learning.adjoint import FACTORS, GRADIENT
from morphchain.learning.protocol import LinearPlant, free_load
from morphchain.learning.train import prepare

STAR = {
    "linkage": "star:3x2",
    "coupling": "aa",
    "targets": [{"inputs": {1: 0.4, 2: -0.1}, "outputs": {3: -0.3, 4: 0.3, 5: -0.2, 6: 0.2}}],
}
HEXAGON = {"units": 6, "closed": True, "targets": [{"inputs": {1: 0.4}, "outputs": {4: -0.2}}]}


@pytest.mark.parametrize("rule", ["contrastive", "binary", "binary-path"])
def test_a_chain_that_is_written_as_a_linkage_learns_as_that_chain(rule):
    drawn = {"pucks": [[0.075 * puck, 0] for puck in range(7)], "bars": [[bar, bar + 1] for bar in range(6)]}
    task = {
        "coupling": "aa",
        "learning": {"rule": rule, "epochs": 20, "rate": 0.002},
        "targets": [{"inputs": {1: 0.5}, "outputs": {3: 0.3, 5: -0.4}}],
    }
    chain, linkage = (mc.learn(task | body) for body in ({"units": 5}, {"linkage": drawn}))
    assert chain.errors[-1] < 0.99 * chain.errors[0]
    assert linkage.chain.matrix() == pytest.approx(chain.chain.matrix(), abs=1e-12)


def test_a_unit_learns_to_follow_the_side_that_is_nearer_to_the_input():
    task = STAR | {"coupling": "a", "learning": {"epochs": 1}}
    task["targets"] = [{"inputs": {4: 0.4}, "outputs": {5: 0.3, 1: 0.2, 2: -0.3, 3: 0.1}}]
    change = mc.learn(task).chain.matrix() - mc.Chain.uniform(linkage="star:3x2", k_o=0.1, k_p=0.01).matrix()
    # Unit 4 is on the first arm. Of the three hinges at the centre, two share a bar with it.
    near = np.flatnonzero(change[:3, 3])
    assert len(near) == 2
    assert change[3, near] == pytest.approx([0, 0], abs=1e-15)
    assert change[near[0], near[1]] == pytest.approx(change[near[1], near[0]])
    assert abs(change[near[0], near[1]]) > 1e-5


@pytest.mark.parametrize("coupling", ["p", "aa"])
def test_the_adjoint_gradient_on_a_graph_is_that_of_the_error(coupling):
    task = mc.Task(**STAR | {"coupling": coupling, "learning": {"rule": "adjoint"}})
    plan, gains, optimiser = prepare(task, None)
    assert gains == pytest.approx(mc.Chain.uniform(linkage="star:3x2", k_o=0.1, k_p=0.01).gains())
    rng = np.random.default_rng(0)
    factors = optimiser[FACTORS]
    factors += rng.normal(0, 0.1, factors.shape)

    def misses(factors):
        graph_adjoint.assemble(plan, task.topology, factors, gains)
        free = LinearPlant(gains, plan).measure(free_load(plan, 0), 0, 0).angles
        return free, plan.clamped_angles[0] - free

    step = rng.normal(0, 1e-7, factors.shape)
    if coupling == "p":
        step[:, gains.shape[1] :] = 0  # it has no antisymmetric factors to learn
    stepped = misses(factors + step)[1]
    free, errors = misses(factors)
    adjoint = LinearPlant(gains, plan).adjoint_state(plan, gains, errors, 0, 0)
    graph_adjoint.accumulate(plan, task.topology, free, adjoint, optimiser)
    expected = (stepped @ stepped - errors @ errors) / 2
    assert (optimiser[GRADIENT] * step).sum() == pytest.approx(expected, rel=1e-4)
    matrix = task.topology.matrix(gains) + plan.k_e * np.eye(6)
    assert np.linalg.eigvalsh(matrix + matrix.T)[0] / 2 >= plan.margin


def held_on_the_robot(chain):
    (target,) = chain.task.targets
    scene = mc.Scene(
        chain, {"tilt": 0, "table_friction": 0, "tau_max": 0.1}
    )  # forces in a loop load the motors
    return mc.simulate(scene, 12, mc.Command(hold=target.inputs), backend="planar").angles[-1]


@pytest.mark.parametrize("rule", ["contrastive", "adjoint"])
def test_a_ring_learns_one_output_with_its_loop_closed(rule):
    result = mc.learn(
        HEXAGON | {"coupling": "pp", "learning": {"rule": rule, "rate": 0.05, "tolerance": 1e-5}}
    )
    assert result.status == "converged"
    assert held_on_the_robot(result.chain)[3] == pytest.approx(-0.2, abs=0.01)
    stiffness = result.chain.matrix()
    as_if_open = np.linalg.solve(stiffness[1:, 1:], -0.4 * stiffness[1:, 0])
    assert abs(as_if_open[2] + 0.2) > 0.05


def test_a_target_that_does_not_close_is_given_the_nearest_that_does():
    task = {"linkage": "honeycomb:1x2", "coupling": "aa", "learning": {"rule": "adjoint"}}
    angles = dict(enumerate(np.random.default_rng(0).uniform(-0.5, 0.5, 12).tolist(), 1))

    def with_angles(angles):
        inputs = {unit: angles[unit] for unit in (2, 5, 10)}
        outputs = {unit: angle for unit, angle in angles.items() if unit not in inputs}
        return task | {"targets": [{"inputs": inputs, "outputs": outputs}]}

    with pytest.raises(mc.InputError, match=r"targets\[1\]: the linkage does not close .* unit \d+") as error:
        mc.learn(with_angles(angles))
    listed = tomllib.loads("angles = " + re.search("{.*}", str(error.value))[0])["angles"]
    nearest = {int(unit): angle for unit, angle in listed.items()}
    assert sum(nearest[unit] for unit in range(1, 7)) == pytest.approx(0, abs=1e-3)
    chain = mc.learn(with_angles(nearest)).chain
    assert held_on_the_robot(chain) == pytest.approx(list(nearest.values()), abs=5e-3)


def test_a_users_rule_runs_on_a_linkage_by_its_neighbours():
    def contrastive(robot, target):
        free = robot.settle(target.inputs)
        clamped = robot.settle(target.inputs | target.outputs)
        others = robot.neighbours
        products = clamped[:, None] * clamped[others] - free[:, None] * free[others]
        return -0.01 * products * (others >= 0) / (1 + (others == np.arange(len(others))[:, None]))

    task = STAR | {"coupling": "p", "learning": {"epochs": 10}}
    assert mc.learn(task, rule=contrastive).chain.matrix() == pytest.approx(mc.learn(task).chain.matrix())


def test_a_honeycomb_learns_a_wave_round_its_cells():
    motion = {"frequency": 0.8, "wavelength": 3, "growth": 1.5}
    chain = mc.learn({"linkage": "honeycomb:1x2", "coupling": "a", "motion": motion}).chain
    rates = LinearModel.of(chain).modes(motor_matrix(chain))[0]
    assert np.abs(rates - complex(1.5, 2 * np.pi * 0.8)).min() < 1e-3
    with pytest.raises(mc.InputError, match="would pull the linkage apart"):
        mc.Task(linkage="honeycomb:1x2", coupling="a", motion=motion | {"wavelength": 6})


CORNER = {"pucks": [[0, 0], [0.075, 0], [0.15, 0], [0.075, 0.075]], "bars": [[0, 1], [1, 2], [1, 3]]}


@pytest.mark.parametrize(
    "task",
    [
        STAR,
        HEXAGON | {"coupling": "p"},
        STAR | {"linkage": CORNER, "targets": [{"inputs": {1: 0.2}, "outputs": {2: 0.1}}]},
    ],
    ids=["preset", "ring", "drawn"],
)
def test_its_chain_file_is_version_4_and_opens_whole(task, tmp_path):
    chain = mc.learn(task | {"learning": {"epochs": 2}}).chain
    mc.save_chain(chain, tmp_path / "chain.json")
    assert json.loads((tmp_path / "chain.json").read_text())["format_version"] == 4
    stored = mc.load_chain(tmp_path / "chain.json")
    assert np.array_equal(stored.matrix(), chain.matrix())
    assert (stored.topology, stored.task.targets) == (chain.topology, chain.task.targets)
