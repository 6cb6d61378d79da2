from dataclasses import replace

import numpy as np
import pytest

from morphchain.engine.changes import Change
from morphchain.engine.trajectory import in_sequence
from morphchain.locomotion.walking import walk
from morphchain.viz.speed import SpeedUnit, speeds


def surging(glide, stretches, seconds=12):
    """A chain that goes on by surges, with a (speed, period) for each stretch of so many `seconds`."""
    run = glide(seconds=seconds * len(stretches), wall=True)
    speed, period = np.array(stretches)[(run.time // seconds).clip(max=len(stretches) - 1).astype(int)].T
    wave = np.sin(2 * np.pi * (run.time % seconds) / period)
    x = np.cumsum(speed) / 50 + 0.05 * wave
    changes = [Change(seconds * n, run.scene.chain, run.scene.hardware) for n in range(1, len(stretches))]
    positions = run.positions + np.outer(x, (1, 0))[:, None]
    return replace(run, positions=positions, angles=run.angles + 0.3 * wave[:, None], changes=tuple(changes))


def test_surges_average_out_over_each_gait_of_a_run(glide):
    run = surging(glide, [(0.03, 3.0), (-0.01, 0.4), (0.05, 2.4)])
    found = speeds(run)
    for (start, end), speed in {(0, 12): 0.03, (13.3, 24): -0.01, (26.5, 36): 0.05}.items():
        np.testing.assert_allclose(found[(run.time >= start) & (run.time < end)], speed, atol=3e-4)


def test_the_readout_agrees_with_the_measured_gait():
    result = walk(backend="planar", cycles=4)
    assert speeds(result.trajectory)[-400:] == pytest.approx(result.gait.speed, rel=0.05)


def test_away_from_a_wall_it_has_no_sign_and_a_cut_is_no_motion(glide):
    run = in_sequence([glide(velocity=(-0.3, 0.4)), glide(velocity=(0, 0))])
    assert speeds(run) == pytest.approx([0.5] * 51 + [0] * 51)


@pytest.mark.parametrize(
    ("peak", "speed", "text"),
    [
        (0.05, -0.0316, "← 3.2 cm/s"),
        (0.05, -1e-5, "0.0 cm/s"),
        (2, 1.5, "→ 1.50 m/s"),
        (0.004, 0.004, "→ 4.0 mm/s"),
    ],
)
def test_a_speed_is_written_in_a_unit_that_suits_the_film(peak, speed, text):
    assert SpeedUnit.suited_to(peak).written(speed, signed=True) == text
