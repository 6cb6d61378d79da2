"""What holds for every environment."""

import gymnasium
import imageio_ffmpeg
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

from morphchain.errors import InputError, SimulationError
from morphchain.gripping.reflex import bundled_gripper
from morphchain.models.chain_file import save_chain

NAMES = ["Locomotion", "GaitTuning", "Gripper", "Shape"]
every_env = pytest.mark.parametrize("name", NAMES)
both_backends = pytest.mark.parametrize("backend", ["pybullet", "planar"])
IMPERFECT = {
    "hardware": {"encoder_noise": 1e-3, "mass_spread": 0.05},
    "randomize": {"puck_mass": (0.09, 0.11), "wall_friction": (0.6, 1.0)},
}


def make(name, backend="planar", **settings):
    return gymnasium.make(f"morphchain:morphchain/{name}-v0", backend=backend, **settings)


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)


@every_env
@both_backends
@pytest.mark.filterwarnings("error")
def test_check_env_has_no_warning(name, backend):
    with make(name, backend) as env:
        check_env(env.unwrapped)


@every_env
@both_backends
def test_a_seed_replays_exactly_through_contacts(name, backend):
    def play(env, seed):
        # 1.5 s or more: long enough for the wall, the thrown puck, or a fold, to press on the chain.
        action = np.full(env.action_space.shape, 0.0 if name == "Gripper" else 1.0)
        return [env.reset(seed=seed), *(env.step(action) for _ in range(1 if name == "GaitTuning" else 30))]

    with make(name, backend, **IMPERFECT) as env, make(name, backend, **IMPERFECT) as other:
        first, different = play(env, 1), play(other, 2)
        assert data_equivalence(first, play(other, 1), exact=True)
        assert not np.allclose(first[-1][0], different[-1][0])
        assert np.abs(env.unwrapped.unpack(first[-1][0])["angles"]).max() > 0.05


@every_env
def test_sync_and_async_vectors_agree(name):
    runs = []
    for mode in ("sync", "async"):
        settings = {"vectorization_mode": mode, "max_episode_steps": 1 if name == "GaitTuning" else 2}
        envs = gymnasium.make_vec(f"morphchain/{name}-v0", 2, **settings)
        steps = 2 if name == "GaitTuning" else 4
        runs.append([envs.reset(seed=0), *(envs.step(envs.action_space.high / 2) for _ in range(steps))])
        envs.close()
    assert data_equivalence(*runs, exact=True)
    assert any(step[3].all() for step in runs[0][1:])


@every_env
def test_record_video_films_a_moving_chain(name, tmp_path):
    with gymnasium.wrappers.RecordVideo(make(name, render_mode="rgb_array"), tmp_path / "films") as env:
        env.reset(seed=0)
        for _ in range(3):
            env.step(env.action_space.high)
    (path,) = (tmp_path / "films").glob("*.mp4")
    details, *frames = imageio_ffmpeg.read_frames(path)
    assert details["size"] == (640, 360) and len(frames) == 4 and frames[0] != frames[-1]


@every_env
def test_the_reward_is_the_sum_of_its_terms(name):
    with make(name, effort_weight=2) as env:
        env.reset(seed=0)
        _, reward, _, _, info = env.step(env.action_space.high)
    terms = [value for key, value in info.items() if key.startswith("reward_")]
    assert len(terms) >= 2 and reward == pytest.approx(sum(terms))
    assert info["work"] > 0 and info["reward_effort"] * info.get("duration", 1) == pytest.approx(
        -2 * info["work"]
    )


@every_env
def test_bad_actions_are_refused_and_large_ones_clipped(name):
    with make(name) as env:
        env.reset(seed=0)
        high = env.action_space.high
        for action, words in [
            (high * np.nan, "NaN"),
            (high[None], "shape"),
            (0.5, "shape"),
            ("up", "numbers"),
        ]:
            with pytest.raises(InputError, match=words):
                env.unwrapped.step(action)
        large = env.step(5 * high)
        env.reset(seed=0)
        assert data_equivalence(large, env.step(high), exact=True)


