"""Each unit's own parameters, from logs that MuJoCo makes of an unequal robot."""

import math
import re

import numpy as np
import pytest

from benchmarks.calibration import mujoco_release, noisy
from morphchain import Chain, Hardware, InputError, calibrate

OWN = {
    1: {"encoder_offset": 0.03, "motor_gain": 0.85, "hinge_damping": 0.004, "hinge_friction": 2e-4},
    2: {"encoder_offset": -0.02, "motor_gain": 1.1, "hinge_damping": 0.006, "hinge_friction": 5e-4},
}
KNOWN = {"table_friction": 0, "pucks": {0: {"puck_mass": 0.1}}}
TRUTH = Hardware(**KNOWN, units=OWN)
CHAIN = Chain.uniform(2, k_o=0.02, k_a=0.008)
BEND = np.array([0.6, -0.5])
JOINT = ("hinge_damping", "hinge_friction")


@pytest.fixture(scope="module")
def passive():
    return noisy(mujoco_release(TRUTH, BEND, 1.5), 0)


@pytest.fixture(scope="module")
def both(passive):
    driven = noisy(mujoco_release(TRUTH, -BEND, 1.0, CHAIN), 1)
    return calibrate([passive, driven], chain=[None, CHAIN], hardware=KNOWN, fit=JOINT, per_unit=True)


def test_each_units_parameters_come_back(both):
    assert both.fits and not both.undetermined and not both.advice
    for unit, values in OWN.items():
        for name, true in values.items():
            found = both.units[unit][name]
            assert abs(found.value - true) < 3.5 * found.uncertainty
        assert both.units[unit]["encoder_offset"].value == pytest.approx(values["encoder_offset"], abs=0.0035)
        assert both.units[unit]["motor_gain"].value == pytest.approx(values["motor_gain"], rel=0.03)
    assert both.hardware.hinge_damping == pytest.approx(0.005, rel=0.03)


def test_the_file_holds_each_units_values_and_the_given_tables(both, tmp_path):
    both.save(tmp_path / "robot.toml")
    stored = Hardware.load(tmp_path / "robot.toml")
    assert stored.pucks == KNOWN["pucks"]
    for unit in OWN:
        assert stored.units[unit] == pytest.approx(
            {name: each.value for name, each in both.units[unit].items()}, rel=1e-5
        )


def test_the_plot_lays_each_hinges_simulation_over_its_log(both):
    from matplotlib.figure import Figure

    dots, line = both.plot(Figure().subplots()).lines[:2]
    assert np.array_equal(dots.get_ydata(), both.logs[0].logged[:, 0])
    assert 0 < np.std(line.get_ydata() - dots.get_ydata()) < 0.003


def test_the_advised_release_determines_what_it_promises(passive):
    first = calibrate(passive, hardware=KNOWN, fit=JOINT, per_unit=True)
    assert {"units.1.motor_gain", "units.2.motor_gain"} <= set(first.undetermined)
    assert "motor_gain" not in first.hardware.units.get(1, {})
    assert "motor_gain of units 1, 2" in first.advice[0]

    bend = [math.radians(float(angle)) for angle in re.findall(r"([+-]\d+)°", first.advice[0])]
    chain = Chain.uniform(2, k_o=float(re.search(r"k_o = ([\d.]+)", first.advice[0])[1]))
    advised = noisy(mujoco_release(TRUTH, np.array(bend), 1.5, chain), 2)
    second = calibrate([passive, advised], chain=[None, chain], hardware=KNOWN, fit=JOINT, per_unit=True)
    assert not second.undetermined


def test_a_uniform_fit_names_offsets_only_if_they_explain_its_misfit():
    alike = Hardware(hinge_damping=0.002, hinge_friction=1e-4, table_friction=0)
    offsets = alike.replace(units={1: {"encoder_offset": "2 deg"}, 2: {"encoder_offset": "1 deg"}})
    log = noisy(mujoco_release(offsets, BEND, 1.5), 0)
    result = calibrate(log, hardware=KNOWN, fit=JOINT)
    assert not result.fits and "encoders' zeros are off" in result.advice[0]

    stated = calibrate(log, hardware=offsets, fit=JOINT)
    assert stated.fits and not stated.advice

    too_heavy = calibrate(
        noisy(mujoco_release(alike.replace(puck_mass=0.3), BEND, 1.5), 0), hardware=KNOWN, fit=JOINT
    )
    assert not too_heavy.fits and not too_heavy.advice


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chain": [CHAIN] * 3}, "there are 3 for 2 logs"),
        ({"chain": [None, Chain.uniform(3)]}, "log 2: has 2 hinges, but the chain has 3"),
        ({"fit": "motor_gain"}, "--per-unit"),
        ({"hardware": {"units": {5: {"motor_gain": 0.8}}}}, "no unit 5"),
        ({"start": 9}, "log 1: start and end leave 0 rows"),
    ],
)
def test_bad_input_is_named(passive, options, message):
    with pytest.raises(InputError, match=message):
        calibrate([passive, passive], **options)
