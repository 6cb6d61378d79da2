from pathlib import Path

import numpy as np
import pytest

from morphchain.models.chain import Chain
from morphchain.models.chain_file import save_chain


def test_a_bistable_pair(cli):
    cli("learn", "bistable", "-o", "pair.json")
    Path("weak.toml").write_text("tau_max = 0.006")
    flags = "--json", "--unit", 1, "--pair", 1, 2, "--hardware", "weak.toml", "--plot", "pair.png"
    found = cli("inspect", "pair.json", *flags).json
    assert np.array(found["eigenvalues"])[:, 0] == pytest.approx(np.linalg.eigvalsh(found["matrix"]))
    assert (found["stable"], found["pairs"][0]["origin"]) == (False, "saddle")
    assert np.array(found["stable_shapes"]) == pytest.approx(np.array([[0.5, -0.5], [-0.5, 0.5]]))
    assert found["work_landscape"]["minima"] == pytest.approx([-0.5, 0.5], abs=0.01)
    assert found["targets"][0]["saturated_units"] == [2]
    assert Path("pair.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_chain_says_what_was_left_out(cli):
    save_chain(Chain.uniform(5000, k_o=0.1, k_p=0.01), "long.json")
    outcome = cli("inspect", "long.json", "--json")
    assert (outcome.json["stable"], outcome.json["eigenvalues"]) == (True, None)
    assert "not computed" in outcome.err


def test_stiffnesses_that_would_overflow_are_refused(cli):
    save_chain(Chain.uniform(3, k_p=1e308, k_a=1e308), "huge.json")
    outcome = cli("inspect", "huge.json")
    assert outcome.code == 2
    assert "huge.json: k_p" in outcome.err


@pytest.mark.parametrize("flags", [("--unit", 0), ("--unit", 4), ("--pair", 2, 2), ("--pair", 1, 9)])
def test_bad_units_exit_2(cli, flags):
    save_chain(Chain.uniform(3, k_o=0.1), "chain.json")
    outcome = cli("inspect", "chain.json", *flags)
    assert outcome.code == 2
    assert "unit" in outcome.err


def test_learn_inspect_and_the_prediction_agree_on_flutter_from_delay(cli):
    Path("late.toml").write_text("delay = 0.2")
    learned = cli("learn", "u", "--hardware", "late.toml", "-o", "u.json", "--json").json
    (inspected,) = cli("inspect", "u.json", "--json").json["targets"]
    (deployed,) = cli("validate", "u.json", "--backend", "planar", "--json").json["targets"]
    assert "flutter" in learned["cautions"][0] and inspected["flutters"]
    assert inspected["growth_rate"] == deployed["prediction"]["growth_rate"] == pytest.approx(1.76, abs=0.02)
    assert "unstable" in deployed["causes"]


def test_flutter_that_friction_holds_draws_no_caution(cli):
    task = Path(__file__).with_name("seven.toml")
    assert cli("learn", task, "-o", "m.json", "--json").json["cautions"] == []
    assert cli("validate", "m.json", "--backend", "planar").code == 0
    Path("ice.toml").write_text("table_friction = 0")
    assert "flutter" in cli("learn", task, "--hardware", "ice.toml", "--json").json["cautions"][0]


@pytest.mark.parametrize("linkage", ["star:3x2", "honeycomb:1x2"])
def test_a_linkage_has_a_matrix_and_eigenvalues(cli, linkage):
    chain = Chain.uniform(linkage=linkage, k_o=0.05)
    save_chain(chain, "body.json")
    outcome = cli("inspect", "body.json", "--json", "--plot", "body.svg")
    assert f"A linkage of {chain.units} units" in outcome.err and Path("body.svg").exists()
    assert np.array(outcome.json["matrix"]) == pytest.approx(0.062 * np.eye(chain.units))
    assert np.array(outcome.json["eigenvalues"])[:, 0] == pytest.approx(0.062)
    assert cli("inspect", "body.json", "--unit", 1).code == 2
