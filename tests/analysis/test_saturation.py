import numpy as np
import pytest
from scipy.integrate import solve_ivp

from morphchain.analysis import saturation
from morphchain.analysis.saturation import stable_shapes, torques
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

COUPLED = Chain(
    0.012, [0.05, -0.06, 0.04, -0.08, 0.1], [0.02, -0.03, 0.01, 0.04], [0.01] * 4, [0] * 3, [0] * 3
)


def test_three_uncoupled_bistable_units_have_eight_shapes():
    shapes = stable_shapes(Chain.uniform(3, k_o=-0.05), Hardware(tau_max=0.006))
    assert len(np.unique(np.sign(shapes), axis=0)) == len(shapes) == 8
    assert np.abs(shapes) == pytest.approx(0.5)


def test_the_shapes_are_where_integration_comes_to_rest():
    starts = np.random.default_rng(1).uniform(-1, 1, (40, 5))
    flow = solve_ivp(
        lambda _, y: torques(COUPLED, y.reshape(-1, 5)).ravel(), (0, 2000), starts.ravel(), rtol=1e-7
    )
    distances = np.abs(flow.y[:, -1].reshape(-1, 1, 5) - stable_shapes(COUPLED)).max(axis=2)
    assert distances.shape[1] > 1
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-3


def test_the_search_finds_what_enumeration_finds(monkeypatch):
    every = stable_shapes(COUPLED)
    monkeypatch.setattr(saturation, "MAX_EXHAUSTIVE", 0)
    assert stable_shapes(COUPLED) == pytest.approx(every)


def test_a_long_chain_is_followed_until_its_fronts_have_left():
    chain = Chain.uniform(40, k_o=-0.03, k_p=0.02, k_a=0.03)
    assert np.abs(stable_shapes(chain) - (-1.0) ** np.arange(40)).max(axis=1).min() < 1e-9


def test_a_free_hinge_stops_at_the_motors_limit():
    chain = Chain.uniform(2, k_o=0.088, k_p=-0.2)
    assert stable_shapes(chain, held={1: 0.3}) == pytest.approx(np.array([[0.3, 0.6]]))
    assert stable_shapes(chain, held={1: 0.8}) == pytest.approx(np.array([[0.8, 1.0]]))
