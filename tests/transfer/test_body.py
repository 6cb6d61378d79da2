from pathlib import Path

import pytest

from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn
from morphchain.models.hardware import Hardware
from morphchain.models.task import Task
from morphchain.transfer.body import learn_in_engine
from morphchain.transfer.validation import validate

TRIO = Task(units=3, coupling="a", targets=[{"inputs": {1: 0.6}, "outputs": {3: 0.3}}], initial={"k_p": 0.04})


def test_fine_tuning_cuts_the_transfer_error_threefold(cli):
    Path("soft.toml").write_text("k_e = 0.006")
    cli("learn", "u", "-o", "u.json")
    before = cli("validate", "u.json", "--hardware", "soft.toml", "--json").json
    tuned = cli(
        "learn", "u", "--from", "u.json", "--in-engine", "--hardware", "soft.toml", "-o", "tuned.json"
    )
    after = cli("validate", "tuned.json", "--hardware", "soft.toml", "--json").json
    assert (before["transfers"], tuned.code, after["transfers"]) == (False, 0, True)
    assert after["targets"][0]["rms_error"] < before["targets"][0]["rms_error"] / 3


@pytest.mark.parametrize("rule", ["contrastive", "adjoint"])
def test_a_body_without_friction_learns_as_the_linear_model_does(rule):
    task = TRIO.replace(learning={"rule": rule, "epochs": 2})
    body, linear = learn_in_engine(task, hardware=Hardware(table_friction=0)), learn(task)
    assert body.errors[-1] < body.errors[0]
    assert body.errors == pytest.approx(linear.errors, rel=0.01)
    assert body.chain.matrix() == pytest.approx(linear.chain.matrix(), abs=1e-4)


def test_stiffnesses_that_the_engine_cannot_take_end_the_run():
    result = learn_in_engine(TRIO.replace(learning={"rate": 1e5}))
    assert (result.status, result.epochs_run) == ("diverged", 0)
    assert result.chain.k_o == pytest.approx(0.1)


def test_the_one_way_chain_transfers():
    two_to_five, five_to_two = validate(learn(load_task("one-way")).chain).targets
    assert two_to_five.transfers and five_to_two.transfers
    assert two_to_five.angles[4] > 0.5 and five_to_two.angles[1] < -0.5
