import pytest

from morphchain.errors import InputError
from morphchain.learning.tasks import bundled_tasks, load_task
from morphchain.learning.train import learn
from morphchain.models.task import Task


@pytest.mark.parametrize("name", bundled_tasks())
def test_every_bundled_task_is_learned(name):
    assert learn(load_task(name)).success


def test_names_take_any_case_and_near_misses_are_suggested():
    assert load_task("U") == load_task("u")
    with pytest.raises(InputError, match="did you mean 'one-way'"):
        load_task("oneway")
    with pytest.raises(InputError, match="no such file"):
        load_task("missing.toml")


def test_a_mistake_names_the_file_and_the_field(tmp_path):
    (tmp_path / "task.toml").write_text("units = 2\ncoupling = 'a'\n[learning]\nrat = 1\n")
    with pytest.raises(InputError, match=r"task\.toml: learning: .*did you mean 'rate'"):
        load_task(tmp_path / "task.toml")


def test_a_task_may_name_a_hardware_file_beside_it(tmp_path):
    task = tmp_path / "task.toml"
    task.write_text(
        "units = 2\ncoupling = 'p'\nhardware = 'robot.toml'\n"
        "[[targets]]\ninputs = { 1 = 0.1 }\noutputs = { 2 = 0.1 }\n"
    )
    with pytest.raises(InputError, match=r"task\.toml: hardware: .*robot\.toml: .*no such file"):
        load_task(task)
    (tmp_path / "robot.toml").write_text("delay = 0.005")
    assert load_task(task).hardware.given() == {"delay": 0.005}


@pytest.mark.parametrize(
    ("learning", "message"),
    [
        ({"rule": "binary"}, "coupling 'a'"),
        ({"stability": "multistable"}, "needs k_star"),
        ({"rule": "adjoint", "k_star": {1: -0.1}}, "monostable"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(learning, message):
    with pytest.raises(InputError, match=message):
        Task(units=2, coupling="p", learning=learning, targets=[{"inputs": {1: 1}, "outputs": {2: 1}}])
