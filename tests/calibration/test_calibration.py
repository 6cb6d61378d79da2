"""Fits to logs that other engines make with known parameters."""

import numpy as np
import pytest

from benchmarks.calibration import cut, from_mujoco, from_pybullet, mujoco_release, noisy
from morphchain.calibration.calibrating import USUAL, calibrate
from morphchain.errors import InputError
from morphchain.files.angle_log import AngleLog
from morphchain.models.chain import Chain
from morphchain.models.chain_file import save_chain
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
    assert result.released_at == pytest.approx(0.3, abs=0.01) and not result.mid_swing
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


def test_table_drag_comes_back_from_mujoco():
    truth = TRUTH.replace(table_drag=0.06)
    result = calibrate(noisy(mujoco_release(truth, START, 2.5), 0), fit=[*USUAL, "table_drag"])
    assert_recovered(result, truth, (*JOINT, "table_drag"))


def test_one_clamped_hinge_cannot_tell_its_own_damping_from_the_tables_drag():
    truth = TRUTH.replace(hinge_damping=5e-4, hinge_friction=0, table_drag=0.06, tilt=0)
    log = noisy(mujoco_release(truth, np.array([0.5]), 2.0, heading=0.0), 0)
    result = calibrate(log, hardware=truth, fit="hinge_damping,table_drag", clamped=True)
    assert result.fits and result.undetermined == ("hinge_damping", "table_drag")
    assert result.figures["table_drag"].confounded_with == ("hinge_damping",)


@pytest.mark.parametrize(("tilt", "is_given"), [(0.0, False), (0.015, False), (0.015, True)])
def test_a_clamped_chain_on_a_level_or_sloping_table(tilt, is_given):
    truth = TRUTH.replace(tilt=tilt)
    log = noisy(mujoco_release(truth, START[:2], 2.0, heading=-0.8), 0)
    known = {"table_friction": 0} | ({"tilt": tilt} if is_given else {})
    result = calibrate(log, hardware=known, fit=[*JOINT, "puck_mass"], clamped=True)
    assert_recovered(result, truth, (*JOINT, "puck_mass"))
    assert result.tilt == pytest.approx(tilt, rel=0.05)
    assert ("tilt" in result.hardware.given()) == is_given


def test_a_lightly_damped_swing_that_is_caught_midway_follows_the_closed_form():
    inertia = 0.03 * 0.075**2 + 3e-5
    decay = 0.2
    frequency = np.sqrt(0.012 / inertia - decay**2)
    time = np.arange(1000) / 100
    angle = 0.3 * np.exp(-decay * time) * np.sin(frequency * time + 0.4)
    known = {"table_friction": 0, "tilt": 0}
    result = calibrate(
        AngleLog(time, angle[:, None]), hardware=known, fit=["hinge_damping", "puck_mass"], clamped=True
    )
    assert result.fits
    assert result.hardware.puck_mass == pytest.approx(0.03, rel=0.005)
    assert result.hardware.hinge_damping == pytest.approx(2 * decay * inertia, rel=0.005)


def test_a_free_chain_may_be_swinging_and_spinning_when_its_log_starts():
    truth = TRUTH.replace(hinge_damping=6e-4, hinge_friction=1e-4)
    log = cut(noisy(mujoco_release(truth, START[:3], 2.7, spin=1.5), 0), 100)
    result = calibrate(log, hardware={"table_friction": 0}, fit=[*JOINT, "puck_mass"])
    assert result.mid_swing and result.released_at == 0
    assert_recovered(result, truth, (*JOINT, "puck_mass"))


def test_a_ring_is_refused_before_its_log_is_read():
    with pytest.raises(InputError, match="a ring cannot be calibrated"):
        calibrate("no such log.csv", chain=Chain.uniform(8, closed=True))


def test_files_stand_for_the_log_the_chain_and_the_hardware(exact, tmp_path):
    table = np.column_stack([exact.time, exact.angles])
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header="time_s,q1,q2,q3,q4")
    save_chain(Chain.uniform(4), tmp_path / "chain.json")
    TRUTH.replace(hinge_damping=0.02).save(tmp_path / "known.toml")
    with pytest.warns(UserWarning, match="read as radians"):
        result = calibrate(
            tmp_path / "log.csv",
            chain=tmp_path / "chain.json",
            hardware=tmp_path / "known.toml",
            fit=["hinge_damping"],
        )
    assert result.hardware.hinge_damping == pytest.approx(TRUTH.hinge_damping, rel=0.01)
    assert result.hardware.hinge_friction == TRUTH.hinge_friction


@pytest.mark.parametrize(("length", "mass", "torque"), [(0.5, 1 / 8, 1 / 32), (4, 100, 16), (1, 0.1, 10)])
def test_a_robot_of_another_size_is_fitted_in_its_own_units(exact, length, mass, torque):
    """The log of a similar robot is the same, with its time stretched by √(m L² / k_e)."""
    time = length * np.sqrt(mass / torque)
    known = {"bar_length": 0.075 * length, "puck_radius": 0.03 * length, "k_e": 0.012 * torque}
    weighed = {"puck_mass": 0.1 * mass} if time != 1 else {}
    log = noisy(exact, 0)
    result = calibrate(AngleLog(time * log.time, log.angles), hardware=known | weighed)
    truth = Hardware(
        hinge_damping=TRUTH.hinge_damping * torque * time,
        hinge_friction=TRUTH.hinge_friction * torque,
        puck_mass=0.1 * mass,
    )
    assert_recovered(result, truth, (*JOINT, "puck_mass"))
    assert result.released_at == pytest.approx(0.3 * time, rel=0.03)
    assert result.hardware.puck_inertia == pytest.approx(3e-5 * mass * length**2, rel=0.5)


def test_a_long_rest_is_no_reason_to_refuse_a_log(exact):
    time = np.arange(13_000) / 100
    angles = exact.angles[np.arange(len(time)).clip(max=len(exact.time) - 1)]
    result = calibrate(
        AngleLog(time, angles), hardware=TRUTH.replace(hinge_damping=0.02), fit="hinge_damping"
    )
    assert result.hardware.hinge_damping == pytest.approx(TRUTH.hinge_damping, rel=0.01)
    assert result.logs[0].time[-1] < 10


def test_of_a_long_motion_the_first_part_is_fitted(exact, monkeypatch):
    monkeypatch.setattr("morphchain.calibration.samples.MAX_SECONDS", 0.5)
    with pytest.warns(UserWarning, match="--start and --end choose"):
        result = calibrate(exact, hardware=TRUTH.replace(hinge_damping=0.02), fit="hinge_damping")
    assert result.hardware.hinge_damping == pytest.approx(TRUTH.hinge_damping, rel=0.01)
    assert result.logs[0].time[-1] < 0.6


def test_start_and_end_choose_one_release_of_two(exact):
    log = noisy(exact, 0)
    rows = len(log.time)
    angles = np.vstack([-log.angles, log.angles, -log.angles])
    start = rows / 100
    result = calibrate(
        AngleLog(np.arange(3 * rows) / 100, angles),
        hardware=TRUTH,
        fit=JOINT,
        start=start,
        end=2 * start - 0.02,
    )
    assert_recovered(result, TRUTH)
    assert result.released_at == pytest.approx(start + 0.3, abs=0.01)
