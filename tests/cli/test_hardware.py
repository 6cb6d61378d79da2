from pathlib import Path

from morphchain.learning.tasks import load_task
from morphchain.models.chain_file import load_chain
from morphchain.models.hardware import Hardware


def test_an_untouched_file_leaves_a_tasks_figures_in_force(cli):
    cli("hardware", "-o", "robot.toml")
    cli("learn", "letter-e", "--epochs", 1, "--hardware", "robot.toml", "-o", "e.json")
    assert load_chain("e.json").task.hardware.given() == load_task("letter-e").hardware.given()


def test_a_chosen_figure_is_kept_even_at_its_default_and_any_can_be_uncommented(cli):
    Path("mine.toml").write_text("tau_max = 0.012")
    cli("hardware", "mine.toml", "-o", "robot.toml")
    assert Hardware.load("robot.toml").given() == {"tau_max": 0.012}
    lines = Path("robot.toml").read_text(encoding="utf-8").splitlines()[1:]
    Path("all.toml").write_text("\n".join(line.removeprefix("# ") for line in lines), encoding="utf-8")
    assert Hardware.load("all.toml").given() == Hardware().model_dump()
