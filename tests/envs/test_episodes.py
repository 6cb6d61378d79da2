"""Step lengths, episodes as trajectories, rings, and drives of several units."""

import copy

import gymnasium
import numpy as np
import pytest

import morphchain as mc
from morphchain.envs.baselines import scripted_policy

NAME = "morphchain/Locomotion-v0"
RING = mc.Chain.uniform(12, k_a=0.1, closed=True)


def play(env, policy, steps):
    observation, info = env.reset(seed=0)
    progress = 0
    for _ in range(steps):
        observation, *_, info = env.step(policy(observation, info))
        progress += info.get("reward_progress", 0)
    return progress


@pytest.mark.parametrize("name", ["Locomotion", "Gripper", "Shape"])
def test_one_long_step_is_several_short_ones(name):
    ends = []
    for step_length, steps in ((0.2, 2), (0.01, 40)):
        with gymnasium.make(f"morphchain/{name}-v0", backend="planar", step_length=step_length) as env:
            play(env, lambda *_: np.full(env.action_space.shape, 0.5), steps)
            ends.append(env.unwrapped.trajectory().at(-1))
    assert ends[0].time == pytest.approx(0.4)
    assert np.array_equal(ends[0].angles, ends[1].angles)


@pytest.mark.parametrize(("name", "value"), [("Locomotion", 0), ("Locomotion", "fast"), ("GaitTuning", 0.1)])
def test_a_bad_step_length_is_refused(name, value):
    with pytest.raises(mc.InputError, match="step_length"):
        gymnasium.make(f"morphchain/{name}-v0", step_length=value)


def test_an_episode_can_be_stored_and_measured_after_closing(tmp_path):
    with gymnasium.make(NAME, backend="planar") as env:
        progress = play(env, scripted_policy(env), 400)
    mc.save_trajectory(env.unwrapped.trajectory(), tmp_path / "episode.npz")
    run = mc.load_trajectory(tmp_path / "episode.npz")
    assert run.centre[-1, 0] - run.centre[0, 0] == pytest.approx(progress)
    assert mc.measure_gait(run).cycle_time == pytest.approx(4, rel=0.01)
    copy.deepcopy(env).reset()


@pytest.mark.parametrize("chain", ["walker", RING])
def test_a_batch_gives_the_episodes_that_single_environments_do(chain):
    runs = []
    for mode in ("vector_entry_point", "sync"):
        settings = {"chain": chain, "backend": "planar", "max_episode_steps": 6, "step_length": 0.03}
        envs = gymnasium.make_vec(NAME, 3, mode, drive={"wavelength": 4}, **settings)
        envs.reset(seed=1)
        for step, action in enumerate(
            np.random.default_rng(0).uniform(-1, 1, (11, *envs.action_space.shape))
        ):
            envs.step(action)
            if step == 8:
                envs.reset(options={"reset_mask": np.array([False, True, False])})
        runs.append(envs.call("trajectory"))
        envs.close()
    assert [len(run.time) for run in runs[0]] == [5, 3, 5]
    for batched, single in zip(*runs, strict=True):
        assert np.array_equal(batched.positions, single.positions)


def test_a_ring_rolls_with_no_action():
    with gymnasium.make(NAME, chain=RING, backend="planar") as env:
        assert play(env, lambda *_: [0], 400) < -3


def test_gait_tuning_centres_on_an_undriven_chains_own_frequency():
    chain = mc.Chain.uniform(7, k_o=0.05, k_a=0.3)
    with gymnasium.make(
        "morphchain/GaitTuning-v0", chain=chain, drive={"amplitude": 0}, backend="planar"
    ) as env:
        env.reset(seed=0)
        own = mc.walk(chain, {"amplitude": 0}, backend="planar").gait.cycle_time
        assert env.step(np.zeros(3))[-1]["duration"] == pytest.approx(own, rel=0.01)


@pytest.mark.parametrize(("name", "steps"), [("Locomotion", 80), ("GaitTuning", 1)])
def test_the_scripts_play_the_drives_wave(name, steps):
    with gymnasium.make(f"morphchain/{name}-v0", drive={"wavelength": 4}, backend="planar") as env:
        play(env, scripted_policy(env), steps)
    run = env.unwrapped.trajectory()
    wave = 0.032 * np.sin(np.pi / 2 * (run.time[1:, None] - np.arange(5)))
    assert run.drive_torques[1:] == pytest.approx(wave, abs=0.0015)


def test_the_manuals_check_tells_a_reliable_drive_from_one_whose_score_depends_on_the_seed():
    envs = gymnasium.make_vec(NAME, 16, backend="planar", max_episode_steps=800)
    envs.set_attr("max_torque", [0.032] * 4 + [0.05] * 12)
    frequencies = np.array([0.25] * 4 + [0.4] * 12)
    _, info = envs.reset(seed=0)
    for _ in range(800):
        *_, info = envs.step(np.sin(2 * np.pi * frequencies * info["time"])[:, None])
    gaits = [mc.measure_gait(run) for run in envs.call("trajectory")]
    assert [(gait.kind, round(1000 * gait.speed)) for gait in gaits[:4]] == [("steady", 32)] * 4
    assert "chaotic" in {gait.kind for gait in gaits[4:]}
    assert np.ptp([gait.speed for gait in gaits[4:]]) > 0.02
