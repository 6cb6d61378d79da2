import gymnasium
import pytest

import morphchain as mc

PLANAR = ("--backend", "planar")


def test_learn_predicts_plots_and_says_what_design_would_correct(cli, tmp_path):
    learned = cli("learn", "wave", "-o", "wave.json", "--plot", "wave.svg", "--json")
    assert learned.code == 0 and (tmp_path / "wave.svg").exists()
    prediction = learned.json["motion"]["prediction"]
    assert 0.4 < prediction["amplitude"] < 0.8 and "design" in learned.json["cautions"][0]
    assert cli("inspect", "wave.json", "--json").json["motion"]["prediction"] == prediction
    predicted = cli("validate", "wave.json", "--predict-only", "--json")
    assert predicted.code == 1 and predicted.json["motion"]["prediction"] == prediction


def test_design_writes_a_chain_that_validate_passes_and_reports(cli, tmp_path):
    assert cli("design", "wave", "-o", "wave.json", *PLANAR, "--json").json["transfer"]["transfers"]
    validated = cli("validate", "wave.json", *PLANAR, "--seed", 50, "--report", "wave.html", "--json")
    assert validated.code == 0 and validated.json["motion"]["overlap"] > 0.95
    assert "Error in phase" in (tmp_path / "wave.html").read_text()
    stuck = cli("validate", "wave.json", *PLANAR, "--table-friction", 0.3, "--report", "wave.html", "--json")
    assert stuck.code == 1 and stuck.json["motion"]["causes"] == ["no start"]


def test_a_prediction_that_cannot_tell_is_no_negative_verdict(cli, tmp_path):
    stiff = {
        "units": 5,
        "coupling": "aa",
        "initial": {"k_o": 2},
        "motion": {"frequency": 0.7, "wavelength": 4},
    }
    mc.save_chain(mc.learn(stiff).chain, tmp_path / "stiff.json")
    predicted = cli("validate", "stiff.json", "--predict-only", "--json")
    assert predicted.code == 0 and predicted.json["predicted"] is None
    assert predicted.json["motion"]["prediction"]["causes"] == []
    assert "cannot be judged without a run" in predicted.err


def test_validate_sends_a_walker_and_a_plain_ring_to_walk(cli):
    walker = cli("validate", "crawler", *PLANAR, "--json")
    assert "morphchain walk" in walker.json["advice"][0]
    assert "morphchain walk" not in cli("validate", "wave", *PLANAR, "--json").json["advice"][0]
    cli("ring", "--units", 8, "-o", "ring.json")
    ring = cli("validate", "ring.json")
    assert ring.code == 2 and "morphchain walk" in ring.err


def test_walk_does_not_call_a_still_ring_periodic(cli):
    cli("ring", "--units", 8, "--k-a", 0.001, "-o", "ring.json")
    still = cli("walk", "ring.json", *PLANAR, "--cycles", 2)
    assert "keeps no rhythm" in still.out and "P1" not in still.out


def test_design_refuses_a_motion_too_slow_to_search_for():
    with pytest.raises(mc.InputError, match="raise the frequency"):
        mc.design({"units": 6, "coupling": "aa", "motion": {"frequency": 0.001, "wavelength": 4}})


def test_an_environment_that_needs_targets_says_so():
    with pytest.raises(mc.InputError, match="list the units to drive"):
        gymnasium.make("morphchain/Shape-v0", chain="wave")


def test_a_chain_that_learned_a_motion_walks_with_no_drive_unless_one_is_asked_for():
    task = {"units": 6, "coupling": "aa", "motion": {"frequency": 1.3, "wavelength": 4.3, "growth": 10}}
    alone = mc.walk(task, cycles=2, backend="planar")
    assert alone.drive.amplitude == 0 and abs(alone.gait.speed) > 0.01
    assert mc.walk(task, drive={"frequency": 1}, cycles=1, warmup=0, backend="planar").drive.amplitude > 0
