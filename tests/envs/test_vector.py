import multiprocessing

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import SyncVectorEnv

from morphchain.envs.vector import LocomotionVectorEnv
from morphchain.errors import InputError, SimulationError

NAME = "morphchain/Locomotion-v0"
SETTINGS = {
    "backend": "planar",
    "max_episode_steps": 15,
    "drive_units": [4, 2],
    "hardware": {"encoder_noise": 1e-3, "mass_spread": 0.1},
    "randomize": {"puck_mass": (0.08, 0.12), "delay": (0, 0.02)},
}


def play(envs):
    """Through autoresets, a partial reset that staggers them, and resets with and without seeds."""
    rng, shape = np.random.default_rng(0), envs.action_space.shape
    partial = {"options": {"reset_mask": np.arange(envs.num_envs) == 1}}
    record = []
    for reset in ({"seed": 7}, partial, {}, {"seed": [3, None, 1]}):
        record += [envs.reset(**reset), *(envs.step(rng.uniform(-1.2, 1.2, shape)) for _ in range(20))]
    envs.close()
    return record


@pytest.mark.filterwarnings("error")
def test_it_matches_gymnasiums_sync_vector_exactly():
    native = gymnasium.make_vec(NAME, 3, **SETTINGS)
    sync = gymnasium.make_vec(NAME, 3, vectorization_mode="sync", **SETTINGS)
    assert isinstance(native, LocomotionVectorEnv) and isinstance(sync, SyncVectorEnv)
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    assert native.metadata["autoreset_mode"] == sync.metadata["autoreset_mode"]
    for ours, theirs in zip(play(native), play(sync), strict=True):
        assert data_equivalence(ours, theirs, exact=True)


def test_the_last_of_256_on_two_threads_matches_the_single_env():
    envs = gymnasium.make_vec(NAME, 256, backend="planar", threads=2)
    actions = np.random.default_rng(0).uniform(-1, 1, (20, 256, 1))
    with gymnasium.make(NAME, backend="planar") as env:
        assert np.array_equal(envs.reset(seed=0)[0][255], env.reset(seed=255)[0])
        for action in actions:
            batch, single = envs.step(action), env.step(action[255])
            assert np.array_equal(batch[0][255], single[0]) and batch[1][255] == single[1]
    envs.close()
    envs.close()


def test_the_default_backend_gives_a_sync_vector_with_its_time_limit():
    envs = gymnasium.make_vec(NAME, 2, max_episode_steps=2)
    envs.reset(seed=0)
    assert envs.get_attr("backend") == ("pybullet",) * 2
    assert [envs.step(np.ones((2, 1)))[3].all() for _ in range(3)] == [False, True, False]
    envs.close()


def test_vector_wrappers_and_pictures_work():
    envs = gymnasium.make_vec(NAME, 2, backend="planar", max_episode_steps=3, render_mode="rgb_array")
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    steps = [envs.step([[1], [-1]]) for _ in range(3)]
    assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps))
    first, second = envs.render()
    assert first.shape == (360, 640, 3) and (first != second).any()
    envs.close()


def test_misuse_and_blow_ups_are_clear():
    envs = gymnasium.make_vec(NAME, 2, backend="planar", max_torque=50)
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 1)))
    envs.reset(seed=0)
    for actions, words in [(np.zeros(2), "shape"), ([[0], [np.nan]], "NaN")]:
        with pytest.raises(InputError, match=words):
            envs.step(actions)
    with pytest.raises(SimulationError, match="environment 1"):
        envs.step([[0], [1]])
    envs.reset(options={"reset_mask": np.array([False, True])})
    assert np.isfinite(envs.step([[0], [0]])[0]).all()
    with pytest.raises(InputError, match="num_envs"):
        gymnasium.make_vec(NAME, 0, backend="planar")


