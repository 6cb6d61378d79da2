import pytest

from morphchain.errors import InputError
from morphchain.learning.tasks import load_task
from morphchain.models.hardware import Hardware, as_hardware, ideal_electronics_note
from morphchain.models.task import Task


def test_a_hardware_file_round_trips_and_marks_each_source(tmp_path):
    hardware = Hardware(puck_mass=0.2, tilt="2 deg")
    hardware.save(tmp_path / "h.toml")
    assert Hardware.load(tmp_path / "h.toml").model_dump() == hardware.model_dump()
    sources = [hardware.describe(name)[2] for name in ("k_e", "bar_length", "puck_mass")]
    assert sources == ["paper", "assumed", "set"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hinge_dampng = 1", "unknown key 'hinge_dampng'; did you mean 'hinge_damping'"),
        ("PUCK_MASS = -1", "puck_mass: should be greater"),
        ("k_e = nan", "k_e: should be a finite number"),
        ("k_e = true", "k_e: true is not a number"),
        ("k_e = 1\nK_E = 2", "twice"),
        ("tilt = 1", 'tilt: 1 looks like degrees.*"1 deg"'),
        ("puck_radius = 0.05", "overlap"),
        ("k_e = 0,012", "not valid TOML.*line 1"),
    ],
)
def test_a_bad_hardware_file_names_the_file_the_field_and_the_fix(tmp_path, text, message):
    (tmp_path / "h.toml").write_text(text)
    with pytest.raises(InputError, match=f"h.toml: .*{message}"):
        Hardware.load(tmp_path / "h.toml")


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"inputs": {"0": 0.1}}, r"targets\[1\].inputs: there is no unit 0; choose one from 1 to 3"),
        ({"outputs": {"4": 0.1}}, "there is no unit 4"),
        ({"outputs": {"1": 0.1}}, "unit 1 is both an input and an output"),
        ({"outputs": {"2": 0.1, "02": 0.2}}, "twice"),
        ({"outputs": {"two": 0.1}}, "not a unit"),
        ({"outputs": {"2": 45}}, r"targets\[1\].outputs.2: 45 looks like degrees"),
        ({"outputs": {}}, "at least 1"),
        ({"nmae": "U"}, "did you mean 'name'"),
    ],
)
def test_a_bad_target_is_refused(target, message):
    with pytest.raises(InputError, match=message):
        Task(units=3, coupling="a", targets=[{"inputs": {1: 0.1}, "outputs": {2: 0.1}} | target])


def test_a_reciprocal_task_cannot_start_non_reciprocal():
    with pytest.raises(InputError, match=r"initial\.k_a"):
        Task(units=2, coupling="P", initial={"k_a": 0.1}, targets=[{"inputs": {1: 1}, "outputs": {2: 1}}])


def test_realistic_is_bundled_and_later_hardware_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.toml").write_text("Delay = 0.03\npuck_mass = 0.2")
    realistic = {"hinge_friction": 2e-4, "control_rate": 100, "delay": 0.01, "encoder_step": 7.7e-4}
    assert as_hardware("realistic").given() == realistic
    assert as_hardware(["realistic", "lab.toml"]).given() == realistic | {"delay": 0.03, "puck_mass": 0.2}
    assert as_hardware(["lab.toml", "realistic"]).given() == realistic | {"puck_mass": 0.2}
    with pytest.raises(InputError, match="did you mean 'realistic'"):
        as_hardware("realistc")
    (tmp_path / "realistic").write_text("delay = 0.5")
    assert as_hardware("realistic").given() == {"delay": 0.5}


def test_a_task_may_name_bundled_hardware(tmp_path):
    (tmp_path / "lab.toml").write_text("delay = 0.03")
    text = 'units = 2\ncoupling = "p"\nhardware = ["realistic", "lab.toml"]\n[[targets]]\n'
    (tmp_path / "task.toml").write_text(text + "inputs = {1 = 0.1}\noutputs = {2 = 0.1}")
    task = load_task(tmp_path / "task.toml")
    assert (task.hardware.control_rate, task.hardware.delay) == (100, 0.03)
    assert task.replace(hardware="realistic").hardware.delay == 0.01


def test_only_ideal_electronics_get_the_note():
    assert "--hardware realistic" in ideal_electronics_note(Hardware(hinge_friction=1e-4))
    assert not ideal_electronics_note(Hardware(delay=0.001))


def test_a_notebook_shows_every_value():
    page = Hardware(puck_mass=0.25)._repr_html_()
    assert "<td>puck_mass</td><td>0.25</td><td>kg</td>" in page
    assert "<td>k_e</td><td>0.012</td>" in page
