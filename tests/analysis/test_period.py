import numpy as np
import pytest
from scipy.integrate import solve_ivp

from morphchain.analysis.period import find_period, repeat_errors

TIME = np.arange(0, 30, 0.02)
LAGS = 1.3 * np.arange(5)


def wave(period, time=TIME, lags=LAGS):
    return np.sin(2 * np.pi * time[:, None] / period - lags)


@pytest.mark.parametrize("period", [0.137, 0.61, 1.0, 4.3, 14.0])
def test_a_wave_of_known_period(period):
    assert find_period(TIME, 1 + 0.4 * wave(period)) == pytest.approx(period, rel=1e-3)


def test_a_relaxation_oscillator():
    """Van der Pol's limit cycle at μ = 5 lasts 11.612 (Urabe, 1960)."""
    time = np.arange(40, 120, 0.05)
    cycle = solve_ivp(
        lambda _, y: [y[1], 5 * (1 - y[0] ** 2) * y[1] - y[0]], (0, 120), [0.1, 0], t_eval=time, rtol=1e-7
    )
    assert find_period(time, 0.3 * cycle.y[:1].T) == pytest.approx(11.612, rel=1e-3)


@pytest.mark.parametrize(
    ("multiple", "size", "found"), [(2, 0.05, 2), (3, 0.05, 3), (2, 1, 2), (2, 0.002, 1)]
)
def test_a_subharmonic_lengthens_the_period_unless_it_is_faint(multiple, size, found):
    angles = 0.4 * wave(0.9) + size * wave(0.9 * multiple)
    assert find_period(TIME, angles) == pytest.approx(0.9 * found, rel=1e-3)


@pytest.mark.parametrize("noise", [0.01, 0.1, 0.25])
def test_noise_neither_hides_a_period_nor_multiplies_it(noise):
    for seed in range(10):
        angles = 0.4 * wave(1.37) + np.random.default_rng(seed).normal(0, noise, (len(TIME), 5))
        assert find_period(TIME, angles) == pytest.approx(1.37, rel=0.01)


def test_a_weak_second_rhythm_leaves_the_first():
    assert find_period(TIME, 0.4 * wave(1.0) + 0.02 * wave(2**0.5)) == pytest.approx(1, rel=0.01)


def test_uneven_moments():
    time = np.sort(np.random.default_rng(0).uniform(0, 30, 3000))
    assert find_period(time, wave(2.2, time)) == pytest.approx(2.2, rel=1e-3)


def test_what_has_no_rhythm_has_no_period():
    noise = np.random.default_rng(1).normal(0, 0.05, (len(TIME), 5))
    motions = {
        "still": np.full_like(noise, 0.7),
        "tremor": 1e-4 * wave(1),
        "noise": noise,
        "wandering": noise.cumsum(axis=0),
        "creeping": np.exp(-TIME[:, None] / 5) * LAGS,
        "under two periods": wave(25),
    }
    assert {name: find_period(TIME, angles) for name, angles in motions.items()} == dict.fromkeys(motions)


def test_a_ring_may_repeat_with_its_hinges_in_other_places():
    """Two waves round 12 hinges. After 3 s both are one hinge on; neither is back in place for long."""
    places = 2 * np.pi * np.arange(12) / 12
    angles = 0.4 * wave(3 / (1 + 2 / 12), lags=2 * places) + 0.2 * wave(3 / (2 + 3 / 12), lags=3 * places)
    assert find_period(TIME, angles, closed=True) == pytest.approx(3, rel=1e-3)
    shapes = angles.reshape(10, -1, 12)
    assert repeat_errors(shapes, closed=True).max() < 1e-6
    assert repeat_errors(shapes, closed=False).min() > 0.2