def test_attributes_are_read_and_set_as_in_gymnasiums_sync_vector():
    def probe(envs):
        envs.reset(seed=7)
        envs.set_attr("max_torque", [0.01, 0.02, 0.03])
        envs.set_attr("effort_weight", (0.0, 1.0, 2.0))
        envs.set_attr("_max_episode_steps", [4, 9, 15])
        envs.set_attr("hardware", envs.get_attr("hardware")[0].replace(tilt=0.1))
        envs.set_attr("label", "mine")
        observations = envs.step(np.ones((3, 2)))[0]
        assert envs.np_random_seed == (7, 8, 9)
        with pytest.raises(ValueError, match="3"):
            envs.set_attr("max_torque", [0.01])
        with pytest.raises(AttributeError):
            envs.get_attr("nothing")
        return (
            *(envs.get_attr(name) for name in ("dt", "max_torque", "label", "_elapsed_steps")),
            tuple(spec.id for spec in envs.get_attr("spec")),
            tuple(scene.hardware.puck_mass for scene in envs.get_attr("scene")),
            tuple(generator.random() for generator in envs.np_random),
            envs.call("unpack", observations[0]),
            *play(envs),
        )

    native = probe(gymnasium.make_vec(NAME, 3, **SETTINGS))
    sync = probe(gymnasium.make_vec(NAME, 3, vectorization_mode="sync", **SETTINGS))
    assert data_equivalence(native, sync, exact=True)


def test_what_the_batch_shares_is_not_changed_for_one_robot():
    envs = gymnasium.make_vec(NAME, 2, backend="planar")
    with pytest.raises(InputError, match="vectorization_mode='sync'"):
        envs.set_attr("drive_units", [(1,), (2,)])
    with pytest.raises(InputError, match="together"):
        envs.call("reset")


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork here")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_it_goes_on_in_a_forked_child():
    envs = gymnasium.make_vec(NAME, 256, backend="planar", threads=2)
    actions = np.ones(envs.action_space.shape)
    envs.reset(seed=0)
    envs.step(actions)  # starts the threads, which a child does not inherit
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(envs.step(actions)[0]))
    child.start()
    try:
        assert ours.poll(30), "the child hangs"
        np.testing.assert_array_equal(ours.recv(), envs.step(actions)[0])
    finally:
        child.kill()
        child.join()
        envs.close()


@pytest.mark.parametrize("name", [NAME, "morphchain/Terrain-v0"])
def test_its_arrays_are_laid_out_as_gymnasiums_and_are_the_callers_own(name):
    envs = gymnasium.make_vec(name, 11, backend="planar", max_episode_steps=2)
    twin = gymnasium.make_vec(name, 11, backend="planar", max_episode_steps=2)
    actions = np.ones((11, 1))
    for call in [lambda envs: envs.reset(seed=0)] + [lambda envs: envs.step(actions)] * 4:
        *arrays, info = result = call(envs)
        assert data_equivalence(result, call(twin), exact=True)
        for array in (*arrays, *info.values()):
            assert array.flags.c_contiguous
            array[:] = 1  # this must be allowed, and must change nothing later


@pytest.mark.parametrize("backend", ["planar", "pybullet"])
def test_it_takes_the_arguments_that_gymnasiums_make_takes(backend):
    envs = gymnasium.make_vec(NAME, 2, backend=backend, disable_env_checker=True, max_episode_steps=None)
    assert envs.get_attr("_max_episode_steps") == (400, 400)
    envs = gymnasium.make_vec(NAME, 1, backend=backend, render_mode="rgb_array_list", threads=1)
    envs.reset(seed=0)
    assert np.shape(envs.render()) == (1, 1, 360, 640, 3)
    envs.close()


def test_the_list_of_environments_stays_in_step_with_the_batch():
    def probe(mode):
        envs = gymnasium.make_vec(NAME, 2, mode, backend="planar", max_episode_steps=-1)
        second = envs.envs[1].unwrapped
        envs.reset(seed=0)
        envs.step(np.ones((2, 1)))
        second.max_torque = 0.01
        return envs.step(np.ones((2, 1))), second.trajectory().angles, envs.autoreset_mode.value

    assert data_equivalence(probe("vector_entry_point"), probe("sync"), exact=True)


@pytest.mark.parametrize("steps", [7, None])
def test_each_robots_spec_makes_one_environment_as_in_sync_mode(steps):
    settings = {"backend": "planar", "max_torque": 0.02} | ({"max_episode_steps": steps} if steps else {})
    native = gymnasium.make_vec(NAME, 2, threads=1, **settings)
    assert native.envs[0].spec == gymnasium.make_vec(NAME, 2, "sync", **settings).envs[0].spec
    assert gymnasium.make(native.envs[0].spec).unwrapped.max_torque == 0.02
    assert native.spec.kwargs["num_envs"] == 2
