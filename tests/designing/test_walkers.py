from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc
from morphchain.designing.walkers import search
from morphchain.designing.walkers.goal import Goal
from morphchain.designing.walkers.space import random_wave
from morphchain.locomotion.conditions import WalkConditions, gaits
from morphchain.locomotion.search.evolution import SearchResult
from morphchain.locomotion.search.fitness import Fitness
from morphchain.locomotion.walking import reciprocal_twin

QUICK = ("--backend", "planar", "--workers", 1)


def wave_of(units, closed=False):
    goal = Goal(units, "right", closed, None, mc.Hardware())
    return random_wave(goal, 3.0, np.random.default_rng(0))


def designed(units, hardware=None, **options):
    return mc.design(walker=True, units=units, hardware=hardware, backend="planar", workers=1, **options)


@pytest.mark.parametrize(("direction", "sign"), [("right", 1), ("left", -1)])
def test_a_designed_chain_walks_from_its_file_and_its_twin_does_not(cli, little_effort, direction, sign):
    designed = cli("design", "--walker", "--units", 7, "--direction", direction, *QUICK, "-o", "w.json")
    assert designed.code == 0 and "On the planar model" in designed.out
    walked = cli("walk", "w.json", "--reciprocal", "--backend", "planar", "--seed", 5, "--json").json
    assert walked["steady"] and sign * walked["speed"] > 0.04
    assert walked["drive"]["amplitude"] == 0
    assert abs(walked["reciprocal"]["speed"]) < 1e-3


def test_a_long_chain_is_given_the_time_to_settle():
    goal = Goal(24, "right", False, None, mc.Hardware())
    rng = np.random.default_rng(0)
    waves = [random_wave(goal, 3.0, rng).chain() for _ in range(16)]

    def steady_after(duration):
        walk = WalkConditions(mc.Hardware(), "planar", cycles=5, warmup=0, seed=0, duration=duration)
        return {index for index, gait in enumerate(gaits([(walk, wave) for wave in waves])) if gait.steady}

    in_the_end = steady_after(90.0)
    assert in_the_end <= steady_after(search.settings_for(goal).duration)
    assert not in_the_end <= steady_after(search.WalkerSettings().duration)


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
    assert "The cause is" in result.json["advice"][1]


def test_a_robot_with_little_damping_and_strong_motors_gets_a_torque_limit_that_it_needs(little_effort):
    found = designed(6, ["realistic", {"hinge_damping": 0.003, "tau_max": 0.04}])
    assert found.success and found.chain.torque_limit < 0.02
    assert not mc.walk(replace(found.chain, torque_limit=None), backend="planar").gait.steady


def test_a_similar_robot_gets_the_same_walker_in_its_own_units(little_effort):
    # With a quarter of the mass at the same stiffness, time runs twice as fast.
    quick = {"puck_mass": 0.025, "puck_inertia": 7.5e-6, "hinge_damping": 0.004, "gravity": 4 * 9.78}
    original = designed(5, {"puck_inertia": 3e-5})
    scaled = designed(5, quick | {"timestep": 0.0005})
    assert scaled.chain.gains() == pytest.approx(original.chain.gains())
    assert scaled.speed == pytest.approx(2 * original.speed, rel=1e-3)


def test_a_time_step_is_chosen_for_a_robot_that_the_default_one_is_too_long_for():
    hardware = {"puck_mass": 0.02, "puck_inertia": 6e-6, "hinge_damping": 0.009}
    planned = search._WalkerSearch(Goal(5, "right", False, None, mc.Hardware(**hardware)), 0)
    with pytest.raises(mc.InputError, match="timestep"):
        mc.Scene(mc.Chain.uniform(5), hardware)
    mc.Scene(wave_of(5).chain(), planned.goal.hardware)


def test_a_users_objective_and_ranges_reach_the_search(little_effort):
    masses = []

    def gentle(walk):
        masses.append(walk.trajectory.scene.hardware.puck_mass)
        return -np.linalg.norm(walk.trajectory.wall_forces, axis=2).max()

    found = designed(6, objective=gentle, ranges={"puck_mass": (0.1, 0.16)})
    assert max(masses) > 0.13 and max(found.history) < 0
    fastest = designed(6)
    assert gentle(mc.walk(found.chain, backend="planar")) > gentle(mc.walk(fastest.chain, backend="planar"))


def test_the_search_starts_from_the_ratios_that_the_local_rule_learns():
    wave = wave_of(9)
    learned = mc.learn(wave.space.task).chain.gains()
    start = wave.chain().gains()
    scales = np.abs(start).sum(axis=1) / np.abs(learned).sum(axis=1)
    assert start == pytest.approx(scales[:, None] * learned, abs=2e-4)


def test_a_rings_designs_are_uniform():
    gains = wave_of(12, closed=True).space.design(np.linspace(-1, 1, 7)).gains()
    assert gains == pytest.approx(np.tile(gains[0], (12, 1)), abs=2e-4)


def test_the_twin_of_a_chain_with_no_drive_is_the_symmetric_part():
    chain = wave_of(6).chain()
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


@pytest.mark.parametrize(
    ("outcomes", "kept"),
    [
        ([(0.01, 0.0)], 0.01),  # however slow it is
        ([(0.09, 0.1), (0.07, 0.0)], 0.07),
        ([(0.09, 0.1), (0.06, 0.1), (0.08, 0.1), (0.05, 0.1)], 0.06),
    ],
)
def test_an_unreliable_winner_is_refined_on_its_failures_and_then_sought_afresh(monkeypatch, outcomes, kept):
    counterexamples = []

    def evolve(sample, *arguments):
        counterexamples.append(arguments[6:])
        return SearchResult(sample[0], Fitness(0, *outcomes[len(counterexamples) - 1]), [], ["failed walk"])

    monkeypatch.setattr(search, "evolve", evolve)
    result = search._WalkerSearch(Goal(5, "right", False, None, mc.Hardware()), 0).run(None, None)
    assert result.fitness.value == kept
    assert counterexamples == ([(), (["failed walk"],)] * 2)[: len(outcomes)]


def test_a_long_walker_walks(little_effort):
    found = mc.design(walker=True, units=18, direction="left", backend="planar", workers=1)
    assert found.chain.units == found.chain.task.units == 18
    assert found.speed < -0.02
