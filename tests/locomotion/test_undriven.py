"""Chains and rings that move with no drive, and the gait of any trajectory."""

from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc
from morphchain.engine.rollout import rollout
from morphchain.locomotion.plan import plan_walk

RING = mc.Chain.uniform(12, k_a=0.1, closed=True)
CRAWLER = replace(mc.Chain.uniform(7, k_o=0.05, k_a=0.3), drive=mc.Drive(amplitude=0))


@pytest.fixture(scope="module")
def crawl():
    return mc.walk(CRAWLER, backend="planar")


def crossing_period(run):
    """The mean time between the middle hinge's rises through its mean, in the run's second half."""
    late = run.time > run.time[-1] / 2
    angle = run.angles[late, 3] - run.angles[late, 3].mean()
    return np.diff(run.time[late][1:][(angle[:-1] < 0) & (angle[1:] >= 0)]).mean()


def test_a_chain_starts_by_itself_and_is_measured_by_its_own_period(crawl):
    gait = crawl.gait
    assert gait.steady
    # This chain alternates between two unlike strokes, so it repeats after two swings of a hinge.
    assert gait.cycle_time == pytest.approx(2 * crossing_period(crawl.trajectory), rel=0.005)
    assert gait.motion_period == pytest.approx(gait.cycle_time)
    assert not crawl.trajectory.drive_torques.any()


def test_cycles_and_warmup_count_its_own_periods(crawl):
    longer = mc.walk(CRAWLER, cycles=30, warmup=20, backend="planar")
    assert len(longer.gait.distances) == 30
    extra = longer.trajectory.time[-1] - crawl.trajectory.time[-1]
    assert extra / crawl.gait.cycle_time == pytest.approx(50 - 12, abs=1.5)


@pytest.mark.parametrize("chain", [RING, CRAWLER])
def test_the_disturbance_is_small_and_seeded(chain):
    starts = [plan_walk(chain, seed=seed).run.scene.start_angles for seed in (0, *range(30))]
    assert np.array_equal(starts[0], starts[1])
    assert not np.array_equal(starts[1], starts[2])
    assert 0.015 < np.abs(starts).max() <= 0.02


def test_a_ring_rolls_steadily_the_way_that_k_a_sets():
    rolled = mc.walk(RING, backend="planar")
    run = rolled.trajectory
    late = len(run.time) // 2
    assert rolled.gait.steady
    assert rolled.gait.speed == pytest.approx(
        np.polyfit(run.time[late:], run.centre[late:, 0], 1)[0], rel=0.01
    )
    assert rolled.gait.lengths_per_cycle == pytest.approx(rolled.gait.distance_per_cycle / (12 * 0.075))
    mirrored = mc.walk(replace(RING, k_a=-RING.k_a), backend="planar")
    assert mirrored.gait.speed == pytest.approx(-rolled.gait.speed, rel=0.05)


def test_a_ring_that_never_repeats_is_steady_only_if_it_rolls_evenly():
    rolled = mc.walk(mc.Chain.uniform(8, k_a=0.1, closed=True), backend="planar")
    assert (rolled.gait.steady, rolled.gait.periodic) == (True, False)
    run = rolled.trajectory
    surging = replace(run, positions=run.positions + 0.1 * np.sin(0.3 * run.time)[:, None, None] * [1, 0])
    assert mc.measure_gait(surging).kind == "chaotic"


def test_a_chain_that_comes_to_rest_is_stalled():
    gait = mc.walk("walker", {"amplitude": 0}, backend="planar").gait
    assert (gait.kind, gait.motion_period, len(gait.distances)) == ("stalled", None, 10)


def test_a_drive_locks_the_motion_only_near_its_own_frequency(crawl):
    own = crawl.gait.cycle_time  # two strokes
    drive = mc.Drive(amplitude=0.002, wavelength=4, frequency=1.4 / own)
    far = mc.walk(CRAWLER, drive, warmup=40, backend="planar").gait
    assert far.motion_period == pytest.approx(own, rel=0.05)
    assert far.period is None
    drive = drive.replace(amplitude=0.005, frequency=2.06 / own)
    near = mc.walk(CRAWLER, drive, warmup=80, backend="planar").gait
    assert near.motion_period == pytest.approx(2 * near.cycle_time, rel=0.005)
    assert near.period in (1, 2)


