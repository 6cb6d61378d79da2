from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.learning.random_tasks import random_shape
from morphchain.models.chain import body_of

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
