"""The user's own ground, starting pose, sensors and motors, and episodes that blow up."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import morphchain as mc
from morphchain.envs.baselines import score, scripted_policy

NAMES = ["Locomotion", "GaitTuning", "Terrain", "Gripper", "Shape"]
every_env = pytest.mark.parametrize("name", NAMES)
every_batch = pytest.mark.parametrize("name", ["Locomotion", "Terrain"])
pytestmark = pytest.mark.filterwarnings("ignore:This chain was made for another robot")

# Scale models of the default robot, which move as it does.
BIG = {"puck_mass": 1.0, "puck_inertia": 3e-4, "tau_max": 0.12, "k_e": 0.12, "hinge_damping": 0.08}
TINY = {
    **{"bar_length": 0.0375, "puck_radius": 0.015, "puck_mass": 0.0125, "puck_inertia": 9.375e-7},
    **{
        "tau_max": 3.75e-4,
        "k_e": 3.75e-4,
        "hinge_damping": 2.5e-4,
        "tilt": "0.5 deg",
        "table_friction": 7.5e-4,
    },
}


def make(name, backend="planar", **settings):
    return gymnasium.make(f"morphchain/{name}-v0", backend=backend, **settings)


def assert_batch_equals_sync(name, actions, options=None, **settings):
    """Returns the steps."""
    records = []
    for mode in ("vector_entry_point", "sync"):
        envs = gymnasium.make_vec(
            f"morphchain/{name}-v0", len(actions[0]), mode, backend="planar", **settings
        )
        records.append([envs.reset(seed=3, options=options), *(envs.step(action) for action in actions)])
        envs.close()
    for native, sync in zip(*records, strict=True):
        assert data_equivalence(native, sync, exact=True)
    return records[0][1:]


def random_actions(steps, robots=3):
    return np.random.default_rng(0).uniform(-1, 1, (steps, robots, 1))


@every_env
def test_an_episode_starts_from_the_given_angles_and_the_next_does_not(name):
    with make(name) as env:
        angles = np.linspace(-0.3, 0.4, env.unwrapped.chain.units)
        first = env.unwrapped.unpack(env.reset(seed=0, options={"angles": angles.tolist()})[0])
        assert first["angles"] == pytest.approx(angles, abs=1e-6) and not first["rates"].any()
        assert env.unwrapped.unpack(env.reset()[0])["angles"] != pytest.approx(angles, abs=0.05)
        for bad in ([0.1, 0.2], np.nan, "bent", 3.0):
            with pytest.raises(mc.InputError, match="angles"):
                env.reset(options={"angles": bad})


def test_a_batch_takes_a_pose_for_each_robot_and_survives_a_refused_one():
    envs = gymnasium.make_vec("morphchain/Locomotion-v0", 2, backend="planar")
    poses = np.array([[0.1] * 5, [-0.2] * 5])
    assert envs.unpack(envs.reset(seed=0, options={"angles": poses})[0])["angles"] == pytest.approx(poses)
    for bad in ([[0.1] * 5] * 3, [[0.3] * 5, [3.0] * 5], [[0.3] * 5, [0.3]]):
        with pytest.raises(mc.InputError, match="angles"):
            envs.reset(options={"angles": bad})
    seen = envs.unpack(envs.step([[1], [1]])[0])
    assert envs.trajectory(0).angles[-1] == pytest.approx(seen["angles"][0], abs=1e-6)


@every_env
def test_the_users_terrain_reaches_the_scene(name):
    ground = mc.Terrain(profile=[(-1, 0), (1, 0), (1.5, 0.1)], posts=[(1.2, 0.5, 0.02)])
    with make(name, terrain=ground) as env:
        env.reset(seed=0)
        env.step(np.zeros(env.action_space.shape))
        assert env.unwrapped.trajectory().scene.terrain == ground


def test_the_height_is_taken_from_the_users_ground():
    with make("Locomotion", terrain={"profile": [(-2, 0.8), (2, 1.2)]}) as env:
        height = env.unwrapped.unpack(env.reset(seed=0)[0])["height"]
        x, y = env.unwrapped.scene.start_positions.mean(axis=0)
    assert y > 1 and height == pytest.approx(y - (1 + 0.1 * x), abs=1e-6)


def test_the_sine_crosses_the_users_low_step_and_not_a_high_one():
    for height, crosses in (("1cm", True), ("40cm", False)):
        with make("Terrain", terrain=f"step:{height}", max_episode_steps=700) as env:
            ground = env.unwrapped.unpack(env.reset(seed=0)[0])["ground"]
            assert ground[-1] - ground[8] == pytest.approx(float(height[:-2]) / 100, abs=1e-6)
            assert score(env, scripted_policy(env), [0]).successes[0] == crosses


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"terrain": "ramp", "difficulty": 1}, "leave out difficulty"),
        ({"terrain": "ramp:side=left"}, "towards \\+x"),
        ({"terrain": "rump"}, "ramp"),
        ({"observe": "sensor"}, "sensors"),
        ({"on_blowup": "ignore"}, "terminate"),
        ({"drive_units": "every"}, '"all"'),
    ],
)
def test_bad_settings_give_the_fix(settings, words):
    with pytest.raises(mc.InputError, match=words):
        make("Terrain", **settings)


@every_batch
def test_a_batch_equals_single_environments_on_the_users_ground_and_pose(name):
    settings = {"terrain": "rough:lead=0", "max_episode_steps": 6, "randomize": {"bar_length": (0.07, 0.08)}}
    assert_batch_equals_sync(name, random_actions(10), {"angles": [0.2, -0.1, 0, 0.1, 0.3]}, **settings)


def test_all_units_can_be_driven():
    assert make("Locomotion", drive_units="all").unwrapped.drive_units == (1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("name", "torque"),
    [("Locomotion", 0.032), ("GaitTuning", 0.048), ("Terrain", 0.032), ("Gripper", 0.03), ("Shape", 0.025)],
)
def test_the_default_torque_follows_the_motors(name, torque):
    assert make(name).unwrapped.max_torque == pytest.approx(torque)
    assert make(name, hardware="realistic").unwrapped.max_torque == pytest.approx(torque)
    with pytest.warns(UserWarning, match="rescale"):
        assert make(name, hardware=BIG).unwrapped.max_torque == pytest.approx(10 * torque)
    given = make(name, hardware=BIG, max_torque=0.05).unwrapped
    assert (given.max_torque, given.effort_weight) == (0.05, make(name).unwrapped.effort_weight)


def test_torques_that_already_suit_the_robot_are_not_scaled_again():
    plain = mc.Chain.uniform(5, k_o=0.1)
    for settings, torque in [
        ({"chain": mc.rescale("walker", BIG)}, 0.32),
        ({"chain": mc.rescale(plain, BIG)}, 0.3),
        ({"chain": plain, "hardware": BIG}, 0.3),
        ({"hardware": BIG, "drive": {"amplitude": 0.2}}, 0.2),
        ({"hardware": {"tau_max": 0}}, 0.032),
    ]:
        assert make("Locomotion", **settings).unwrapped.max_torque == pytest.approx(torque)


def test_random_actions_do_not_blow_up_a_tiny_robot():
    envs = gymnasium.make_vec("morphchain/Locomotion-v0", 8, backend="planar", hardware=TINY)
    envs.reset(seed=0)
    rates = [envs.unpack(envs.step(action)[0])["rates"] for action in random_actions(100, 8)]
    assert 1 < np.abs(rates).max() < 20


def test_a_heavy_scale_model_earns_the_default_robots_return():
    returns = []
    for chain in ("walker", mc.rescale("walker", BIG)):
        with make("Locomotion", chain=chain, max_episode_steps=160) as env:
            returns.append(score(env, scripted_policy(env), [0]).returns[0])
    assert returns[0] > 0.1 and returns[1] == pytest.approx(returns[0], rel=0.01)


@every_env
def test_a_blow_up_can_end_the_episode(name):
    with make(name, on_blowup="terminate") as env:
        env.reset(seed=0)
        before, _, terminated, _, usual = env.step(0.1 * env.action_space.high)
        assert not terminated and usual["blew_up"] is False
        env.unwrapped.max_torque = 50
        after, reward, terminated, truncated, info = env.step(env.action_space.high)
        assert (reward, terminated, truncated, info["blew_up"]) == (0, True, False, True)
        assert np.array_equal(after, before) and info.keys() == usual.keys() and not info.get("is_success")
        assert np.isfinite(env.unwrapped.trajectory().angles).all()
        env.unwrapped.max_torque = 0.03
        env.reset(seed=0)
        assert not env.step(0.1 * env.action_space.high)[2]


def test_a_blow_up_ends_a_pybullet_episode_too():
    with make("Locomotion", "pybullet", on_blowup="terminate", max_torque=50) as env:
        env.reset(seed=0)
        assert env.step([1])[4]["blew_up"]


@every_batch
@pytest.mark.filterwarnings("error")
def test_a_blow_up_leaves_the_rest_of_a_batch_running(name):
    actions = 4e-4 * random_actions(12)
    actions[2, 0] = actions[3, 1] = 1  # the second comes in the step in which the first is reset
    steps = assert_batch_equals_sync(name, actions, on_blowup="terminate", max_torque=50, max_episode_steps=8)
    assert np.argwhere([step[2] for step in steps]).tolist() == [[2, 0], [3, 1]]
    assert steps[7][3].tolist() == [False, False, True]
    assert all(np.isfinite(step[0]).all() and np.isfinite(step[1]).all() for step in steps)
