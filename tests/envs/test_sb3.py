import runpy
import sys
from importlib.util import find_spec
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import morphchain as mc
from morphchain.envs.baselines import score, scripted_policy, zero_policy
from morphchain.envs.sb3 import _adapter_classes

NAME = "morphchain/Terrain-v0"
SETTINGS = {"backend": "planar", "max_episode_steps": 4, "on_blowup": "terminate", "max_torque": 50}
needs_sb3 = pytest.mark.skipif(
    find_spec("stable_baselines3") is None, reason='needs Stable-Baselines3: pip install ".[rl]"'
)


def play(envs):
    """Through time limits, a blow-up, and resets with a pose for one robot, seeded and not."""
    actions = 4e-4 * np.random.default_rng(0).uniform(-1, 1, (10, 3, 1))
    actions[1, 2] = 1
    envs.seed(5)
    record = [envs.reset(), *(envs.step(action) for action in actions)]
    envs.seed(9)
    envs.set_options([{}, {"angles": 0.2}, {}])
    record += [envs.reset(), tuple(envs.reset_infos), envs.reset()]
    envs.set_options([{"angles": 0.1}, {}, {}])
    record += [envs.reset(), envs.reset()]
    envs.close()
    return [(*entry[:3], *entry[3]) if len(entry) == 4 else entry for entry in record]


@needs_sb3
@pytest.mark.parametrize("mode", [("vector_entry_point",), ("sync",), ("sync", {"copy": False})])
def test_it_gives_the_episodes_of_stable_baselines_own_vector(mode):
    from stable_baselines3.common.vec_env import DummyVecEnv

    ours = play(mc.sb3_vec_env(gymnasium.make_vec(NAME, 3, *mode, **SETTINGS)))
    theirs = play(DummyVecEnv([lambda: gymnasium.make(NAME, **SETTINGS)] * 3))
    for one, other in zip(ours, theirs, strict=True):
        assert data_equivalence(one, other, exact=True)
    assert ours[2][5]["blew_up"] and not ours[2][5]["TimeLimit.truncated"]
    assert ours[4][3]["TimeLimit.truncated"] and "terminal_observation" in ours[4][3]


@needs_sb3
def test_attributes_and_methods_reach_the_chosen_robots():
    envs = mc.sb3_vec_env(gymnasium.make_vec(NAME, 3, backend="planar", render_mode="rgb_array"))
    envs.reset()
    envs.set_attr("max_torque", 0.01, indices=[1])
    assert envs.get_attr("max_torque") == [0.032, 0.01, 0.032]
    envs.step(np.ones((3, 1)))
    (run,) = envs.env_method("trajectory", indices=1)
    assert run.drive_torques[-1, 3] == 0.01
    assert envs.env_is_wrapped(gymnasium.wrappers.TimeLimit) == [False] * 3
    assert np.shape(envs.get_images()) == (3, 360, 640, 3)


@needs_sb3
def test_ppo_trains_on_it_and_logs_whole_episodes():
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

    envs = mc.sb3_vec_env(gymnasium.make_vec(NAME, 4, backend="planar", max_episode_steps=4))
    model = PPO("MlpPolicy", VecNormalize(VecMonitor(envs)), n_steps=8, batch_size=32, n_epochs=1, seed=0)
    assert [episode["l"] for episode in model.learn(32).ep_info_buffer] == [4] * 8


@needs_sb3
def test_the_example_pairs_its_policies_on_the_same_failing_robots(capsys):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "train_ppo.py"))
    settings = example["ROBOTS"] | {"failures": {"time": 0.5}, "max_episode_steps": 30}
    env = gymnasium.make(example["NAME"], backend="planar", **settings)
    policies = {"sine": scripted_policy(env), "still": lambda seen, _: np.zeros((len(seen), 1))}
    example["compare"](policies, 5, "planar", settings)

    lead = score(env, policies["sine"], range(5)).returns - score(env, zero_policy(env), range(5)).returns
    margin = 2.776 * lead.std(ddof=1) / np.sqrt(5)  # Student's t for four degrees of freedom
    expected = f"leads by {lead.mean():.3f} ({lead.mean() - margin:.3f} to {lead.mean() + margin:.3f})"
    assert margin > 0.001 and expected in capsys.readouterr().out


def test_what_it_cannot_adapt_is_refused():
    with pytest.raises(mc.InputError, match="give a VectorEnv"):
        mc.sb3_vec_env(gymnasium.make(NAME))
    with pytest.raises(mc.InputError, match=r"RecordEpisodeStatistics.* VecMonitor or VecNormalize"):
        mc.sb3_vec_env(gymnasium.wrappers.vector.RecordEpisodeStatistics(gymnasium.make_vec(NAME, 1)))
    with pytest.raises(mc.InputError, match="autoreset_mode"):
        mc.sb3_vec_env(gymnasium.make_vec(NAME, 1, "sync", vector_kwargs={"autoreset_mode": "SameStep"}))


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    _adapter_classes.cache_clear()
    with pytest.raises(mc.InputError, match=r"\[rl\]"):
        mc.sb3_vec_env(gymnasium.make_vec(NAME, 1))
