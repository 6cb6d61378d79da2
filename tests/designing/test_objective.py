import numpy as np
import pytest

from morphchain import Chain, Hardware, Target, Task
from morphchain.analysis.modes import least_stable_mode
from morphchain.designing.shapes.inputs import InputChooser, most_inputs
from morphchain.designing.shapes.margins import PenaltyWeights, RobustnessMargins
from morphchain.designing.shapes.objective import Setpoint, TargetCost
from morphchain.models.topology import chain_topology

CHAIN = Chain.uniform(6, k_o=0.1, k_p=-0.06, k_a=-0.05, k_aa=0.03)
ANGLES = np.array([0.5, 0.2, -0.3, 0.4, 0.1, -0.2])


TARGET = Target(inputs={1: 0.9}, outputs={3: -0.3, 6: 0.2})
UNEQUAL = Hardware(
    units={2: {"motor_gain": 0.7, "encoder_offset": 0.05}, 4: {"k_e": 0.02}},
    failures=[{"unit": 5, "kind": "encoder"}],
    link_delay=0.01,
)


def cost_of(margins):
    rows, columns = np.nonzero(np.abs(np.subtract.outer(range(6), range(6))) <= 2)
    return TargetCost(Setpoint.of(TARGET, margins.body, np.ones(6)), ANGLES, margins, rows, columns)


@pytest.mark.parametrize("hardware", [Hardware(), UNEQUAL])
def test_the_gradient_is_that_of_the_cost(hardware):
    rows, columns = np.nonzero(np.abs(np.subtract.outer(range(6), range(6))) <= 2)
    cost = cost_of(RobustnessMargins(chain_topology(6), hardware, PenaltyWeights(decoupling=0.05)))
    measured = []
    for entry in zip(rows, columns, strict=True):
        step = np.zeros((6, 6))
        step[entry] = 1e-7
        measured.append(
            (cost(CHAIN.matrix() + step, 0.01).cost - cost(CHAIN.matrix() - step, 0.01).cost) / 2e-7
        )
    assert 2 * cost(CHAIN.matrix(), 0.01).gradient == pytest.approx(measured, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize(("delay", "within"), [(0.0, 1e-9), (0.01, 0.01)])
def test_growth_agrees_with_the_stability_analysis(delay, within):
    hardware = Hardware(delay=delay, tau_max=10)
    margins = RobustnessMargins(chain_topology(6), hardware, PenaltyWeights(extra_lag=0))
    rates = cost_of(margins).growth(margins.motors(CHAIN.matrix()))[0]
    mode = least_stable_mode(CHAIN, ANGLES, [1], hardware)
    assert np.abs(rates - mode.growth_rate / np.hypot(2, 2 * np.pi * mode.frequency)).min() < within


def test_inputs_take_the_sharp_corner_and_their_rows_balance():
    angles = [0.3, -0.4, 0.2, 0.5, 1.6, 0.3, -0.3, 0.4, 0.2, -0.5]
    shapes = InputChooser(
        Task(units=10, coupling="aa", targets=[{"angles": angles}]),
        RobustnessMargins(chain_topology(10), Hardware()),
    )
    held = shapes.choose(np.random.default_rng(0))
    assert held[0, 4] and held.sum() <= 3
    assert (shapes.matrix(held) @ angles)[~held[0]] == pytest.approx(0, abs=1e-3)


def test_the_most_inputs():
    assert [most_inputs(units) for units in (2, 4, 12, 15, 16, 32)] == [1, 3, 3, 3, 4, 8]
