"""Locomotion to a goal on either side."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import morphchain as mc

NAME = "morphchain/Locomotion-v0"
ROLLS_LEFT = mc.Chain.uniform(12, k_a=0.1, closed=True)
UNEQUAL = {"backend": "planar", "hardware": {"mass_spread": 0.1}, "randomize": {"puck_mass": (0.09, 0.11)}}


@pytest.mark.parametrize(("goal", "arrives"), [(-0.4, True), (0.4, False)])
def test_a_ring_that_rolls_left_is_rewarded_only_if_the_goal_is_there(goal, arrives):
    with gymnasium.make(NAME, chain=ROLLS_LEFT, goal=goal, max_episode_steps=200, **UNEQUAL) as env:
        first, _ = env.reset(seed=0)
        progress = 0
        over = False
        while not over:
            last, _, terminated, truncated, info = env.step([0])
            progress += info["reward_progress"]
            over = terminated or truncated
    travel = np.diff(env.unwrapped.trajectory().centre[[0, -2, -1], 0]).cumsum()
    assert (terminated, info["is_success"], info["reward_goal"]) == (arrives, arrives, float(arrives))
    assert travel[1] < -0.4 and (travel[0] > -0.4) == arrives  # it ends at the step that passes the goal
    assert progress == pytest.approx(np.sign(goal) * travel[1])
    assert env.unwrapped.unpack(first)["remaining"] == pytest.approx(goal)
    assert env.unwrapped.unpack(last)["remaining"] == pytest.approx(goal - travel[1], abs=1e-6)


def test_goals_fall_on_both_sides_and_change_no_other_draw():
    with_goals = gymnasium.make_vec(NAME, 20, goal=(-1, 1), **UNEQUAL)
    without = gymnasium.make_vec(NAME, 20, **UNEQUAL)
    for seed in (0, None):
        observations, _ = with_goals.reset(seed=seed)
        assert np.array_equal(observations[:, :-2], without.reset(seed=seed)[0])
        goals = with_goals.unpack(observations)["goal"]
        assert -1 <= goals.min() < -0.3 and 0.3 < goals.max() <= 1


def test_the_native_batch_matches_the_sync_one_through_arrivals():
    settings = {"chain": ROLLS_LEFT, "goal": (-0.3, 0.1), "step_length": 0.5, "max_episode_steps": 12}
    native, sync = (
        gymnasium.make_vec(NAME, 3, mode, **settings, **UNEQUAL) for mode in ("vector_entry_point", "sync")
    )
    assert data_equivalence(native.reset(seed=0), sync.reset(seed=0), exact=True)
    ends = np.zeros(2)
    for action in np.random.default_rng(0).uniform(-0.3, 0.3, (40, 3, 1)):
        ours = native.step(action)
        assert data_equivalence(ours, sync.step(action), exact=True)
        ends += ours[2].sum(), ours[3].sum()
    assert ends.min() > 0
    observations, _ = native.reset(options={"goal": [-2, 0.5, 3]})
    assert native.unpack(observations)["goal"].ravel().tolist() == [-2, 0.5, 3]


def test_a_policy_on_sensors_is_told_its_goal_but_not_where_it_is():
    env = gymnasium.make(NAME, backend="planar", goal=(-1, 1), observe="sensors").unwrapped
    check_env(env, skip_render_check=True)
    env.reset(options={"goal": -0.5})
    parts = env.unpack(env.step([1])[0])
    assert list(parts) == ["angles", "rates", "goal"] and parts["goal"] == -0.5


def test_gait_tuning_pays_the_whole_reward_for_arriving():
    with gymnasium.make("morphchain/GaitTuning-v0", backend="planar", goal=0.01) as env:
        env.reset(seed=0)
        infos = [env.step([2 / 3, 0, 0])[-1] for _ in range(2)]
    assert infos[-1]["reward_goal"] == 1 and infos[-1]["duration"] == pytest.approx(4)


def test_a_bad_goal_is_refused():
    for name, goal in [(NAME, "left"), (NAME, (1, -1)), (NAME, np.inf), ("morphchain/Terrain-v0", 1)]:
        with pytest.raises(mc.InputError, match="goal"):
            gymnasium.make(name, goal=goal)
    env = gymnasium.make(NAME, backend="planar").unwrapped
    with pytest.raises(mc.InputError, match="give make one"):
        env.reset(options={"goal": 1})
    with pytest.raises(mc.InputError, match="only make"):
        env.goal = 1
