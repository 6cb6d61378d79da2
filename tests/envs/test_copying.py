import copy
import pickle
from unittest.mock import Mock

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import morphchain  # noqa: F401

NOISY = {"hardware": {"encoder_noise": 1e-3, "delay": 0.01}, "randomize": {"puck_mass": (0.09, 0.11)}}


def copies(env):
    return [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]


def go_on(env, action, steps):
    """Some steps, a picture, and the next episode's start, after which `env` is closed."""
    record = [env.step(action) for _ in range(steps)]
    record += [env.render() if env.render_mode else None, env.reset()]
    env.close()
    return tuple(record)


def assert_copies_go_on_alike(env, steps):
    action = np.full(env.action_space.shape, 0.7)
    env.reset(seed=1)
    env.step(action)
    if env.render_mode:
        env.render()
    records = [go_on(twin, action, steps) for twin in copies(env)]
    original = go_on(env, action, steps)
    for record in records:
        assert data_equivalence(record, original, exact=True)


@pytest.mark.parametrize("backend", ["pybullet", "planar"])
@pytest.mark.parametrize("name", ["Locomotion", "GaitTuning", "Gripper", "Shape"])
def test_a_copy_goes_on_alone_from_the_same_state(name, backend):
    env = gymnasium.make(f"morphchain/{name}-v0", backend=backend, render_mode="rgb_array", **NOISY)
    assert_copies_go_on_alike(env, 1 if name == "GaitTuning" else 4)


@pytest.mark.parametrize("backend", ["pybullet", "planar"])
def test_a_vector_environment_is_copied_too(backend):
    settings = {"backend": backend, "max_episode_steps": 3, "render_mode": "rgb_array"}
    assert_copies_go_on_alike(gymnasium.make_vec("morphchain/Locomotion-v0", 2, **settings, **NOISY), 5)


def test_an_environment_is_copied_before_its_first_episode():
    env = gymnasium.make("morphchain/Locomotion-v0", backend="planar")
    for twin in copies(env):
        assert data_equivalence(twin.reset(seed=2), env.reset(seed=2), exact=True)


def test_a_copy_leaves_the_window_to_its_original(monkeypatch):
    viewer = Mock()
    monkeypatch.setattr("morphchain.viz.films.frames.Viewer", viewer)
    monkeypatch.setattr("morphchain.envs.screen.has_display", lambda: True)
    env = gymnasium.make("morphchain/Locomotion-v0", backend="planar", render_mode="human")
    env.reset(seed=0)
    closed, kept = copies(env)
    go_on(closed, [1], 2)
    assert (viewer.call_count, viewer.return_value.show.call_count) == (1, 1)
    viewer.return_value.close.assert_not_called()
    env.close()
    go_on(kept, [1], 1)
    assert viewer.call_count == 2
