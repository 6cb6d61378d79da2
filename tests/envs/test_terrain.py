import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from morphchain import Chain, InputError
from morphchain.envs.baselines import random_policy, score, scripted_policy, zero_policy
from morphchain.envs.terrain import SCAN_OFFSETS
from morphchain.envs.vector import TerrainVectorEnv

NAME = "morphchain/Terrain-v0"
RING = Chain.uniform(12, k_a=-0.1, closed=True)


@pytest.mark.parametrize(("chain", "backend"), [("walker", "pybullet"), (RING, "planar")])
def test_it_passes_gymnasiums_checks(chain, backend):
    with gymnasium.make(NAME, chain=chain, backend=backend) as env:
        check_env(env.unwrapped, skip_render_check=True)


def test_the_observation_shows_the_ground_that_each_reset_draws():
    env = gymnasium.make(NAME, backend="planar", difficulty=1).unwrapped
    profiles = set()
    for seed in range(6):
        seen = env.unpack(env.reset(seed=seed)[0])
        terrain = env.scene.terrain
        profiles.add(terrain.profile)
        x, y = env.scene.start_positions.mean(axis=0)
        # Within a cell of the table on either side.
        around = terrain.heights_under(
            np.stack([x + SCAN_OFFSETS + [[-0.003], [0], [0.003]], np.ones((3, 24))], -1)
        )
        assert (seen["ground"] + y > around.min(axis=0) - 1e-3).all()
        assert (seen["ground"] + y < around.max(axis=0) + 1e-3).all()
        assert np.ptp(seen["ground"]) > 0.01
        assert seen["remaining"] == pytest.approx(terrain.extent[1])
    assert len(profiles) == 6
    env.difficulty = 0
    assert np.ptp(env.unpack(env.reset()[0])["ground"]) == 0


def test_the_native_vector_matches_the_sync_one_through_successes():
    settings = {"chain": RING, "backend": "planar", "obstacles": 1, "step_length": 0.5, "difficulty": (0, 1)}
    native = gymnasium.make_vec(NAME, 3, max_episode_steps=16, **settings)
    sync = gymnasium.make_vec(NAME, 3, vectorization_mode="sync", max_episode_steps=16, **settings)
    assert isinstance(native, TerrainVectorEnv)
    assert data_equivalence(native.reset(seed=0), sync.reset(seed=0), exact=True)
    ends = np.zeros(2)
    for action in np.random.default_rng(0).uniform(-0.3, 0.3, (60, 3, 1)):
        ours = native.step(action)
        assert data_equivalence(ours, sync.step(action), exact=True)
        ends += ours[2].sum(), ours[3].sum()
    assert ends.min() > 0
    assert native.call("trajectory")[1].scene.terrain == sync.envs[1].unwrapped.scene.terrain


def test_the_sine_crosses_easy_ground_and_the_others_do_not():
    with gymnasium.make(NAME, backend="planar", difficulty=0.2, obstacles=1, max_episode_steps=900) as env:
        policies = (zero_policy, random_policy, scripted_policy)
        assert [score(env, policy(env), range(2)).successes.sum() for policy in policies] == [0, 0, 2]


@pytest.mark.parametrize("settings", [{"difficulty": 2}, {"difficulty": "hard"}, {"obstacles": 0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        gymnasium.make(NAME, **settings)
