import numpy as np
import pytest
from scipy.optimize import minimize

from morphchain.analysis import statics
from morphchain.analysis.saturation import torques
from morphchain.models.chain import Chain, body_of
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions


def test_the_saturated_rest_balances_every_free_hinge():
    chain = Chain.uniform(6, k_o=0.088, k_p=-0.053, k_a=-0.053)
    angles, saturated = statics.saturated_rest(chain, body_of(chain), {1: 0.85})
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
    drag = statics.sliding_friction(body_of(Chain.uniform(6)), angles, rates)
    weight = hardware.puck_mass * hardware.gravity
    assert -drag @ rates == pytest.approx(hardware.table_friction * weight * least, rel=0.02)
