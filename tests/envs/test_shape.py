import gymnasium
import numpy as np
import pytest

from morphchain.analysis.saturation import stable_shapes
from morphchain.envs.baselines import score, scripted_policy
from morphchain.errors import InputError
from morphchain.gripping.reflex import bundled_gripper
from morphchain.models.chain import Chain


def make(backend="planar", **settings):
    return gymnasium.make("morphchain/Shape-v0", backend=backend, **settings)


def test_starts_and_goals_are_different_stable_shapes_and_all_occur():
    with make() as env:
        shapes = stable_shapes(env.unwrapped.chain)
        parts = env.unwrapped.unpack([env.reset(seed=seed)[0] for seed in range(20)])
    starts, goals = (np.abs(parts[name][:, None] - shapes).max(axis=-1) for name in ("angles", "goal"))
    assert starts.min(axis=1).max() < 0.1 and goals.min(axis=1).max() < 0.1
    assert (starts.argmin(axis=1) != goals.argmin(axis=1)).all()
    assert set(goals.argmin(axis=1)) == {0, 1, 2, 3}


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_each_requested_goal_is_reached_in_pybullet_and_kept(signs):
    with make("pybullet", randomize={"k_e": (0.011, 0.015)}) as env:
        observation, info = env.reset(seed=sum(signs) + 5, options={"goal": signs})
        assert tuple(np.sign(env.unwrapped.unpack(observation)["goal"][[1, 3]])) == signs
        policy, reached = scripted_policy(env), False
        while not reached:
            observation, _, reached, late, info = env.step(policy(observation, info))
            assert not late
        assert [env.step([0, 0]) for _ in range(20)][-1][4]["error"] < 0.1


def test_another_multistable_chain_works():
    with make(chain=bundled_gripper()) as env:
        assert score(env, scripted_policy(env), range(2)).successes.all()


def test_a_monostable_chain_has_no_goal():
    with (
        make(chain=Chain.uniform(3, k_o=0.1), drive_units=[1]) as env,
        pytest.raises(InputError, match="multi"),
    ):
        env.reset(seed=0)


@pytest.mark.parametrize("options", [{"goal": [1]}, {"goal": [1, 0]}, {"goal": "up"}, {"gaol": [1, 1]}])
def test_a_bad_request_is_refused(options):
    with make() as env, pytest.raises(InputError, match="goal"):
        env.reset(options=options)
