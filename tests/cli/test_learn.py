from pathlib import Path

import pytest

from morphchain.models.chain_file import load_chain

TASK = """units = 2
coupling = "a"
[[targets]]
name = '[red]$\\nope{$'
inputs = { 1 = "45 deg" }
outputs = { 2 = "60 deg" }
"""


def test_learn_writes_the_chain_and_goes_on_from_it(cli):
    short = cli("learn", "u", "-o", "u.json", "--epochs", 5, "--json")
    assert (short.code, short.json["status"], short.json["epochs"]) == (1, "not converged", 5)
    assert "more epochs" in short.err
    rest = cli("learn", "u", "--from", "u.json", "-o", "u.json", "--json")
    assert (rest.code, rest.json["converged"], rest.json["stable"]) == (0, True, True)
    assert load_chain("u.json").history.mse[0] == pytest.approx(short.json["mse"])


def test_a_target_beyond_the_motors_is_flagged_and_its_name_stays_text(cli):
    Path("task.toml").write_text(TASK)
    outcome = cli("learn", "task.toml", "--plot", "plot.svg")
    assert outcome.code == 0
    assert "[red]$\\nope{$: unit 2 would saturate" in outcome.out
    assert "nope" in Path("plot.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rate", "nan"], "--rate"),
        (["--rate", "0"], "--rate"),
        (["--nudge", "0"], "--nudge"),
        (["--nudge", "0.1", "--rule", "adjoint"], "contrastive"),
        (["--epochs", "-1"], "--epochs"),
        (["--epochs", "9" * 30], "--epochs"),
        (["--tolerance", "inf"], "--tolerance"),
        (["--rule", "ajoint"], "'adjoint'"),
        (["--rule", "binary", "--coupling", "p"], "asymmetric"),
        (["--plot", "plot.bmp"], ".png"),
        (["--video", "u.mp4"], "--in-engine"),
        (["--in-engine", "--timestep", "0.05"], "timestep"),
        (["--from", "missing.json"], "no such file"),
    ],
)
def test_bad_flags_exit_2_before_anything_is_written(cli, arguments, message):
    outcome = cli("learn", "u", "-o", "u.json", *arguments)
    assert outcome.code == 2
    assert message in outcome.err
    assert not list(Path().iterdir())


HUGE = "puck_mass = 10.0\npuck_inertia = 3e-3\ntau_max = 1.2\nk_e = 1.2\nhinge_damping = 0.8\n"


def test_a_task_is_converted_for_another_robot_and_a_chain_is_not(cli):
    Path("huge.toml").write_text(HUGE)
    usual = cli("learn", "u", "-o", "u.json", "--json")
    huge = cli("learn", "u", "--hardware", "huge.toml", "--json")
    assert (huge.code, huge.json["epochs"]) == (0, usual.json["epochs"])
    assert "made for another robot" in huge.json["notes"][0] and "another robot" not in usual.err
    assert cli("learn", "u", "--hardware", "huge.toml", "--rate", 1, "--json").json["mse"] == huge.json["mse"]
    warned = cli("learn", "u", "--from", "u.json", "--hardware", "huge.toml", "--json").json
    assert "morphchain rescale u.json --hardware huge.toml" in warned["warnings"][0]
    cli("rescale", "u.json", "--hardware", "huge.toml", "-o", "moved.json")
    moved = cli("learn", "u", "--from", "moved.json", "--hardware", "huge.toml", "--json").json
    assert moved["epochs"] == 0 and "warnings" not in moved


@pytest.mark.parametrize("flags", [[], ["--in-engine", "--backend", "planar", "--epochs", 1]])
def test_a_verdict_on_ideal_electronics_says_so_once(cli, flags):
    assert cli("learn", "u", *flags).out.count("ideal electronics") == 1
    assert "ideal" not in cli("learn", "u", *flags, "--hardware", "realistic").out
