import math

import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.models.hardware import Hardware
from morphchain.models.spread import around, check_ranges, randomize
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


def test_randomised_figures_fill_their_ranges():
    rng, ranges = np.random.default_rng(0), around(Hardware(), 0.05)
    masses = [randomize(Hardware(), ranges, rng).puck_mass for _ in range(200)]
    assert (min(masses), max(masses)) == pytest.approx((0.095, 0.105), abs=3e-4)


def test_ranges_are_checked_as_figures():
    assert check_ranges(Hardware(), {"Tilt": (0, "2 deg")}) == {"tilt": (0, math.radians(2))}
    for ranges in ({"mass": (1, 2)}, {"k_e": (2, 1)}, {"k_e": (-1, 1)}, {"k_e": 1}):
        with pytest.raises(InputError):
            check_ranges(Hardware(), ranges)
