"""Unequal units, and failures that are set or drawn."""

from collections import Counter

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import morphchain as mc

NAME = "morphchain/Locomotion-v0"
KINDS = ["motor", "jam", "encoder", "reversed"]
UNEQUAL = {
    "motor_gain_spread": 0.03,
    "units": {2: {"encoder_offset": "1 deg"}},
    "pucks": {0: {"puck_mass": 0.15}},
    "bars": {1: {"bar_length": 0.08}},
}
every_env = pytest.mark.parametrize("name", ["Locomotion", "GaitTuning", "Terrain", "Gripper", "Shape"])


def drawn(envs, seed=0):
    envs.reset(seed=seed)
    return [failure for scene in envs.get_attr("scene") for failure in scene.hardware.failures]


@every_env
def test_a_drawn_jam_stops_its_hinge_and_changes_nothing_before_it(name):
    settings = {"backend": "planar", "hardware": UNEQUAL, "randomize": {"wall_friction": (0.6, 1)}}
    runs = []
    for failures in (None, {"kind": "jam", "time": (0.4, 0.6)}):
        with gymnasium.make(f"morphchain/{name}-v0", failures=failures, drive_units="all", **settings) as env:
            first, info = env.reset(seed=1)
            while info["time"] < 1.5:
                *_, info = env.step(0.8 * np.cos(4 * info["time"]) * env.action_space.high)
            runs.append((first, env.unwrapped.trajectory(), env.reset()[0]))
    (first, healthy, following), (same_first, failed, same_following) = runs
    assert np.array_equal(first, same_first) and np.array_equal(following, same_following)
    (jam,) = failed.scene.hardware.failures
    before = failed.time < jam.time
    assert 0.4 < jam.time < 0.6 and np.array_equal(healthy.angles[before], failed.angles[before])
    assert (
        np.ptp(failed.angles[~before, jam.unit - 1])
        < 5e-3
        < 0.05
        < np.ptp(healthy.angles[~before, jam.unit - 1])
    )


@pytest.mark.parametrize("backend", ["planar", "pybullet"])
def test_progress_and_height_are_those_of_an_unequal_robots_own_centre_of_mass(backend):
    with gymnasium.make(NAME, backend=backend, hardware=UNEQUAL) as env:
        env.reset(seed=0)
        steps = [env.step([1]) for _ in range(20)]
    positions = env.unwrapped.trajectory().positions
    assert np.linalg.norm(positions[-1, 2] - positions[-1, 1]) == pytest.approx(0.08, abs=1e-5)
    centre = np.average(positions, axis=1, weights=[0.15] + [0.1] * 6)
    assert [step[-1]["reward_progress"] for step in steps] == pytest.approx(np.diff(centre[:, 0]))
    assert env.unwrapped.unpack(steps[-1][0])["height"] == pytest.approx(centre[-1, 1])


@pytest.mark.parametrize("observe", ["state", "sensors"])
def test_the_native_batch_fails_as_single_environments_do(observe):
    settings = {
        "backend": "planar",
        "max_episode_steps": 8,
        "observe": observe,
        "hardware": ["realistic", UNEQUAL, {"failures": [{"unit": 1, "kind": "motor", "time": 0.2}]}],
        "failures": {"kind": KINDS, "time": (0, 0.3), "probability": 0.7},
    }
    native, sync = (gymnasium.make_vec(NAME, 9, mode, **settings) for mode in ("vector_entry_point", "sync"))
    assert data_equivalence(native.reset(seed=0), sync.reset(seed=0), exact=True)
    kinds = set()
    for action in np.random.default_rng(0).uniform(-1, 1, (25, 9, 1)):
        assert data_equivalence(native.step(action), sync.step(action), exact=True)
        kinds |= {tuple(each.kind for each in scene.hardware.failures) for scene in native.get_attr("scene")}
    assert kinds == {("motor",), *(("motor", kind) for kind in KINDS)}
    assert np.array_equal(native.trajectory(3).angles, sync.envs[3].unwrapped.trajectory().angles)


def test_the_draws_are_uniform_and_each_setting_changes_only_its_own():
    envs = gymnasium.make_vec(NAME, 400, backend="planar", failures=["motor", "jam"])
    failures = drawn(envs)
    counts = Counter((failure.kind, failure.unit) for failure in failures)
    assert len(counts) == 10 and all(20 < count < 60 for count in counts.values())  # 40 ± 6 each
    assert np.quantile([each.time for each in failures], [0, 0.5, 1]) == pytest.approx([0, 5, 10], abs=0.8)

    envs.set_attr("failures", {"kind": "encoder", "probability": 0.25})
    fewer = drawn(envs)
    assert 70 < len(fewer) < 130 and {failure.kind for failure in fewer} == {"encoder"}
    assert {(each.unit, each.time) for each in fewer} < {(each.unit, each.time) for each in failures}


def test_a_policy_on_sensors_sees_an_encoder_freeze():
    failures = {"kind": "encoder", "unit": 4, "time": 0.22}
    with gymnasium.make(NAME, backend="planar", observe="sensors", failures=failures) as env:
        env.reset(seed=0)
        seen = np.array([env.unwrapped.unpack(env.step([1])[0])["angles"][3] for _ in range(10)])
    assert np.diff(seen[:5]).all() and not np.diff(seen[4:]).any()
    assert env.unwrapped.trajectory().angles[-1, 3] > seen[-1] + 0.05


def test_a_shape_is_sought_on_the_robot_as_it_starts():
    def first_observation(time):
        failures = [] if time is None else [{"unit": 3, "kind": "jam", "time": time}]
        with gymnasium.make("morphchain/Shape-v0", backend="planar", hardware={"failures": failures}) as env:
            return env.unwrapped.unpack(env.reset(seed=0)[0])

    assert data_equivalence(first_observation(0.1), first_observation(None), exact=True)
    assert first_observation(0)["goal"][2] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("failures", "words"),
    [
        ("moter", "motor"),
        (True, "give text, a list or a dict"),
        ([], "names no kind"),
        ([{"unit": 3, "kind": "jam"}], "belongs in hardware"),
        ({"units": [1]}, "'unit'"),
        ({"unit": 6}, "no unit 6"),
        ({"time": (5, 1)}, "time"),
        ({"time": -1}, "time"),
        ({"probability": 2}, "probability"),
    ],
)
def test_bad_failures_are_refused(failures, words):
    with pytest.raises(mc.InputError, match=f"^failures: .*{words}"):
        gymnasium.make(NAME, failures=failures)
