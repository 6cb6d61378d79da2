"""The window's scenery and pacing, in a world with no display."""

from types import SimpleNamespace

import numpy as np
import pytest

from morphchain.engine.bullet import window
from morphchain.engine.bullet.client import Client
from morphchain.engine.bullet.display import DisplayedRobot
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.terrain import Terrain
from morphchain.models.urdf.visuals import COLOURS

SCENE = Scene(Chain.uniform(3), Hardware(), wall=True)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(window, "time", clock)
    return clock


def test_the_scenery_follows_in_whole_squares():
    client = Client()
    window.Window(client, SCENE).look_at(SCENE.start_positions.mean(axis=0) + np.array([7.02, 0.29]))
    added = range(client.getNumBodies())
    places = [client.getBasePositionAndOrientation(body)[0][:2] for body in added]
    assert np.array(places) == pytest.approx(np.array([(7.2, 0.3), (7.2, 0.3), (7.2, 0)]))


def test_slow_drawing_drops_frames_and_keeps_to_real_time(clock):
    shown, drawn = window.Window(Client(), SCENE), []
    for step in range(201):
        shown.pace(step / 50, lambda: drawn.append(clock.sleep(0.1)))
    assert clock.now - 100 == pytest.approx(4, abs=0.25)
    assert 15 <= len(drawn) <= 21


def test_the_window_holds_a_clamped_ring_among_terrain():
    terrain = Terrain(profile=[(0, -0.1), (0.3, -0.2)], posts=[(0.3, 0.1, 0.03)])
    scene = Scene(Chain.uniform(4, closed=True), terrain=terrain, clamped=True, position=(0, 0))
    client = Client()
    window.Window(client, scene)
    DisplayedRobot(client, scene).pose(
        Pose(scene.start_positions, None, np.vstack([np.ones((3, 3)), (1, 0, 0)]))
    )

    def colour_at(x, y):
        view = client.computeViewMatrix((x, y, 1), (x, y, 0), (0, 1, 0))
        pixels = client.getCameraImage(4, 4, view, client.computeProjectionMatrixFOV(0.1, 1, 0.5, 2))[2]
        rgb = np.reshape(pixels, (16, 4))[5, :3]
        return rgb / rgb.max()

    places = {"wall": [(0.15, -0.16), (0.3, 0.1)], "table": [(0.15, -0.13)], "clamp": [(0.0375, -0.03)]}
    for name, points in (places | {"bar": [(0, 0.0375)]}).items():
        for point in points:
            assert colour_at(*point) == pytest.approx(np.divide(COLOURS[name], max(COLOURS[name])), abs=0.03)
    assert colour_at(-0.02, 0) == pytest.approx((1, 0, 0))
