import re
import tomllib
from pathlib import Path

import pytest

from morphchain.learning.tasks import load_task
from morphchain.models.chain_file import load_chain
from morphchain.models.hardware import Hardware


def test_an_untouched_file_leaves_a_tasks_parameters_in_force(cli):
    cli("hardware", "-o", "robot.toml")
    cli("learn", "letter-e", "--epochs", 1, "--hardware", "robot.toml", "-o", "e.json")
    assert load_chain("e.json").task.hardware.given() == load_task("letter-e").hardware.given()


def test_a_chosen_parameter_is_kept_even_at_its_default_and_any_can_be_uncommented(cli):
    Path("mine.toml").write_text("tau_max = 0.012")
    cli("hardware", "mine.toml", "-o", "robot.toml")
    assert Hardware.load("robot.toml").given() == {"tau_max": 0.012}
    lines = Path("robot.toml").read_text(encoding="utf-8").splitlines()[1:]
    Path("all.toml").write_text("\n".join(line.removeprefix("# ") for line in lines), encoding="utf-8")
    assert Hardware.load("all.toml").given() == dict(Hardware())


def test_ratios_and_warnings_are_shown_and_the_text_is_still_toml(cli):
    Path("mine.toml").write_text("puck_inertia = 1e-3\ntau_max = 0.015")
    outcome = cli("hardware", "mine.toml", "realistic")
    assert tomllib.loads(outcome.out)["delay"] == 0.01
    assert re.search(r"tau_max / k_e +1.25 +1 +1.25", outcome.out)
    assert "impossible" in outcome.err
    data = cli("hardware", "--hardware", "mine.toml", "--json").json
    assert data["tau_max"]["ratio"] == {"formula": "tau_max / k_e", "value": 1.25, "default": 1}
    assert data["puck_inertia"]["suggested"] == pytest.approx(3e-5)


def test_rescale_writes_a_chain_for_the_new_robot_and_names_what_differs(cli):
    Path("mine.toml").write_text("puck_mass = 1\npuck_inertia = 3e-4\nk_e = 0.12\ntau_max = 0.12")
    data = cli("rescale", "walker", "--hardware", "mine.toml", "-o", "new.json", "--json").json
    (difference,) = data["differences"]
    assert (difference["parameter"], difference["matching"]) == ("hinge_damping", pytest.approx(0.08))
    chain = load_chain("new.json")
    assert (chain.hardware().puck_mass, chain.drive.amplitude) == pytest.approx((1, 0.32))
    assert "--hardware: is missing" in cli("rescale", "walker").err
    assert cli("rescale", "new.json", "--hardware", "mine.toml", "-o", "new.json").code == 2


def test_other_commands_point_to_an_implausible_robot(cli):
    Path("mine.toml").write_text("bar_length = 0.0375\npuck_radius = 0.015")
    assert "'morphchain hardware mine.toml'" in cli("inspect", "u", "--hardware", "mine.toml").err
    assert not cli("inspect", "u", "--hardware", "realistic").err


def test_the_values_of_single_parts_are_listed_and_written(cli):
    failure = 'failures = [{ unit = 3, kind = "motor", time = 20 }]'
    Path("a.toml").write_text(f"{failure}\n[units.5]\nmotor_gain = 0.8\n[pucks.2]\npuck_mass = 0.13")
    Path("b.toml").write_text('[units.5]\nencoder_offset = "2 deg"\n[bars.0]\nbar_length = 0.09')
    expected = {
        "failures": [{"unit": 3, "kind": "motor", "time": 20}],
        "units": {"5": {"motor_gain": 0.8, "encoder_offset": pytest.approx(0.0349066)}},
        "pucks": {"2": {"puck_mass": 0.13}},
        "bars": {"0": {"bar_length": 0.09}},
    }
    assert tomllib.loads(cli("hardware", "a.toml", "b.toml").out) == expected
    data = cli("hardware", "a.toml", "b.toml", "-o", "both.toml", "--json").json
    assert {name: data[name] for name in expected} == expected
    assert tomllib.loads(Path("both.toml").read_text("utf-8")) == expected
