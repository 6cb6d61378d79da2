from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from morphchain.controllers.signals import waveform
from morphchain.errors import InputError
from morphchain.locomotion.conditions import RobotSource, WalkConditions, gaits, walk_on
from morphchain.locomotion.report import no_gain_lines
from morphchain.locomotion.search.confirmation import Confirmation
from morphchain.locomotion.search.fitness import Evaluator, Objective, WalkScore
from morphchain.locomotion.search.optimization import optimize
from morphchain.locomotion.search.settings import Search
from morphchain.locomotion.search.space import GaitSpace, peak_torque
from morphchain.locomotion.walking import bundled_walker, run_walk, walk
from morphchain.models.chain import Chain
from morphchain.models.chain_file import chain_to_dict, load_chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.parallel.executors import open_executor

GAITS = Path(__file__).parents[2] / "examples" / "gaits"
SPEED = Objective("speed", "any")
QUICK = {"generations": 1, "population": 4, "robots": 1, "cycles": 3}
NOMINAL = WalkConditions(Hardware(), "planar", cycles=4, warmup=2, seed=0)


@pytest.fixture(scope="module")
def walker():
    return bundled_walker()


@pytest.fixture(scope="module")
def baseline(walker):
    return walk(walker, cycles=3).gait


def fitness(objective, robots, chain):
    with open_executor(1) as executor:
        return Evaluator(objective, executor).rank([chain], robots).fitness.value


def gait_of(conditions, chain):
    return run_walk(conditions.plan(chain), "planar").gait


def largest_torque(drive):
    period = 1 / drive.frequency
    return np.abs(waveform(drive, period).function(np.linspace(0, period, 4001))).max()


@pytest.mark.parametrize("signal", ["free", "sine", "square", "triangle"])
def test_no_design_leaves_the_limits(walker, signal):
    space = GaitSpace(walker, walker.drive, Search(signal=signal, stiffness=0.01), 0.02)
    for point in np.random.default_rng(0).normal(size=(30, space.dimensions)):
        chain = space.design(point)
        assert largest_torque(chain.drive) == pytest.approx(peak_torque(chain.drive), rel=2e-3)
        assert peak_torque(chain.drive) <= 0.02 and 0.1 <= chain.drive.frequency <= 1
        assert 0 < np.abs(chain.k_a - walker.k_a).max() <= 0.01 + 1e-12
        assert not chain.k_aa.any()


@pytest.mark.parametrize("signal", ["free", "sine"])
def test_the_search_starts_at_the_given_drive(walker, signal):
    drive, times = Drive(amplitude=0.02, offset=0.005, phase=1, frequency=0.4), np.linspace(0, 5, 99)
    space = GaitSpace(walker, drive, Search(signal=signal, knots=64), 0.03)
    start = space.design(space.start())
    assert waveform(start.drive, 5).function(times) == pytest.approx(
        waveform(drive, 5).function(times), abs=1e-4
    )
    assert np.array_equal(start.matrix(), walker.matrix())


def test_fitness_is_speed_or_thrift_and_falls_for_an_unsteady_gait(walker):
    gait = gait_of(NOMINAL, walker)
    assert fitness(SPEED, [NOMINAL], walker) == gait.speed
    assert fitness(Objective("speed", "left"), [NOMINAL], walker) == -gait.speed
    robots = [NOMINAL, replace(NOMINAL, hardware=Hardware(wall_friction=0.7), warmup=8)]
    cost = np.mean([gait_of(robot, walker).cost_of_transport for robot in robots])
    assert fitness(Objective("cost", "any"), robots, walker) == pytest.approx(1 / cost)
    tumbling = replace(walker, drive=Drive(amplitude=0.05, frequency=0.8))
    assert fitness(SPEED, [NOMINAL], tumbling) < abs(gait_of(NOMINAL, tumbling).speed) / 4
    assert fitness(SPEED, [NOMINAL], replace(walker, drive=Drive(amplitude=500))) == 0


def test_fitness_falls_for_a_stalled_gait_and_a_failed_check_says_what_is_wrong(walker):
    robot = replace(NOMINAL, warmup=8)
    creeping = replace(walker, drive=Drive(amplitude=0.015, frequency=0.22))
    gait = gait_of(robot, creeping)
    assert gait.kind == "stalled"
    assert 0 < fitness(SPEED, [robot], creeping) < abs(gait.speed) / 2
    settling = gait_of(replace(NOMINAL, warmup=0, cycles=10), walker)
    for nominal, words in ((gait, "stalled"), (settling, "try --warmup 10")):
        (doubt,) = Confirmation(nominal, None, None, (), (), None).doubts()
        assert words in doubt


