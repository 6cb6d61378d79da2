import itertools

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from benchmarks.transfer import demanding, learned
from morphchain.analysis.saturation import torques
from morphchain.analysis.stability import growth_rate, is_stable
from morphchain.engine.scene import Scene
from morphchain.experiments import statics
from morphchain.experiments.transfer import validate
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions, shape_mass_matrix

NONE_HELD = np.zeros(6, bool)


def test_inertia_shows_flutter_that_the_eigenvalues_of_k_miss():
    chain, hardware = Chain.uniform(6, k_o=0.05, k_a=0.15), Hardware(hinge_damping=0.002)
    rate = statics.growth(Scene(chain, hardware), np.zeros(6), NONE_HELD)
    assert is_stable(chain) and rate > 0
    assert rate == pytest.approx(growth_rate(chain, np.zeros(6), hardware=hardware))


def test_the_critical_delay_of_one_hinge_is_the_closed_form():
    hardware, gain = Hardware(), 0.1
    inertia = shape_mass_matrix([0.0], hardware).item()

    def passive(w):
        return hardware.k_e - inertia * w**2 + 1j * hardware.hinge_damping * w

    frequency = brentq(lambda w: abs(passive(w)) - gain, 0, 100)
    critical = (np.pi - np.angle(passive(frequency))) / frequency

    def rate(**figures):
        scene = Scene(Chain.uniform(1, k_o=gain), Hardware(**figures))
        return statics.growth(scene, np.zeros(1), NONE_HELD[:1])

    assert rate(delay=0.99 * critical) < 0 < rate(delay=1.01 * critical)
    assert rate(control_rate=1 / (1.9 * critical)) < 0 < rate(control_rate=1 / (2.1 * critical))


def test_the_saturated_rest_balances_every_free_hinge():
    chain = Chain.uniform(6, k_o=0.088, k_p=-0.053, k_a=-0.053)
    angles, saturated = statics.saturated_rest(Scene(chain, Hardware()), {1: 0.85})
    assert 0 < saturated.sum() < 5
    assert torques(chain, angles)[1:] == pytest.approx(0, abs=1e-12)


def test_sliding_friction_takes_the_least_power_that_any_rigid_motion_allows():
    hardware = Hardware()
    angles, rates = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 6))
    places = puck_positions(angles, hardware.bar_length)
    own = (puck_positions(angles + 1e-7 * rates, hardware.bar_length) - places) / 1e-7

    def speeds(motion):
        return np.hypot(*(own + motion[:2] + motion[2] * places[:, ::-1] * [-1, 1]).T).sum()

    least = minimize(speeds, np.zeros(3), method="Nelder-Mead").fun
    drag = statics.sliding_friction(Scene(Chain.uniform(6), hardware), angles, rates)
    weight = hardware.puck_mass * hardware.gravity
    assert -drag @ rates == pytest.approx(hardware.table_friction * weight * least, rel=0.02)


def test_the_prediction_agrees_with_the_planar_engine_on_random_chains():
    """A guard against regressions, on seeds that were used for tuning. The benchmark uses fresh ones."""
    chains = itertools.islice(learned(demanding, 0), 100)
    runs = [validate(chain, backend="planar").targets[0] for chain in chains]
    assert 30 <= sum(run.transfers for run in runs) <= 70
    assert sum(run.transfers == run.prediction.transfers for run in runs) >= 90
