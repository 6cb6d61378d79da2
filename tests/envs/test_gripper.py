import gymnasium
import pytest

from morphchain.envs.baselines import score, scripted_policy, zero_policy


def make(**settings):
    return gymnasium.make("morphchain/Gripper-v0", backend="planar", **settings)


def test_the_first_observation_describes_the_throw():
    with make(
        object_speed=0.5, object_offset=-0.04, object_radius=0.02, hardware={"table_friction": 0}
    ) as env:
        parts = env.unwrapped.unpack(env.reset(seed=0)[0])
    assert parts["object_position"] == pytest.approx([-0.04, 0.55], abs=0.005)
    assert parts["object_velocity"] == pytest.approx([0, -0.5], abs=0.005)
    assert parts["object_radius"] == pytest.approx(0.02) and parts["caged"] == parts["cue"] == 0


def test_holding_pays_until_the_cue_and_costs_after_it():
    with make(cue_at=8) as env:
        env.reset(seed=0)
        holds = [env.step([0.0])[4]["reward_hold"] for _ in range(200)]
    assert holds[:20] == [0] * 20 and holds[100:160] == [0.05] * 60 and holds[161:] == [-0.05] * 39


def test_a_puck_that_was_not_held_at_the_cue_earns_no_release():
    with make(object_offset=0.6) as env:
        assert not score(env, scripted_policy(env), [0]).successes.any()
    with make(cue_at=12) as env:
        idle = zero_policy(env)
        early = score(env, lambda seen, info: idle(seen, info) - (6 < info["time"] < 8), [0])
    assert not early.successes.any() and early.returns[0] > 1
