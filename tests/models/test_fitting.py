import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from morphchain.errors import InputError
from morphchain.models.fitting import TOLERANCE, fit_outline
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions

TURN = np.linspace(0, 2 * np.pi, 200)
CORNER = [(0, 4), (0, 0), (4, 0)]


def test_a_chain_is_recovered_from_its_own_outline_at_any_place_and_scale():
    angles = np.array([0.3, -0.7, 0.8, 0.1, -0.2, 0.6])
    pucks = puck_positions(angles, 40.0, 2.5) + np.array([1e4, -300])
    fit = fit_outline(pucks, 6)
    np.testing.assert_allclose(fit.angles, angles, atol=0.01)
    np.testing.assert_allclose(fit.positions, pucks, atol=0.4)
    assert fit.heading == pytest.approx(2.5, abs=0.01)
    assert fit.error < 1e-3


def test_an_arc_gives_equal_turns_to_the_left():
    fit = fit_outline(np.c_[np.cos(TURN / 2), np.sin(TURN / 2)], 9)
    np.testing.assert_allclose(fit.angles, np.pi / 10, atol=0.03)


def test_only_a_held_hinge_may_be_sharp():
    free, held = fit_outline(CORNER, 7), fit_outline(CORNER, 7, inputs=[4])
    assert np.abs(free.angles).max() <= 0.9
    assert held.angles[3] == pytest.approx(np.pi / 2, abs=0.01)
    assert held.error < free.error / 5
    assert fit_outline(CORNER, 7, hardware=Hardware(tau_max=0.03)).error < free.error / 5


def test_a_closed_outline_leaves_its_ends_apart():
    fit = fit_outline(np.c_[np.cos(TURN), np.sin(TURN)], 16)
    assert fit.error < TOLERANCE
    assert 0.02 < fit.clearance < 0.04


def test_bends_with_a_straight_run_between_them_get_an_input_each():
    first, second = fit_outline([(0, 1), (0, 0), (2, 0), (2, 1)], 15).inputs
    assert first <= 5 and second >= 11


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=7, unique=True))
def test_no_outline_makes_the_chain_touch_or_cross_itself(points):
    fit = fit_outline(points, 14, hardware=Hardware(puck_radius=0.01, tau_max=0.03))
    pucks = puck_positions(fit.angles, 0.075)
    assert np.abs(fit.angles).max() <= 0.9 * 2.5 + 1e-9
    for i, j in itertools.combinations(range(16), 2):
        assert j == i + 1 or np.hypot(*(pucks[i] - pucks[j])) > 0.02
        if i + 1 < j < 15:
            bars = np.c_[pucks[i + 1] - pucks[i], pucks[j] - pucks[j + 1]]
            if abs(np.linalg.det(bars)) > 1e-9:
                fractions = np.linalg.solve(bars, pucks[j] - pucks[i])
                assert not np.all((fractions > 0) & (fractions < 1))


@pytest.mark.parametrize(
    ("units", "options", "message"),
    [
        (1, {}, "2 to 200"),
        (10**9, {}, "2 to 200"),
        (4, {"inputs": [5]}, "no unit 5"),
        (2, {"inputs": [1, 2]}, "every unit"),
        (4, {"max_angle": 1.2}, "tau_max/k_e"),
        (4, {"max_angle": float("nan")}, "max_angle"),
        (4, {"hardware": Hardware(tau_max=0)}, "tau_max"),
    ],
)
def test_bad_settings_are_refused(units, options, message):
    with pytest.raises(InputError, match=message):
        fit_outline(CORNER, units, **options)
