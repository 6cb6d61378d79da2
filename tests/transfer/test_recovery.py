from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.learning.random_tasks import random_shape
from morphchain.models.chain import body_of
from morphchain.models.closure import closed_angles

UNEQUAL = mc.Hardware.load("realistic").replace(motor_gain_spread=0.1, encoder_offset_spread="1.5 deg")
TASK = random_shape(6, "aa", seed=1, input_unit=1, largest=0.6, learning={"rate": 0.05})


@pytest.fixture(scope="module")
def start():
    return mc.learn(TASK).chain


def tuned(start, hardware, task=TASK):
    return mc.learn_in_engine(task, start=start, hardware=hardware, backend="planar", seed=2)


def true_error(chain, without=(), **options):
    [run] = mc.validate(chain, backend="planar", **options).targets
    outputs = chain.task.targets[0].outputs
    errors = [run.angles[unit - 1] - angle for unit, angle in outputs.items() if unit not in without]
    return np.sqrt(np.mean(np.square(errors)))


def test_an_unequal_robot_gets_its_true_shape_back(start):
    result = tuned(start, UNEQUAL)
    assert (result.status, result.failed_units) == ("converged", {})
    assert true_error(start, hardware=UNEQUAL, seed=2) > 0.02 and true_error(result.chain) < 0.012


def test_friction_hides_none_of_the_last_error(start):
    result = tuned(start, UNEQUAL.replace(table_friction=0.004))
    assert result.success and true_error(result.chain) == pytest.approx(result.mse**0.5, abs=0.003)


def test_a_robot_that_flutters_is_softened_until_it_holds(start):
    slow_loop = UNEQUAL.replace(delay=0.12)
    [before] = mc.validate(start, hardware=slow_loop, backend="planar", seed=2).targets
    result = tuned(start, slow_loop)
    assert not before.settled and mc.validate(result.chain, backend="planar").transfers
    assert result.chain.k_o.mean() < 0.85 * start.k_o.mean()


@pytest.mark.parametrize(
    ("kind", "time", "named"),
    [
        ("motor", 0, "motor"),
        ("reversed", 0, "reversed"),
        ("jam", 0, "jam or encoder"),
        ("encoder", 0, "jam or encoder"),
        ("motor", 12, "motor"),
    ],
)
def test_a_failed_unit_is_found_and_the_others_hold(start, kind, time, named):
    result = tuned(start, UNEQUAL.replace(failures=[{"unit": 3, "kind": kind, "time": time}]))
    assert (result.status, result.failed_units) == ("converged", {3: named})
    assert [(failure.kind, failure.time) for failure in result.chain.hardware().failures] == [(kind, 0)]
    assert true_error(result.chain, without=[3]) < 0.015


def test_a_motor_that_friction_stalls_is_not_called_dead(start):
    task = TASK.replace(learning={"epochs": 1})
    assert not tuned(start, {"hinge_friction": 0.02}, task).failed_units


def test_nearest_neighbours_cannot_bridge_a_dead_unit_and_the_advice_says_so():
    task = TASK.replace(coupling="a", learning={"rate": 0.05, "epochs": 3})
    result = tuned(
        mc.learn(task.replace(learning={})).chain, {"failures": [{"unit": 3, "kind": "motor"}]}, task
    )
    assert not result.success and "Unit 3" in result.advice and "coupling 'aa'" in result.advice


def test_a_chain_remembers_the_robot_that_it_was_learned_on(cli):
    Path("spread.toml").write_text("k_e_spread = 0.3\nmotor_gain_spread = 0.2\nmass_spread = 0.1")
    planar = ("--backend", "planar", "--json")
    learning = ("learn", "u", "--in-engine", "--rate", 0.05, *planar)
    learned = cli(*learning, "--hardware", "spread.toml", "--seed", 2, "-o", "u.json").json
    validated = cli("validate", "u.json", *planar).json
    assert (
        validated["transfers"]
        and validated["targets"][0]["angles"] == learned["transfer"]["targets"][0]["angles"]
    )
    chain = mc.load_chain("u.json")
    drawn = body_of(chain, mc.Hardware.load("spread.toml"), seed=2)
    assert cli(*learning, "--from", "u.json", "-o", "again.json").json["epochs"] == 0
    for body in (body_of(chain, seed=7), body_of(mc.load_chain("again.json"))):
        for name in ("k_e", "motor_gain", "masses", "inertias"):
            assert np.array_equal(getattr(body, name), getattr(drawn, name))


def closed_task(**shape):
    """A random whole shape that closes, whose two sharpest corners are its inputs."""
    body = mc.Scene(mc.Chain.uniform(**shape)).body
    angles = closed_angles(body, np.random.default_rng(0).uniform(-0.55, 0.55, body.topology.units))
    corners = [(int(index) + 1, angles[index]) for index in np.argsort(-np.abs(angles))]
    target = {"inputs": dict(corners[:2]), "outputs": dict(corners[2:])}
    return mc.Task(**shape, coupling="aa", targets=[target], learning={"rate": 0.05})


@pytest.mark.parametrize(
    "shape", [{"units": 10, "closed": True}, {"linkage": "star:3x3"}, {"linkage": "honeycomb:1x2"}]
)
def test_rings_and_linkages_learn_on_an_unequal_body(shape):
    result = tuned(None, UNEQUAL, closed_task(**shape))
    assert (result.status, result.failed_units) == ("converged", {})
    assert result.errors[0] > 0.05**2 and true_error(result.chain) < 0.012


def test_a_ring_learns_round_a_dead_motor_but_is_not_forced_against_a_jam():
    task = closed_task(units=10, closed=True)
    start = mc.learn(task).chain
    dead, jammed = (
        tuned(start, {"failures": [{"unit": 3, "kind": kind}]}, task) for kind in ("motor", "jam")
    )
    assert dead.failed_units == {3: "motor"} and true_error(dead.chain, without=[3]) < 0.012
    assert jammed.failed_units == {3: "jam or encoder"} and not jammed.success and "loop" in jammed.advice
    assert jammed.epochs_run == 0


def test_a_honeycomb_learns_a_motion_on_the_body():
    task = {"linkage": "honeycomb:1x2", "coupling": "a", "motion": {"frequency": 0.8, "wavelength": 3}}
    result = mc.learn_in_engine(task | {"learning": {"epochs": 6}}, backend="planar")
    assert result.errors[-1] < result.errors[0] / 10 and result.chain.linkage
