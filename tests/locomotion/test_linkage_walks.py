"""Stars and honeycombs on the wall and on terrain."""

import re

import numpy as np
import pytest

import morphchain as mc
from morphchain.locomotion.report import walk_lines

PLANAR = {"backend": "planar"}
PATCH = mc.Chain.uniform(linkage="honeycomb:2x2", k_a=0.15)


@pytest.fixture(scope="module")
def shuffle():
    return mc.walk(PATCH, cycles=4, **PLANAR)


def test_a_honeycomb_walks_with_no_drive_and_a_sweep_repeats_it(shuffle):
    run = shuffle.trajectory
    late = run.time > 15
    assert shuffle.gait.steady and not run.drive_torques.any()
    assert shuffle.speed == pytest.approx(np.polyfit(run.time[late], run.centre[late, 0], 1)[0], rel=0.03)
    passive = mc.Chain.uniform(linkage="honeycomb:2x2")
    table = mc.sweep({"vary": {"k_a": [0, 0.15]}, "cycles": 4, **PLANAR}, passive, workers=1)
    assert table["speed"] == pytest.approx([0, shuffle.speed], abs=1e-5)


def test_a_drawn_linkage_is_rescaled_with_its_bars(shuffle):
    pucks = shuffle.trajectory.positions[0]
    drawing = {"pucks": pucks, "bars": PATCH.topology.bar_pucks}
    chain = mc.Chain.uniform(linkage=drawing, k_a=0.15)
    twice = {"bar_length": 0.15, "puck_radius": 0.06, "puck_mass": 0.025, "gravity": 2 * 9.78}
    speeds = [mc.walk(each, cycles=2, **PLANAR).speed for each in (chain, mc.rescale(chain, twice))]
    assert speeds[1] == pytest.approx(2 * speeds[0], rel=0.01) and abs(speeds[0]) > 0.002


def test_the_report_tells_rolling_from_shuffling(shuffle):
    def turns(result):
        return float(re.search(r"Rolled by: +(\S+) turns", "\n".join(walk_lines(result)))[1])

    wheel = mc.walk(mc.Chain.uniform(12, k_a=0.1, closed=True), cycles=4, **PLANAR)
    first_bar = np.diff(wheel.trajectory.positions[:, :2], axis=1)[:, 0] @ (1, 1j)
    spin = np.polyfit(wheel.trajectory.time[-1000:], np.unwrap(np.angle(first_bar))[-1000:], 1)[0]
    assert turns(shuffle) == 0
    assert turns(wheel) == pytest.approx(spin * 4 * wheel.gait.cycle_time / (2 * np.pi), rel=0.1)


def test_a_linkage_that_wanders_is_judged_over_more_than_a_few_swings():
    gait = mc.walk(mc.Chain.uniform(linkage="honeycomb:1x3", k_a=0.15), **PLANAR).gait
    assert (gait.kind, gait.cycle_time) == ("chaotic", pytest.approx(4))


def test_a_honeycomb_crosses_a_low_step_and_not_a_high_one():
    table = mc.sweep({"vary": {"step_height": [0.002, 0.5]}, **PLANAR}, PATCH, workers=1)
    assert table["outcome"].tolist() == ["crossed", "stuck"]


def test_a_driven_star_has_trials_and_a_search(unconfirmed):
    star = mc.Chain.uniform(linkage="star:3x2", k_o=0.02)
    drive = {"wavelength": 3, "amplitude": 0.02, "frequency": 0.5}
    trials = mc.walk_trials(star, 3, drive=drive, cycles=2, workers=1, **PLANAR)
    assert np.isfinite(trials.table()["speed"]).all()
    search = {"generations": 1, "population": 4, "robots": 1, "cycles": 2, "min_frequency": 0.5}
    best = mc.optimize(star, drive, search=search, workers=1).chain
    assert best.linkage == "star:3x2" and abs(mc.walk(best, cycles=2, **PLANAR).speed) > 0.002
