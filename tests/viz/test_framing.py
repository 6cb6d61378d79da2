import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from morphchain.engine.scene import Puck
from morphchain.viz.films.cameras import View
from morphchain.viz.films.framing import bounds, follow

STAGE = np.array([40.0, 30, 600, 330])


def sliding(speed, sway=0.0):
    time = np.arange(600) / 30
    x = speed * time + sway * np.sin(2 * np.pi * time)
    return np.stack([x, 0 * x, x + 0.5, 0 * x + 0.2], axis=-1)


@given(st.integers(0, 1000), st.integers(1, 80), st.integers(1, 3), st.integers(0, 50), st.booleans())
def test_every_box_stays_on_the_stage(seed, frames, panels, reach, wall):
    random = np.random.default_rng(seed)
    low = random.normal(0, 10 ** random.uniform(-3, 0), (panels, frames, 2)).cumsum(axis=1)
    boxes = np.concatenate([low, low + random.uniform(0.1, 1, low.shape)], axis=-1)
    views = follow(list(boxes), STAGE, reach, wall, 2000)
    assert (views[..., 2] == views[0, :, 2]).all()
    for box, view in zip(boxes.reshape(-1, 2, 2), views.reshape(-1, 3), strict=True):
        corners = View(*view).pixels(box)
        assert (corners > STAGE[:2] - 1e-6).all() and (corners < STAGE[2:] + 1e-6).all()


def test_the_camera_follows_a_walker_without_swaying_or_zooming():
    x, y, scale = follow([sliding(0.1, sway=0.05)], STAGE, 30, True, 2000)[0].T
    assert np.diff(x)[90:-90] == pytest.approx(0.1 / 30, rel=0.1)
    assert np.ptp(scale) == np.ptp(y) == 0


def test_the_camera_stands_still_when_it_can():
    assert not np.ptp(follow([sliding(0.002)], STAGE, 30, False, 2000)[0], axis=0).any()


def test_panels_share_a_view_until_they_are_far_apart():
    slow, fast = follow([sliding(0.02), sliding(0.03)], STAGE, 30, True, 2000)
    assert (slow == fast).all()
    slow, fast = follow([sliding(0), sliding(1)], STAGE, 4, True, 2000)
    assert fast[-1, 0] - slow[-1, 0] > 19


def test_a_puck_is_framed_until_it_has_gone_for_good(glide):
    run = glide(puck=Puck(position=(0.1, 0.8), velocity=(0, 50)))
    top = bounds(run.scene, run)[:, 3]
    assert 0.83 <= top[0] <= top[-1] < 1
