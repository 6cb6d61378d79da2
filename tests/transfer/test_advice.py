"""Each test does what the advice says, and finds the failure gone."""

import re
from dataclasses import replace

import numpy as np
import pytest

from morphchain import Chain, Target, Task, design, validate
from morphchain.transfer.evaluation import run_trials
from morphchain.transfer.robustness import trial_robots

pytestmark = pytest.mark.filterwarnings("ignore:This chain was made for another robot")


def follower(units, angle):
    """Each unit copies the one before it."""
    target = Target(inputs={1: angle}, outputs=dict.fromkeys(range(2, units + 1), angle))
    task = Task(units=units, coupling="aa", targets=[target])
    return replace(Chain.uniform(units, k_o=0.088, k_p=-0.05, k_a=-0.05), task=task)


def cures(advice):
    (sentence,) = (each for each in advice if each.startswith("This chain holds with"))
    options = (re.findall(r"(\w+) = (\S+) \(now", option) for option in sentence.split("; or"))
    return [{name: float(value) for name, value in option} for option in options]


@pytest.mark.parametrize(
    ("chain", "hardware", "figure"),
    [
        (follower(3, 1.2), {}, "tau_max"),
        (follower(4, 0.6), {"table_friction": 0.05}, "table_friction"),
        (follower(2, 0.5), {"delay": 0.15, "table_friction": 0.0}, "delay"),
        (follower(3, 0.4), {"k_e": 0.022}, "k_e"),
    ],
)
def test_every_value_that_is_named_makes_the_chain_hold_in_pybullet(chain, hardware, figure):
    failed = validate(chain, hardware=hardware, backend="planar")
    assert not failed.transfers
    named = cures(failed.advice)
    assert any(figure in cure for cure in named)
    for cure in named:
        assert validate(chain, hardware=hardware | cure).transfers


def test_a_shape_that_runs_into_itself_holds_at_the_size_that_is_named():
    (sentence,) = (each for each in validate(follower(8, 0.8), backend="planar").advice if "itself" in each)
    assert "the first end" in sentence or "the last end" in sentence
    share = int(re.search(r"(\d+)% of", sentence)[1]) / 100
    assert 0.6 < share < 1
    assert validate(follower(8, 0.8 * share), hardware={"table_friction": 0.0005}, backend="planar").transfers


def test_design_mends_a_chain_that_stalls():
    rough = {"table_friction": 0.008}
    failed = validate(follower(6, 0.5), hardware=rough, backend="planar")
    assert "morphchain design" in failed.advice[-1]
    assert design(follower(6, 0.5), hardware=rough, backend="planar").success


def test_a_chain_that_holds_gets_no_advice():
    assert validate(follower(3, 0.4), backend="planar").advice == ()


def test_robots_run_together_get_the_verdicts_that_validate_gives_each():
    chain = follower(4, 0.6)
    ranges = {"delay": (0, 0.08), "table_friction": (0, 0.02), "encoder_noise": (0, 0.004)}
    robots = trial_robots(chain, 8, ranges, None, 3)[1]
    verdicts = run_trials([(chain, robot) for robot in robots], 0.02, "planar")
    assert 0 < np.mean([verdict.transfers for verdict in verdicts]) < 1
    for (hardware, seed), verdict in zip(robots, verdicts, strict=True):
        (alone,) = validate(chain, hardware=hardware, seed=seed, backend="planar").targets
        assert (verdict.passed, verdict.error, verdict.causes) == (
            alone.transfers,
            alone.rms_error,
            alone.causes,
        )


def test_the_smallest_change_is_named_and_a_narrow_one_is_called_so():
    advice = validate("u", hardware={"table_friction": 0.1}, backend="planar").advice
    assert {"table_friction": 0.01} in cures(advice)
    unsafe, safe = re.search(
        r"table_friction = ([\d.]+)\. It holds .* from ([\d.]+)", " ".join(advice)
    ).groups()
    assert not validate("u", hardware={"table_friction": float(unsafe)}, backend="planar").transfers
    assert validate("u", hardware={"table_friction": float(safe)}, backend="planar").transfers
