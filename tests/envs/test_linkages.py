"""Environments on bodies with branches and loops."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import morphchain as mc

NAME = "morphchain/Locomotion-v0"
ROLLER = mc.Chain.uniform(linkage="honeycomb:7", k_a=0.15)
STAR = mc.Chain.uniform(linkage="star:3x2", k_o=0.02)
# A negative stiffness gives each hinge two stable angles.
BISTABLE = {"star": ("star:3x2", [4, 5]), "honeycomb": ("honeycomb:1x2", [1])}
# The pucks that follow each other in this list share no bar.
TEE = {"pucks": [[0, 0], [0.16, 0], [0.08, 0.09], [0.08, 0]], "bars": [[0, 3], [3, 1], [3, 2]]}


@pytest.mark.parametrize("name", ["Locomotion", "GaitTuning", "Terrain"])
def test_the_walking_tasks_pass_gymnasiums_checks(name):
    with gymnasium.make(f"morphchain/{name}-v0", chain=STAR, backend="planar") as env:
        check_env(env.unwrapped, skip_render_check=True)


def test_the_heading_follows_the_bar_nearest_the_centre():
    chain = mc.Chain.uniform(linkage=TEE)
    with gymnasium.make(NAME, chain=chain, drive_units=1, backend="planar", step_length=0.005) as env:
        env.reset(seed=0)
        seen = env.unwrapped.unpack([env.step([1])[0] for _ in range(60)])
    run = env.unwrapped.trajectory()
    directions = np.angle((run.positions[1:, 2] - run.positions[1:, 3]) @ (1, 1j))
    assert np.angle(seen["heading"] @ (1, 1j)) == pytest.approx(directions, abs=1e-5)
    assert np.ptp(directions) > 0.02
    assert seen["turn_rate"][1:].sum() * 0.005 == pytest.approx(directions[-1] - directions[0], rel=0.05)
    with pytest.raises(mc.InputError, match="bar_length: has no effect"):
        gymnasium.make(NAME, chain=chain, drive_units=1, randomize={"bar_length": (0.07, 0.08)})


def test_the_backends_give_a_star_the_same_observations():
    seen = []
    for backend in ("planar", "pybullet"):
        with gymnasium.make(NAME, chain=STAR, backend=backend) as env:
            env.reset(seed=0)
            seen.append(env.unwrapped.unpack([env.step([1])[0] for _ in range(6)]))
    assert np.abs(seen[0]["angles"]).max() > 0.2
    for part in ("angles", "heading", "height"):
        assert seen[0][part] == pytest.approx(seen[1][part], abs=0.01)


def test_a_honeycomb_rolls_to_its_goal():
    with gymnasium.make(NAME, chain=ROLLER, goal=-0.1, backend="planar") as env:
        env.reset(seed=0)
        terminated = truncated = False
        while not (terminated or truncated):
            _, _, terminated, truncated, info = env.step([0])
    assert info["is_success"]


@pytest.mark.parametrize(("name", "chain"), [(NAME, ROLLER), ("morphchain/Terrain-v0", STAR)])
def test_the_native_batch_equals_single_environments(name, chain):
    settings = {"chain": chain, "backend": "planar", "max_episode_steps": 4, "drive_units": [1, 5]}
    settings |= {
        "failures": {"kind": ["motor", "jam"], "time": 0.1},
        "randomize": {"bar_length": (0.07, 0.08)},
    }
    native, sync = (gymnasium.make_vec(name, 3, mode, **settings) for mode in ("vector_entry_point", "sync"))
    assert data_equivalence(native.reset(seed=0), sync.reset(seed=0), exact=True)
    for action in np.random.default_rng(0).uniform(-1, 1, (8, 3, 2)):
        assert data_equivalence(native.step(action), sync.step(action), exact=True)


@pytest.mark.parametrize(("linkage", "units"), BISTABLE.values(), ids=BISTABLE)
def test_a_push_takes_a_batch_of_linkages_to_their_goal_shapes(linkage, units):
    chain = replace(mc.Chain.uniform(linkage=linkage, k_o=-0.03), torque_limit=0.004)
    settings = {"chain": chain, "drive_units": units, "max_torque": 0.03}
    envs = gymnasium.make_vec("morphchain/Shape-v0", 2, backend="planar", **settings)
    envs.reset(seed=0, options={"goal": [1] * len(units)})
    succeeded = np.zeros(2, bool)
    for step in range(200):
        *_, info = envs.step(np.full((2, len(units)), float(step < 60)))
        succeeded |= info.get("is_success", False)
        if succeeded.all():
            break
    assert succeeded.all() and step >= 60
