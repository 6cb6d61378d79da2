from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc
from morphchain.designing.walkers import search
from morphchain.designing.walkers.goal import Goal
from morphchain.designing.walkers.space import SmoothSpace
from morphchain.designing.walkers.waves import learned_wave
from morphchain.locomotion.walking import reciprocal_twin

QUICK = ("--backend", "planar", "--workers", 1)


@pytest.fixture
def little_effort(monkeypatch):
    def effort(goal):
        seconds = 10.0 if goal.terrain else 32.0
        return search._Effort(
            seconds, waves=16, generations=2, robots=1, finalists=1, final_robots=3, vetting_robots=2
        )

    monkeypatch.setattr(search, "_effort", effort)


def space_of(units, closed=False, **figures):
    goal = Goal(units, "right", closed, None, mc.Hardware(**figures))
    return SmoothSpace(learned_wave(goal, np.random.default_rng(0)), goal.hardware)


@pytest.mark.parametrize(("direction", "sign"), [("right", 1), ("left", -1)])
def test_a_designed_chain_walks_from_its_file_and_its_twin_does_not(cli, little_effort, direction, sign):
    designed = cli("design", "--walker", "--units", 7, "--direction", direction, *QUICK, "-o", "w.json")
    assert designed.code == 0 and "On the planar model" in designed.out
    walked = cli("walk", "w.json", "--reciprocal", "--backend", "planar", "--seed", 5, "--json").json
    assert walked["steady"] and sign * walked["speed"] > 0.04
    assert walked["drive"]["amplitude"] == 0
    assert abs(walked["reciprocal"]["speed"]) < 1e-3


def test_a_ring_rolls_the_way_asked_and_keeps_its_hardware(little_effort):
    ticks = []
    found = mc.design(
        walker=True,
        units=10,
        closed=True,
        direction="left",
        hardware={"wall_friction": 0.9},
        backend="planar",
        workers=1,
        progress=lambda done, total: ticks.append(done / total),
    )
    assert found.chain.closed and found.speed < -0.1
    assert found.chain.hardware().wall_friction == 0.9
    assert ticks == sorted(ticks) and ticks[-1] == 1


def test_ground_that_cannot_be_crossed_gives_a_negative_verdict(cli, little_effort):
    result = cli("design", "--walker", "--units", 5, "--terrain", "step:1m", *QUICK, "--json")
    assert result.code == 1 and "does not cross" in result.json["advice"][0]


@pytest.mark.parametrize("timestep", [0.001, 0.003])
def test_every_design_would_stand_a_time_step_nearly_twice_as_long(timestep):
    space = space_of(9, timestep=timestep)
    for point in np.random.default_rng(1).uniform(-1, 1, (10, len(space.start()))):
        mc.Scene(space.design(point), {"timestep": 1.9 * timestep, "hinge_damping": 0})


def test_the_search_starts_from_the_ratios_that_were_learned():
    space = space_of(9)
    learned = space.wave.gains()
    start = space.design(space.start()).gains()
    scales = np.abs(start).sum(axis=1) / np.abs(learned).sum(axis=1)
    assert start == pytest.approx(scales[:, None] * learned, abs=1e-5)


def test_a_rings_designs_are_uniform():
    space = space_of(12, closed=True)
    gains = space.design(np.linspace(-1, 1, 5)).gains()
    assert gains == pytest.approx(np.tile(gains[0], (12, 1)), abs=1e-4)


def test_the_twin_of_a_chain_with_no_drive_is_the_symmetric_part():
    chain = space_of(6).wave
    for source in (chain, replace(chain, task=None)):
        assert reciprocal_twin(source).matrix() == pytest.approx((chain.matrix() + chain.matrix().T) / 2)


def test_a_plain_walk_waits_for_a_ring_that_gathers_speed():
    ring = mc.Chain.from_gains(np.tile([0.005, -0.788, 0.596, -0.291, 0.183], (12, 1)), 0.012, closed=True)
    gait = mc.walk(ring, backend="planar", seed=1).gait
    run = mc.simulate(mc.Scene(ring, wall=True, angles=0.01 * np.sin(np.arange(12))), 150.0, backend="planar")
    late = run.time >= 100
    assert gait.steady and gait.speed == pytest.approx(np.ptp(run.centre[late, 0]) / 50, rel=0.03)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "source: is missing"),
        ("--walker", "units: is missing"),
        ("--walker --units 2", "from 3 to 120"),
        ("--walker --units 4 --closed", "from 5 to 120"),
        ("--walker --units 6 --direction up", "left or right"),
        ("--walker --units 6 --backend bullet", "did you mean"),
        ("--walker --units 6 --terrain stair", "neither a file nor a preset"),
        ("--walker --units 6 --timestep 0.01", "timestep"),
        ("--walker --units 6 --report r.html", "--report"),
        ("u --walker --units 6", "does not apply to a walker"),
        ("u --direction left", "only to a walker"),
    ],
)
def test_bad_input_is_refused_before_any_search(cli, flags, words):
    result = cli("design", *flags.split())
    assert result.code == 2 and words in result.err


def test_a_slow_search_starts_afresh_and_the_best_attempt_is_kept(monkeypatch):
    def best_of(*merits):
        attempts = iter(merits)
        monkeypatch.setattr(search, "_attempt", lambda *_: search._Attempt(None, next(attempts), []))
        goal = Goal(8, "right", False, None, mc.Hardware())
        return search.find_walker(goal, search.Run(goal.hardware, "planar", 5, 0, 0), None, None).merit

    assert best_of(0.03, 0.07, 0.09) == 0.07
    assert best_of(0.03, 0.05, 0.04, 0.09) == 0.05


def test_a_long_walker_is_searched_for_on_a_shorter_chain_and_walks_whole(little_effort):
    found = mc.design(walker=True, units=18, direction="left", backend="planar", workers=1)
    assert found.chain.units == found.chain.task.units == 18
    assert found.speed < -0.02
