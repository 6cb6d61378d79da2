import numpy as np
import pytest
from scipy.ndimage import label

from morphchain.gripping.caging import caged
from morphchain.models.kinematics import puck_positions


def flood_fill_says_caged(positions, centre, reach):
    """Whether the free pixels round `centre` fail to reach the picture's edge."""
    axis = np.arange(-250, 251) * 0.002
    grid = axis[:, None] + 1j * axis + complex(*centre)
    free = (np.abs(grid[..., None] - positions @ (1, 1j)) > reach).all(axis=-1)
    regions = label(free)[0]
    return regions[250, 250] != regions[0, 0]


def test_agrees_with_a_flood_fill():
    rng, verdicts = np.random.default_rng(0), []
    while len(verdicts) < 40:
        positions = puck_positions(rng.normal(rng.choice([-0.75, 0.75]), 0.15, 6), 0.075, rng.uniform(0, 7))
        centre, reach = positions.mean(axis=0) + rng.normal(0, 0.04, 2), rng.uniform(0.035, 0.07)
        distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
        too_close_for_pixels = np.abs(distances - 2 * reach).min() < 0.005
        if too_close_for_pixels or np.hypot(*(positions - centre).T).min() < reach + 0.003:
            continue
        verdicts.append(bool(caged(positions, centre, reach)))
        assert verdicts[-1] == flood_fill_says_caged(positions, centre, reach)
    assert 8 < sum(verdicts) < 32


@pytest.mark.parametrize(("reach", "expected"), [(0.0374, False), (0.0376, True)])
def test_an_octagon_holds_a_disc_just_wider_than_its_gaps(reach, expected):
    positions = puck_positions(np.full(6, np.pi / 4), 0.075)
    assert caged(positions, positions.mean(axis=0), reach) == expected


def test_a_disc_outside_a_closed_ring_is_free_and_leading_axes_are_kept():
    ring = puck_positions(np.full(6, np.pi / 4), 0.075)
    centres = ring.mean(axis=0) + np.array([[[0, 0], [0.2, 0]], [[-0.2, 0], [0.01, 0.01]]])
    assert caged(ring, centres, 0.06).tolist() == [[True, False], [False, True]]
