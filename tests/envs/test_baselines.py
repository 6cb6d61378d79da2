import gymnasium
import numpy as np
import pytest

from morphchain.envs.baselines import random_policy, score, scripted_policy, zero_policy


@pytest.mark.parametrize(
    ("name", "margin"), [("Locomotion", 0.15), ("GaitTuning", 0.05), ("Gripper", 5), ("Shape", 5)]
)
def test_the_scripted_policy_clearly_wins(name, margin):
    with gymnasium.make(f"morphchain/{name}-v0", backend="planar") as env:
        zero, random, scripted = (
            score(env, policy(env), range(4)).returns
            for policy in (zero_policy, random_policy, scripted_policy)
        )
    assert scripted.min() > max(zero.max(), random.max()) + margin
    with gymnasium.make(f"morphchain/{name}-v0") as env:
        assert score(env, scripted_policy(env), [0]).returns[0] == pytest.approx(scripted[0], rel=0.1)


def test_the_sine_plays_to_a_batch_whose_robots_are_at_different_times():
    with gymnasium.make("morphchain/Locomotion-v0", backend="planar", drive={"wavelength": 4}) as env:
        sine = scripted_policy(env)
    times = np.array([0.0, 1.3])
    assert np.array_equal(sine(None, {"time": times}), [sine(None, {"time": time}) for time in times])
