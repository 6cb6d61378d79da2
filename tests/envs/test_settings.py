"""A setting that is changed after `make` takes effect or is refused."""

import inspect

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import morphchain as mc
from morphchain.envs.base import ChainEnv

NAME = "morphchain/Locomotion-v0"
both_modes = pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])


def play(envs):
    return envs.reset(seed=3), *(envs.step(np.ones(envs.action_space.shape)) for _ in range(3))


@both_modes
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("randomize", {"puck_mass": (0.15, 0.2)}),
        ("tilt", "5 deg"),
        ("hardware", {"hinge_damping": 0.02}),
        ("hardware", "realistic"),
        ("chain", mc.Chain.uniform(5, k_o=0.1)),
    ],
)
def test_a_new_setting_gives_the_episodes_of_an_environment_that_was_made_with_it(mode, name, value):
    settings = {"backend": "planar", "chain": mc.Chain.uniform(5)}
    envs = gymnasium.make_vec(NAME, 2, mode, **settings)
    before = play(envs)
    envs.set_attr(name, value)
    after = play(envs)
    assert not np.array_equal(before[-1][0], after[-1][0])
    assert data_equivalence(after, play(gymnasium.make_vec(NAME, 2, mode, **settings | {name: value})), True)


def test_a_setting_of_one_robot_waits_for_its_next_episode_and_leaves_the_others():
    envs = gymnasium.make_vec(NAME, 2, backend="planar", tilt=0.01, max_episode_steps=1)
    envs.reset(seed=0)
    envs.envs[1].tilt = 0.1
    tilts = []
    for _ in range(2):
        envs.step(np.ones((2, 1)))
        tilts.append([scene.hardware.tilt for scene in envs.get_attr("scene")])
    assert tilts == [[0.01, 0.01], [0.01, 0.1]]


@both_modes
@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("randomize", {"hinge_damping": (0.004, 0.045)}, "timestep"),
        ("tilt", 0.1, "each episode draws its own"),
        ("hardware", {"timestep": 0.0005}, "cannot change"),
        ("puck_mass", 0.2, "set 'hardware' to {'puck_mass'"),
        ("chain", mc.Chain.uniform(6), "another body"),
        ("drive", {"frequency": 1}, "give these settings to make"),
        ("max_torque", float("nan"), "max_torque"),
        ("step_length", 0.1, "cannot change"),
        ("observe", "sensors", "cannot change"),
        ("terrain", "ramp:10deg", "cannot change"),
    ],
)
def test_a_setting_that_would_not_work_is_refused_and_changes_nothing(mode, name, value, words):
    envs = gymnasium.make_vec(NAME, 2, mode, backend="planar", randomize={"tilt": (0.01, 0.02)})
    before = play(envs)
    with pytest.raises(mc.InputError, match=words):
        envs.set_attr(name, value)
    assert data_equivalence(play(envs), before, exact=True)


@pytest.mark.parametrize("name", ["Locomotion", "GaitTuning", "Terrain", "Gripper", "Shape"])
def test_no_argument_is_a_plain_attribute_that_would_take_any_value(name):
    env = gymnasium.make(f"morphchain/{name}-v0", backend="planar").unwrapped
    kinds = [kind for kind in type(env).__mro__ if issubclass(kind, ChainEnv)]
    arguments = {argument for kind in kinds for argument in inspect.signature(kind).parameters}
    for argument in arguments - {"settings", "render_mode"}:  # Gymnasium's wrappers own the last
        with pytest.raises(mc.InputError):
            setattr(env, argument, object())
