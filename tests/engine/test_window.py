"""The window's scenery and pacing, in a world with no display."""

from types import SimpleNamespace

import numpy as np
import pytest

from morphchain.engine.bullet import window
from morphchain.engine.bullet.client import Client
from morphchain.engine.scene import Scene
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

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
