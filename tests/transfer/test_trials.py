import numpy as np
import pytest
from scipy.stats import binom

from morphchain.designing.search import ScreenAndConfirm, ScreeningSettings
from morphchain.errors import InputError
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn
from morphchain.models.hardware import Hardware
from morphchain.transfer.robustness import transfer_trials, trial_robots
from morphchain.transfer.trials import Trial, summarise
from morphchain.transfer.validation import validate


@pytest.fixture(scope="module")
def chain():
    return learn(load_task("u")).chain


@pytest.mark.parametrize(("culprit", "ends"), [("table_friction", (0, 0.02)), ("tau_max", (0.006, 0.012))])
def test_the_parameter_that_breaks_the_chain_is_named(chain, culprit, ends):
    ranges = {"puck_mass": (0.09, 0.11), "delay": (0, 0.005), culprit: ends}
    trials = transfer_trials(chain, 40, ranges=ranges, backend="planar", workers=1)
    assert trials.matters_most == culprit and trials.significant
    assert (trials.influence[culprit] > 0) == (culprit == "table_friction")
    assert 0 < trials.passed == sum(robot.transfers for robot in trials.robots) < 40
    low, high = trials.interval
    assert binom.sf(trials.passed - 1, 40, low) == pytest.approx(0.025)
    assert binom.cdf(trials.passed, 40, high) == pytest.approx(0.025)


def test_a_parameter_that_harms_either_way_is_found(chain):
    # Friction leaves this chain a little beyond its shape, which would move the best k_e off centre.
    ranges = {"k_e": (0.0105, 0.0135), "delay": (0, 0.01), "table_friction": (0, 0)}
    trials = transfer_trials(chain, 30, ranges=ranges, backend="planar", workers=1)
    assert trials.matters_most == "k_e" and trials.significant and "k_e" in trials.two_sided


def test_a_robot_can_be_run_again_from_its_figures_and_seed(chain):
    robot = transfer_trials(chain, 2, backend="planar", workers=1).robots[1]
    again = validate(chain, hardware=Hardware(**robot.figures), seed=robot.seed, backend="planar")
    assert again.targets[0].rms_error == robot.rms_error


def test_workers_do_not_change_the_result(chain):
    shared = transfer_trials(chain, 5, backend="planar", workers=2)
    assert shared == transfer_trials(chain, 5, backend="planar", workers=1)
    assert shared.robots != transfer_trials(chain, 5, backend="planar", seed=1, workers=1).robots


def test_a_blow_up_is_a_failed_robot(chain):
    ranges = {"tau_max": (40, 50), "delay": (0.4, 0.5), "hinge_damping": (0, 0)}
    trials = transfer_trials(chain, 3, ranges=ranges, backend="planar", workers=1)
    assert trials.passed == 0 and trials.causes == {"blow-up": 3}


def test_chance_is_seldom_called_significant():
    rng, names = np.random.default_rng(0), "abcdef"

    def robots(count):
        draws = rng.random((count, len(names) + 1))
        return tuple(Trial(True, row[-1], (), dict(zip(names, row, strict=False))) for row in draws)

    ranges = dict.fromkeys(names, (0, 1))
    assert sum(summarise(robots(count), ranges).significant for count in [1, 3, 4, 20] * 15) <= 4


@pytest.mark.parametrize(
    ("count", "ranges", "message"),
    [
        (0, None, "trials: is 0"),
        (2, {"dely": (0, 1)}, "did you mean 'delay'"),
        (2, {"tilt": (0, 0.1)}, "no effect"),
        (2, {"hinge_damping": (1, 2)}, "timestep"),
    ],
)
def test_bad_trials_are_refused(chain, count, ranges, message):
    with pytest.raises(InputError, match=message):
        transfer_trials(chain, count, ranges=ranges)


def test_a_drawn_mass_brings_its_inertia(chain):
    ranges = {"puck_mass": (0.2, 0.3)}
    (robot,) = transfer_trials(chain, 1, ranges=ranges, backend="planar", workers=1).robots
    assert robot.parameters["puck_inertia"] == pytest.approx(3e-4 * robot.parameters["puck_mass"])


@pytest.mark.parametrize("seed", [0, 1, 2**32])
def test_design_never_meets_the_robots_of_the_trials(chain, seed):
    ranges, judged_on = trial_robots(chain, 50, None, None, seed)
    masses = {robot.hardware.puck_mass for robot in judged_on}
    for design_seed in (0, 1, 2**32):
        search = ScreenAndConfirm(Hardware(), ranges, 0.02, "planar", design_seed, ScreeningSettings())
        assert len({robot.hardware.puck_mass for robot in search.robots} - masses) == len(search.robots)
