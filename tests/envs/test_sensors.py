"""With `observe="sensors"` a policy sees the encoders, and nothing else of the robot."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import morphchain as mc

NOISY = {"control_rate": 100, "delay": 0.02, "encoder_noise": 2e-3, "encoder_step": 7.7e-4}


def make(name="Locomotion", backend="planar", **settings):
    return gymnasium.make(f"morphchain/{name}-v0", backend=backend, **({"observe": "sensors"} | settings))


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("Locomotion", []),
        ("GaitTuning", []),
        ("Terrain", []),
        ("Gripper", ["cue"]),
        ("Shape", ["goal"]),
    ],
)
def test_only_the_observation_changes(name, parts, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    steps = {}
    for observe in ("state", "sensors"):
        with make(name, observe=observe, hardware=NOISY) as env:
            env.reset(seed=0)
            observation, *steps[observe] = [env.step(env.action_space.high) for _ in range(2)][-1]
    assert list(env.unwrapped.unpack(observation)) == ["angles", "rates", *parts]
    assert data_equivalence(tuple(steps["state"]), tuple(steps["sensors"]), exact=True)
    check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize("backend", ["planar", "pybullet"])
def test_the_readings_are_the_angles_of_one_delay_ago(backend):
    with make(backend=backend, hardware={"control_rate": 100, "delay": 0.03}) as env:
        env.reset(seed=0)
        seen = env.unwrapped.unpack([env.step([1.0])[0] for _ in range(6)][-1])
        push = mc.Command(external={4: 0.032})
        true = mc.simulate(env.unwrapped.scene, 0.3, push, backend=backend, interval=0.01).angles
    assert seen["angles"] == pytest.approx(true[-4], abs=1e-6)
    assert seen["rates"] == pytest.approx((true[-4] - true[-5]) / 0.01, abs=1e-5)
    assert np.abs(true[-1] - true[-4]).max() > 0.01


def test_noise_and_rounding_are_there_even_between_two_updates_of_the_control_loop():
    hardware = NOISY | {"tau_max": 0, "tilt": 0}  # the chain lies still
    with pytest.warns(UserWarning, match="another robot"), make(hardware=hardware, step_length=0.013) as env:
        env.reset(seed=0, options={"angles": 0.0})
        angles = env.unwrapped.unpack([env.step([0.0])[0] for _ in range(200)])["angles"]
    assert angles.std() == pytest.approx(2e-3, rel=0.1)
    assert angles / 7.7e-4 == pytest.approx(np.rint(angles / 7.7e-4), abs=1e-4)


@pytest.mark.parametrize("name", ["Locomotion", "Terrain"])
def test_a_batch_senses_what_single_environments_do_through_resets_and_a_blow_up(name):
    settings = {
        "observe": "sensors",
        "hardware": NOISY,
        "randomize": {"delay": (0, 0.03)},
        "backend": "planar",
    }
    settings |= {"on_blowup": "terminate", "max_torque": 50, "max_episode_steps": 5, "step_length": 0.035}
    actions = 5e-4 * np.random.default_rng(0).uniform(-1, 1, (14, 3, 1))
    actions[2, 1] = 1
    records = []
    for mode in ("vector_entry_point", "sync"):
        envs = gymnasium.make_vec(f"morphchain/{name}-v0", 3, mode, **settings)
        records.append((envs.reset(seed=0), *map(envs.step, actions)))
    assert data_equivalence(*records, exact=True)
    assert records[0][3][4]["blew_up"].tolist() == [False, True, False]