def test_a_frequency_with_no_amplitude_is_warned_of():
    with pytest.warns(UserWarning, match="frequency does nothing"):
        mc.walk(CRAWLER, {"frequency": 1}, backend="planar")


@pytest.mark.parametrize("chain", ["walker", CRAWLER])
def test_a_stored_walk_is_measured_as_it_was(chain, tmp_path):
    walked = mc.walk(chain, cycles=4, backend="planar")
    mc.save_trajectory(walked.trajectory, tmp_path / "run.npz")
    assert mc.measure_gait(tmp_path / "run.npz") == walked.gait
    assert len(mc.measure_gait(walked.trajectory, cycles=2).distances) == 2


def test_a_simulation_of_ones_own_has_a_gait():
    walked = mc.walk(backend="planar")
    command = mc.Command(external={4: lambda time: 0.032 * np.sin(np.pi / 2 * time)})
    run = mc.simulate(walked.trajectory.scene, 41, command, backend="planar")
    for gait in (mc.measure_gait(run), mc.measure_gait(run, period=4)):
        assert gait.steady
        assert gait.cycle_time == pytest.approx(4, rel=1e-3)
        assert gait.speed == pytest.approx(walked.gait.speed, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 0}, "period"),
        ({"period": 99}, "period"),
        ({"cycles": 99}, "too few"),
        ({"warmup": -1}, "at least"),
    ],
)
def test_what_cannot_be_measured_is_refused(crawl, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.measure_gait(crawl.trajectory, **options)


def test_a_planned_walk_can_run_in_a_batch():
    chain = mc.learn("walker").chain
    plans = [plan_walk(chain, mc.Drive(amplitude=amplitude), cycles=2) for amplitude in (0.03, 0.035)]
    for index, run in rollout([plan.run for plan in plans], "planar"):
        assert (
            plans[index].measure(run) == mc.walk(chain, plans[index].drive, cycles=2, backend="planar").gait
        )


def test_a_sweep_takes_a_ring():
    table = mc.sweep({"vary": {"k_a_scale": [-1, 0, 1]}, "backend": "planar"}, RING, workers=1)
    assert table["gait"].tolist() == ["steady", "stalled", "steady"]
    assert table["speed"] == pytest.approx([0.215, 0, -0.215], abs=0.01)
    assert np.isnan(table["motion_period"]).tolist() == [False, True, False]


def test_a_search_of_stiffnesses_alone_speeds_a_chain_up(crawl, unconfirmed):
    search = {"stiffness": 0.05, "generations": 2, "population": 4, "robots": 1, "cycles": 4}
    best = mc.optimize(CRAWLER, search=search, workers=1)
    assert best.chain.drive.amplitude == 0
    assert abs(mc.walk(best.chain, backend="planar").gait.speed) > 1.1 * abs(crawl.gait.speed)
    with pytest.raises(mc.InputError, match="stiffnesses alone"):
        mc.optimize(mc.Chain.uniform(8, closed=True))


def test_a_search_frees_the_stiffnesses_of_a_chain_with_no_drive_by_default(unconfirmed):
    start = mc.learn("crawler").chain
    search = {"generations": 1, "population": 4, "robots": 1, "cycles": 2}
    best = mc.optimize(start, search=search, workers=1).chain
    assert best.drive.amplitude == 0
    assert 0 < np.abs(best.k_o - start.k_o).max() <= 0.1 * np.abs(start.gains()).max()


def test_the_command_reports_the_own_period(cli, crawl):
    mc.save_chain(CRAWLER, "crawler.json")
    assert (
        f"{crawl.gait.cycle_time:.3f} s, with no drive"
        in cli("walk", "crawler.json", "--backend", "planar").out
    )
    driven = cli("walk", "crawler.json", "--amplitude", 0.001, "--frequency", 0.8, "--backend", "planar")
    assert "beside the drive's 1.250 s: not locked" in driven.out