def test_a_robust_fitness_prefers_a_slower_gait_that_never_fails():
    fast = [WalkScore(0.1, 1, 1)] * 30 + [WalkScore(0, 0, 0)] * 2
    slow = [WalkScore(0.06, 1, 1)] * 32
    robust = Objective("speed", "right", robust_to=8)
    assert SPEED.fitness(fast) > SPEED.fitness(slow)
    assert robust.fitness(fast) < robust.fitness(slow) == pytest.approx((0, 0.06, 0))
    assert robust.fitness(fast).failure_rate == 2 / 32


def test_a_steady_gait_outranks_any_value_of_a_users_objective():
    own = Objective(lambda walk: 0, "right")
    steady = own.fitness([WalkScore(-1e9, 1, 1)] * 2)
    assert steady > own.fitness([WalkScore(5, 1, 1), WalkScore(0, 0.3, 1)])
    assert steady > own.fitness([WalkScore(5, 1, -1)] * 2)


def test_successive_halving_finds_the_best_design_in_half_the_walks(monkeypatch):
    walks = []

    def scores(_, chains, robots):
        walks.extend((chain, robot.seed) for chain in chains for robot in robots)
        # Design 15 leads on the first robot, but fails on the last.
        return [
            [WalkScore(chain * ((chain, robot.seed) != (15, 3)), 1, 1) for robot in robots]
            for chain in chains
        ]

    monkeypatch.setattr(Evaluator, "scores", scores)
    ranking = Evaluator(SPEED, None).rank(range(16), [replace(NOMINAL, seed=seed) for seed in range(4)])
    assert ranking.order == [14, 13, 12, 15, *range(11, -1, -1)]
    assert len(walks) == len(set(walks)) == 32


def test_the_search_improves_on_its_start_whatever_the_workers_and_never_meets_the_trials(
    walker, monkeypatch, unconfirmed
):
    met = set()
    rank = Evaluator.rank

    def spy(self, chains, robots, *fewest):
        met.update(robot.hardware.puck_mass for robot in robots)
        return rank(self, chains, robots, *fewest)

    monkeypatch.setattr(Evaluator, "rank", spy)
    search = Search(signal="sine", min_frequency=0.2, generations=4, population=6, robots=1, cycles=3)
    slow = Drive(amplitude=0.02, offset=0.012)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    one = optimize(walker, slow, search=search, workers=1)
    two = optimize(walker, slow, search=search, workers=2)
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    assert chain_to_dict(one.chain) == chain_to_dict(two.chain) and one.history == two.history
    assert abs(gait_of(NOMINAL, one.chain).speed) > 1.5 * abs(walk(walker, slow, backend="planar").gait.speed)
    trials = {robot.hardware.puck_mass for robot in unconfirmed}
    assert len(met) == 9 and len(trials) == 8 and not met & trials


def test_a_users_objective_steers_the_search_also_across_workers(unconfirmed):
    periods = []
    for sign, workers in ((-1, 1), (1, 2)):

        def period(result, sign=sign):
            return sign * result.gait.cycle_time

        search = QUICK | {"signal": "sine", "min_frequency": 0.2, "max_frequency": 0.5, "variation": 0.02}
        best = optimize(search=search, objective=period, workers=workers)
        periods.append(1 / best.chain.drive.frequency)
    assert periods[1] > 1.3 * periods[0]


@pytest.mark.parametrize("value", [float("nan"), None, "fast", [1.0, 2.0]])
def test_an_objective_that_gives_no_number_is_refused(value):
    with pytest.raises(InputError, match="objective: returned"):
        optimize("crawler", search=QUICK, objective=lambda result: value, workers=1)


def test_a_search_on_a_similar_robot_finds_the_same_gait_in_its_own_units(walker, unconfirmed):
    # With four times the mass at the same stiffness, time runs half as fast.
    slow = {"puck_mass": 0.4, "puck_inertia": 1.2e-4, "hinge_damping": 0.016, "gravity": 9.78 / 4}
    search = QUICK | {"signal": "sine", "variation": 0}
    original = optimize(walker, search=search, workers=1)
    with pytest.warns(UserWarning, match="made for another robot"):
        moved = optimize(walker, search=search, hardware=slow, workers=1)
    assert moved.chain.drive.frequency == pytest.approx(original.chain.drive.frequency / 2, rel=1e-4)
    assert moved.history == pytest.approx(np.array(original.history) / 2, rel=0.01)
    assert moved.chain.hardware().puck_mass == 0.4


def test_ranges_replace_the_variation_and_move_a_nominal_value_that_is_outside_them(unconfirmed):
    best = optimize(
        search=QUICK | {"min_frequency": 0.8}, ranges={"hinge_damping": (0.002, 0.006)}, workers=1
    )
    assert best.chain.hardware().hinge_damping == pytest.approx(0.004)
    dampings = [robot.hardware.hinge_damping for robot in unconfirmed]
    assert min(dampings) > 0.002 and max(dampings) < 0.006 and np.ptp(dampings) > 0.3 * 0.004


