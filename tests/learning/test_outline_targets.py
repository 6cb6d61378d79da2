import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn
from morphchain.models.chain_file import load_chain, save_chain


@pytest.fixture
def load(tmp_path):
    def call(target, units=7):
        (tmp_path / "corner.csv").write_text("0,4\n0,0\n4,0\n")
        plain = "[[targets]]\ninputs = { 1 = 0.5 }\noutputs = { 2 = 0.5 }"
        text = f"units = {units}\ncoupling = 'aa'\n{plain}\n[[targets]]\n{target}"
        (tmp_path / "task.toml").write_text(text)
        return load_task(tmp_path / "task.toml")

    return call


def test_an_outline_beside_the_task_becomes_plain_angles(load, tmp_path):
    task = load("Outline = 'corner.csv'\ninputs = [4]")
    assert task.target_names() == ["target 1", "corner"]
    assert task.targets[1].inputs == {4: pytest.approx(np.pi / 2, abs=0.01)}
    assert task.targets[1].outputs == pytest.approx(dict.fromkeys([1, 2, 3, 5, 6, 7], 0), abs=0.01)
    save_chain(learn(task).chain, tmp_path / "chain.json")
    (tmp_path / "corner.csv").unlink()
    assert load_chain(tmp_path / "chain.json").task.targets == task.targets


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("outline = 'missing.csv'", "no such file"),
        ("outline = 3", "outline: should"),
        ("outline = 'corner.csv'\noutputs = { 2 = 1 }", "remove outputs"),
        ("outline = 'corner.csv'\ninputs = { 2 = 1 }", r"inputs = \[3\]"),
        ("outline = 'corner.csv'\ninputs = [9]", "no unit 9"),
        ("outline = 'corner.csv'\nmax_angle = '2 deg'", "over max_error"),
        ("outline = 'corner.csv'\nmax_angel = 1", "did you mean 'max_angle'"),
    ],
)
def test_a_mistake_names_the_file_and_the_target(load, target, message):
    with pytest.raises(InputError, match=rf"task\.toml: targets\[2\]: .*{message}"):
        load(target)


def test_a_target_names_its_columns_and_flips_y(tmp_path):
    (tmp_path / "up.csv").write_text("0,4\n0,0\n4,0\n")
    (tmp_path / "down.csv").write_text("n,v,u\n7,-4,0\n8,0,0\n9,0,4\n")
    (tmp_path / "t.toml").write_text(
        'units = 6\ncoupling = "a"\n[[targets]]\noutline = "up.csv"\nmax_error = 0.2\n'
        '[[targets]]\noutline = "down.csv"\nmax_error = 0.2\ncolumns = ["u", 2]\nflip_y = true\n'
    )
    up, down = load_task(tmp_path / "t.toml").targets
    assert down.outputs == pytest.approx(up.outputs)