@every_env
def test_the_arguments_reach_the_scene(name):
    with make(
        name, tilt="0.05 deg", hardware={"tau_max": 0.011}, randomize={"puck_mass": (0.11, 0.12)}
    ) as env:
        masses = set()
        for seed in range(3):
            env.reset(seed=seed)
            masses.add((hardware := env.unwrapped.scene.hardware).puck_mass)
    assert len(masses) == 3 and min(masses) >= 0.11 and max(masses) <= 0.12
    assert hardware.tau_max == 0.011 and hardware.tilt == pytest.approx(np.radians(0.05))


def test_a_chain_and_hardware_may_be_files(tmp_path):
    save_chain(bundled_gripper(), tmp_path / "chain.json")
    (tmp_path / "lab.toml").write_text("timestep = 0.0005")
    with make(
        "Locomotion", chain=tmp_path / "chain.json", hardware=tmp_path / "lab.toml", drive_units=[1, 6]
    ) as env:
        assert env.unwrapped.unpack(env.reset()[0])["angles"].shape == (6,)
        assert env.step([1, -1])[4]["time"] == pytest.approx(0.05)


@both_backends
def test_a_blow_up_raises_and_a_reset_recovers(backend):
    with make("Locomotion", backend, max_torque=50) as env:
        env.reset(seed=0)
        for _ in range(2):
            with pytest.raises(SimulationError, match="blew up"):
                env.unwrapped.step([1.0])
        env.reset()
        assert np.isfinite(env.step([0.0])[0]).all()


@every_env
def test_close_can_be_repeated(name):
    env = make(name, "pybullet").unwrapped
    env.close()
    env.reset()
    env.close()
    env.close()
    with pytest.raises(ResetNeeded):
        env.step(env.action_space.high)


def test_a_window_needs_a_display(monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    with pytest.raises(InputError, match="no display"):
        make("Locomotion", render_mode="human")


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("Locomotion", {"chain": 5}, "chain"),
        ("Locomotion", {"hardware": {"puck_mas": 1}}, "puck_mass"),
        ("Locomotion", {"hardware": {"timestep": 0.02}}, "too large"),
        ("Locomotion", {"tilt": float("nan")}, "tilt"),
        ("Locomotion", {"randomize": {"puck_mass": (2, 1)}}, "backwards"),
        ("Locomotion", {"randomize": {"timestep": (1e-4, 1e-3)}}, "cannot vary"),
        ("Locomotion", {"randomize": {"hinge_damping": (0.004, 0.045)}}, "hinge_damping = 0.045"),
        ("Shape", {"randomize": {"puck_radius": (0.02, 0.037), "bar_length": (0.07, 0.1)}}, "overlap"),
        ("Gripper", {"hardware": {"mass_spread": 0.3}}, "mass_spread = 0.3"),
        ("Gripper", {"object_mass": 4, "randomize": {"puck_mass": (0.07, 0.1)}}, "too heavy"),
        ("Locomotion", {"randomize": 0.1}, "randomize"),
        ("Locomotion", {"drive_units": [0]}, "no unit 0"),
        ("Locomotion", {"drive_units": [2, 2]}, "different units"),
        ("Locomotion", {"max_torque": 0}, "max_torque"),
        ("Locomotion", {"effort_weight": float("inf")}, "effort_weight"),
        ("Locomotion", {"backend": "bullet"}, "pybullet"),
        ("Gripper", {"object_speed": (0, 1)}, "object_speed"),
        ("Gripper", {"cue_at": (9, 8)}, "cue_at"),
    ],
)
def test_bad_arguments_are_named(name, settings, words):
    with pytest.raises(InputError, match=words):
        make(name, **settings)


@pytest.mark.filterwarnings("error")
def test_a_stale_display_is_no_display(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setenv("DISPLAY", f"{tmp_path}/gone:0")  # a socket that does not exist
    with pytest.raises(InputError, match="no display"):
        make("Locomotion", render_mode="human")
    with make("Locomotion") as env:
        assert env.metadata["render_modes"] == ["rgb_array"]
        check_env(env.unwrapped)