def test_four_robots_cover_every_pair_of_extremes():
    ranges = {"puck_mass": (0.05, 0.2), "hinge_damping": (0.004, 0.016), "delay": (0, 0.02)}
    robots = RobotSource(NOMINAL, ranges, "test", tuple(ranges)).draw(4)
    places = np.array(
        [
            [np.interp(getattr(robot.hardware, name), ranges[name], (-1, 1)) for name in ranges]
            for robot in robots
        ]
    )
    assert np.abs(places).min() >= 0.6
    assert np.array_equal(np.sign(places).T @ np.sign(places), 4 * np.eye(3))


def test_walks_together_give_the_gaits_of_single_walks(walker):
    drives = [Drive(amplitude=0.03, frequency=0.4), Drive(amplitude=0.02, frequency=0.9)]
    robots = RobotSource(NOMINAL, {"puck_mass": (0.09, 0.11)}, "test").draw(3)
    walks = [(robot, replace(walker, drive=drive)) for drive in drives for robot in robots]
    failures = [replace(walker, drive=Drive(amplitude=500)), replace(walker, k_o=1e3 * walker.k_o)]
    alone = [gait_of(robot, chain) for robot, chain in walks]
    assert gaits([*((NOMINAL, chain) for chain in failures), *walks]) == [None, None, *alone]
    with pytest.raises(InputError, match="too fast"):  # bad input is no low score
        gaits([(NOMINAL, replace(walker, drive=Drive(frequency=900)))])


def test_a_walk_with_no_drive_runs_on_among_others_until_it_has_its_cycles():
    ring = Chain.uniform(12, k_a=0.1, closed=True)
    conditions = replace(NOMINAL, cycles=8)
    (gait,) = gaits([(conditions, ring)])
    assert len(gait.distances) == 8 and gait == gait_of(conditions, ring)


@pytest.mark.parametrize("name", ["walker", "crawler"])
def test_a_long_run_that_goes_on_from_the_nominal_walk_measures_what_each_would_alone(name, request):
    chain = request.getfixturevalue(name)
    longer = replace(NOMINAL, warmup=14)
    first, second = walk_on(NOMINAL, longer, chain)
    alone = run_walk(longer.plan(chain), "planar")
    assert first.gait == gait_of(NOMINAL, chain)
    assert second.gait.speed == pytest.approx(alone.gait.speed, rel=1e-3)
    assert second.trajectory.time[-1] == pytest.approx(alone.trajectory.time[-1], abs=alone.gait.cycle_time)


def test_each_failed_check_is_a_doubt(baseline):
    good = Confirmation(baseline, baseline, baseline, (baseline, baseline), (), None)
    slower, back = replace(baseline, speed=0.8 * baseline.speed), replace(baseline, speed=-baseline.speed)
    assert good.doubts("right") == []
    assert good.doubts("left") == ["it does not go left"]
    for change, words in [
        ({"nominal": replace(baseline, steady=False)}, "nominal"),
        ({"long_run": slower}, "-20% late in a long run"),
        ({"half_step": None}, "not steady at half the time step"),
        ({"trials": (baseline, back, None)}, "2 of 3 fresh robots"),
    ]:
        (doubt,) = replace(good, **change).doubts()
        assert words in doubt


def test_a_winner_that_is_worse_than_its_start_is_remarked_on(baseline):
    def remarks(objective, **changes):
        found = replace(baseline, **changes)
        return no_gain_lines(Confirmation(found, None, None, (), (), baseline), objective)

    assert "better speed" in remarks("speed", speed=0.8 * baseline.speed)[0]
    assert "better cost" in remarks("cost", cost_of_transport=2 * baseline.cost_of_transport)[0]
    assert not remarks("speed", speed=1.2 * baseline.speed)
    assert not remarks("speed", speed=-0.5 * baseline.speed)
    assert not remarks("cost", speed=0.8 * baseline.speed)


def test_the_fast_gait_doubles_the_speed_with_no_more_torque(walker, baseline):
    chain = load_chain(GAITS / "fast.json")
    gait = walk(chain, cycles=3).gait
    assert gait.steady and abs(gait.speed) > 2 * abs(baseline.speed)
    assert largest_torque(chain.drive) <= walker.drive.amplitude


def test_the_motor_gait_stays_inside_the_limit(baseline):
    chain = load_chain(GAITS / "motor.json")
    gait = walk(chain, cycles=3).gait
    assert gait.steady and abs(gait.speed) > abs(baseline.speed) / 2
    assert chain.drive.through_motor and largest_torque(chain.drive) <= Hardware().tau_max


def test_the_drive_alone_reverses_the_walker(walker, baseline):
    result = walk(walker, load_chain(GAITS / "reverse.json").drive)
    assert result.gait.steady and result.gait.speed / baseline.speed < -0.25
    assert result.drive.unit == walker.drive.unit
    # It backs up: it has not turned round.
    assert (result.trajectory.positions[:, -1, 0] > result.trajectory.positions[:, 0, 0]).all()
