from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from morphchain.controllers.signals import waveform
from morphchain.locomotion.search import running as optimization
from morphchain.locomotion.search.confirmation import Confirmation
from morphchain.locomotion.search.merit import Judge, merits
from morphchain.locomotion.search.running import optimize
from morphchain.locomotion.search.runs import Run, Stream, gaits
from morphchain.locomotion.search.settings import Search
from morphchain.locomotion.search.space import Space, peak_torque
from morphchain.locomotion.walking import bundled_walker, walk
from morphchain.models.chain import Chain
from morphchain.models.chain_file import chain_to_dict, load_chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware

GAITS = Path(__file__).parents[2] / "examples" / "gaits"
NOMINAL = Run(Hardware(), "planar", cycles=4, warmup=2, seed=0)


@pytest.fixture(scope="module")
def walker():
    return bundled_walker()


@pytest.fixture(scope="module")
def baseline(walker):
    return walk(walker, cycles=3).gait


def merit(search, runs, chain):
    return merits(search, runs, [chain])[0]


def largest_torque(drive):
    period = 1 / drive.frequency
    return np.abs(waveform(drive, period).function(np.linspace(0, period, 4001))).max()


@pytest.mark.parametrize("signal", ["free", "sine", "square", "triangle"])
def test_no_design_leaves_the_limits(walker, signal):
    space = Space(walker, walker.drive, Search(signal=signal, stiffness=0.01), 0.02)
    for point in np.random.default_rng(0).normal(size=(30, space.dimensions)):
        chain = space.design(point)
        assert largest_torque(chain.drive) == pytest.approx(peak_torque(chain.drive), rel=2e-3)
        assert peak_torque(chain.drive) <= 0.02 and 0.1 <= chain.drive.frequency <= 1
        assert 0 < np.abs(chain.k_a - walker.k_a).max() <= 0.01 + 1e-12
        assert not chain.k_aa.any()


@pytest.mark.parametrize("signal", ["free", "sine"])
def test_the_search_starts_at_the_given_drive(walker, signal):
    drive, times = Drive(amplitude=0.02, offset=0.005, phase=1, frequency=0.4), np.linspace(0, 5, 99)
    space = Space(walker, drive, Search(signal=signal, knots=64), 0.03)
    start = space.design(space.start())
    assert waveform(start.drive, 5).function(times) == pytest.approx(
        waveform(drive, 5).function(times), abs=1e-4
    )
    assert np.array_equal(start.matrix(), walker.matrix())


def test_merit_is_speed_or_thrift_and_falls_for_an_unsteady_gait(walker):
    gait = NOMINAL.gait(walker)
    assert merit(Search(), [NOMINAL], walker) == gait.speed
    assert merit(Search(direction="left"), [NOMINAL], walker) == -gait.speed
    runs = [NOMINAL, replace(NOMINAL, hardware=Hardware(wall_friction=0.7), warmup=8)]
    cost = np.mean([run.gait(walker).cost_of_transport for run in runs])
    assert merit(Search(objective="cost"), runs, walker) == pytest.approx(1 / cost)
    tumbling = replace(walker, drive=Drive(amplitude=0.05, frequency=0.8))
    assert merit(Search(), [NOMINAL], tumbling) < abs(NOMINAL.gait(tumbling).speed) / 4
    assert merit(Search(), [NOMINAL], replace(walker, drive=Drive(amplitude=500))) == 0


def test_merit_falls_for_a_stalled_gait_and_a_doubt_says_what_is_wrong(walker):
    run = replace(NOMINAL, warmup=8)
    creeping = replace(walker, drive=Drive(amplitude=0.015, frequency=0.22))
    gait = run.gait(creeping)
    assert gait.kind == "stalled"
    assert 0 < merit(Search(), [run], creeping) < abs(gait.speed) / 2
    settling = replace(NOMINAL, warmup=0, cycles=10).gait(walker)
    for nominal, words in ((gait, "stalled"), (settling, "try --warmup 10")):
        (doubt,) = Confirmation(nominal, None, None, (), (), None).doubts()
        assert words in doubt


def test_the_search_improves_on_its_start_whatever_the_workers_and_never_meets_the_trials(
    walker, monkeypatch
):
    met = set()

    judge = Judge.__call__

    def spy(self, chains, runs):
        met.update(run.hardware.puck_mass for run in runs)
        return judge(self, chains, runs)

    monkeypatch.setattr(optimization, "confirm", lambda *_: Confirmation(None, None, None, (), (), None))
    monkeypatch.setattr(Judge, "__call__", spy)
    search = Search(signal="sine", min_frequency=0.2, generations=4, population=6, robots=1, cycles=3)
    slow = Drive(amplitude=0.02, offset=0.012)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (optimize(walker, slow, search=search, workers=workers) for workers in (1, 2))
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    assert chain_to_dict(one.chain) == chain_to_dict(two.chain) and one.history == two.history
    assert NOMINAL.gait(one.chain).speed > 1.5 * abs(walk(walker, slow, backend="planar").gait.speed)
    trials = {run.hardware.puck_mass for run in NOMINAL.robots(8, 0.1, Stream.CONFIRM)}
    assert len(met) == 9 and len(trials) == 8 and not met & trials


def test_walks_in_packs_give_the_gaits_of_single_walks(walker):
    drives = [
        Drive(amplitude=0.03, frequency=0.4),
        Drive(amplitude=500),
        Drive(amplitude=0.02, frequency=0.9),
    ]
    walks = [(run, replace(walker, drive=drive)) for drive in drives for run in NOMINAL.robots(3, 0.1)]
    assert gaits(walks) == [run.gait(chain) for run, chain in walks]
    assert gaits([(NOMINAL, replace(walker, k_o=1e3 * walker.k_o))]) == [None]


def test_a_walk_with_no_drive_runs_on_in_its_pack_until_it_has_its_cycles():
    ring = Chain.uniform(12, k_a=0.1, closed=True)
    run = replace(NOMINAL, cycles=8)
    (gait,) = gaits([(run, ring)])
    assert len(gait.distances) == 8 and gait == run.gait(ring)


def test_a_cautious_merit_is_near_that_of_the_worst_robot(walker):
    runs = [NOMINAL, replace(NOMINAL, hardware=Hardware(wall_friction=0))]
    (mean,) = merits(Search(), runs, [walker])
    (cautious,) = merits(Search(), runs, [walker], cautious=True)
    assert mean > 0.01 and abs(cautious) < mean / 3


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
