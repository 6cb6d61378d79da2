"""Fits to logs that other engines make with known figures."""

import numpy as np
import pytest

from benchmarks.calibration import from_mujoco, from_pybullet, mujoco_release, noisy
from morphchain.calibration.calibrating import USUAL, calibrate
from morphchain.errors import InputError
from morphchain.files.angle_log import AngleLog
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

TRUTH = Hardware(hinge_damping=0.005, hinge_friction=4e-4, table_friction=0)
START = np.array([0.6, -0.4, 0.7, 0.3])
JOINT = ("hinge_damping", "hinge_friction")


@pytest.fixture(scope="module")
def exact():
    return mujoco_release(TRUTH, START, 2.5)


def assert_recovered(result, truth, names=JOINT):
    assert result.fits
    for name in names:
        found = result.figures[name]
        assert found.determined and getattr(result.hardware, name) == found.value
        assert found.value == pytest.approx(getattr(truth, name), rel=0.1)
        assert abs(found.value - getattr(truth, name)) < 3.5 * found.uncertainty


@pytest.mark.parametrize("seed", range(4))
def test_damping_friction_and_mass_come_back_from_mujoco(seed):
    truth, log = from_mujoco(seed)
    result = calibrate(noisy(log, seed))
    assert_recovered(result, truth, (*JOINT, "puck_mass"))
    assert result.released_at == pytest.approx(0.3, abs=0.01)
    assert result.noise == pytest.approx(0.002, rel=0.15)


def test_table_friction_comes_back_from_pybullet():
    truth, log = from_pybullet(3)
    result = calibrate(noisy(log, 3))
    assert_recovered(result, truth)
    found = result.figures["table_friction"]
    assert found.determined and abs(found.value - truth.table_friction) < 2 * found.uncertainty


def test_uncertainties_match_the_scatter_over_noise(exact):
    fits = [calibrate(noisy(exact, seed, 0.01), hardware=TRUTH, fit=JOINT).figures for seed in range(12)]
    for name in JOINT:
        scores = [(fit[name].value - getattr(TRUTH, name)) / fit[name].uncertainty for fit in fits]
        assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_a_log_may_begin_after_the_release(exact):
    log = noisy(exact, 0)
    result = calibrate(AngleLog(log.time[45:], log.angles[45:]))
    assert result.released_at == pytest.approx(-0.15, abs=0.03)
    assert_recovered(result, TRUTH)


def test_running_motors_must_be_named():
    chain = Chain.uniform(4, k_o=0.05, k_p=-0.01, k_a=0.015)
    log = noisy(mujoco_release(TRUTH, START, 1.5, chain), 0)
    result = calibrate(log, chain=chain)
    assert_recovered(result, TRUTH)
    assert result.figures["delay"].value < 0.002
    assert not calibrate(log).fits


def test_nothing_sets_the_scale_if_the_skeleton_is_unknown_too(exact):
    result = calibrate(noisy(exact, 0), fit=[*USUAL, "k_e", "tau_max"])
    assert set(result.undetermined) == {*JOINT, "puck_mass", "puck_inertia", "k_e", "tau_max"}
    assert {*JOINT, "puck_mass"} <= set(result.figures["k_e"].confounded_with)
    assert result.figures["tau_max"].confounded_with == ()
    assert result.hardware.k_e == 0.012 and result.hardware.hinge_damping == 0.008


def test_a_weighed_puck_sets_the_scale_instead(exact):
    start = Hardware(k_e=0.03)
    result = calibrate(noisy(exact, 0), hardware=start, fit=[*JOINT, "table_friction", "k_e"])
    assert_recovered(result, TRUTH, (*JOINT, "k_e"))


def test_one_hinge_cannot_tell_its_own_friction_from_the_tables():
    result = calibrate(noisy(mujoco_release(TRUTH, np.array([0.4]), 3.0), 0))
    assert "hinge_friction" in result.figures["table_friction"].confounded_with
    assert result.figures["hinge_damping"].determined


def test_a_log_of_noise_is_refused():
    with pytest.raises(InputError, match="no hinge moves"):
        calibrate(noisy(AngleLog(np.arange(200) / 100, np.full((200, 3), 0.4)), 0))
