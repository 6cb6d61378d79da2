import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.locomotion.search.space import GaitSpace, peak_torque

CHAIN = mc.Chain.uniform(6, k_o=0.02)
SHORT = {"cycles": 1, "warmup": 0, "backend": "planar"}


def torques(drive, chain=CHAIN, **options):
    """The times at which the recorded drive's torques were sampled, (T, 1), and those torques."""
    run = mc.walk(chain, drive, **SHORT, **options).trajectory
    return run.time[1:, None] - run.scene.hardware.timestep, run.drive_torques[1:]


@pytest.mark.parametrize("chain", [CHAIN, mc.Chain.uniform(3), mc.Chain.uniform(6, closed=True)])
@pytest.mark.parametrize("wavelength", [4, -3])
def test_a_wave_travels_along_every_unit(chain, wavelength):
    time, found = torques({"wavelength": wavelength}, chain)
    places = np.arange(chain.units) / wavelength
    assert found == pytest.approx(0.03 * np.sin(2 * np.pi * (0.25 * time - places)), abs=1e-12)


@pytest.mark.parametrize(("more", "scale"), [({}, 1), ({"amplitude": 0.01}, 0.5)])
def test_each_unit_has_its_own_amplitude_and_phase(more, scale):
    time, found = torques({"units": [5, 2], "amplitudes": [0.02, 0.01], "phases": [0, "90 deg"], **more})
    assert found[:, [4]] == pytest.approx(scale * 0.02 * np.sin(np.pi / 2 * time), abs=1e-12)
    assert found[:, [1]] == pytest.approx(scale * 0.01 * np.cos(np.pi / 2 * time), abs=1e-12)
    assert not found[:, [0, 2, 3, 5]].any()


def test_a_signal_of_ones_own_is_delayed_along_the_wave():
    time, found = torques({"units": [1, 2], "wavelength": 4}, signal=lambda time: 0.002 * time)
    assert found[:, :2] == pytest.approx(0.002 * (time - [0, 1]).clip(0), abs=1e-9)


def test_new_settings_replace_those_that_they_outdate():
    drive = mc.Drive(units=[1, 3], amplitudes=[0.01, 0.02], phases=[0, 1])
    assert drive.updated(mc.Drive(unit=2)).pattern(6) == {2: (1, 0)}
    assert drive.updated(mc.Drive(units=[4, 5, 6])).pattern(6) == dict.fromkeys((4, 5, 6), (1, 0))
    assert drive.updated(mc.Drive(wavelength=4)).pattern(6) == {1: (0.5, 0), 3: (1, -np.pi)}


def test_only_a_drive_of_several_units_needs_version_2(tmp_path):
    path = tmp_path / "chain.json"
    for drive, version in ((mc.Drive(amplitude=0), 1), (mc.Drive(units=[2, 6], amplitudes=[0.01, 0.02]), 2)):
        mc.save_chain(replace(CHAIN, drive=drive), path)
        stored = json.loads(path.read_text())
        assert (stored["format_version"], "units" in stored["drive"]) == (version, version == 2)
        assert mc.load_chain(path).drive.model_dump() == drive.model_dump()


@pytest.mark.parametrize("drive", [{"units": [2, 7]}, {"phases": [0, 1]}])
def test_a_chain_refuses_a_drive_that_does_not_fit(drive):
    with pytest.raises(mc.InputError, match=r"no unit 7|2 values for 6"):
        replace(CHAIN, drive=mc.Drive(**drive))


def test_a_sweep_varies_a_wave_and_single_units(cli):
    flags = ("--backend", "planar", "--cycles", 2, "--workers", 1, "--drive-unit", "2,4")
    cases = {
        ("wavelength=3,-5",): {"wavelength": -5},
        ("phase_4=0,1", "amplitude_2=0.01"): {"phases": [0, 1], "amplitudes": [0.01, 0.032]},
    }
    for index, (vary, last) in enumerate(cases.items()):
        outcome = cli("sweep", *flags, *(f"--vary={each}" for each in vary), "-o", f"{index}.csv")
        assert outcome.code == 0, outcome.err
        table = np.genfromtxt(Path(f"{index}.csv"), delimiter=",", names=True)
        alone = mc.walk(drive={"units": [2, 4], **last}, cycles=2, backend="planar").gait
        assert table["speed"][-1] == pytest.approx(alone.speed, rel=1e-6)


@pytest.mark.parametrize(
    "drive", [mc.Drive(wavelength=-5), mc.Drive(units=[2, 5], amplitudes=[0.03, 0.01], phases=[0, -2])]
)
def test_a_search_starts_from_the_pattern_and_changes_it_within_the_peak(drive):
    space = GaitSpace(CHAIN, drive, mc.Search(signal="sine"), 0.03)
    assert torques(space.design(space.start()).drive)[1] == pytest.approx(torques(drive)[1], abs=1e-5)
    other = space.design(space.random_point(np.random.default_rng(0))).drive
    assert other.pattern(6).keys() == drive.pattern(6).keys()
    assert other.pattern(6) != drive.pattern(6)
    assert np.abs(torques(other)[1]).max() <= peak_torque(other) <= 0.03


def test_flags_take_lists(cli):
    flags = ("--drive-unit", "1-2,5", "--amplitude", "0.01,0.02,0", "--phase", "0,90deg,-1")
    drive = cli("walk", *flags, "--backend", "planar", "--cycles", 1, "--json").json["drive"]
    assert (drive["units"], drive["amplitude"], drive["phases"]) == ([1, 2, 5], 0.02, [0, np.pi / 2, -1])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--drive-unit 2,2", "twice"),
        ("--drive-unit 2-9", "no unit 9"),
        ("--drive-unit two", "names no units"),
        ("--amplitude 0.01,0.02", "2 values for 5"),
        ("--drive-unit 2,4 --phase 0,90", "90 deg"),
        ("--drive-unit 2 --wavelength 4", "needs several"),
        ("--wavelength 0", "wavelength"),
    ],
)
def test_bad_flags_are_refused(cli, flags, message):
    outcome = cli("walk", *flags.split())
    assert outcome.code == 2
    assert message in " ".join(outcome.err.split())
