"""A seed means what it meant in commit 4e562bb, which wrote `released_episodes.json` with these settings."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

RELEASED = json.loads(Path(__file__).with_name("released_episodes.json").read_text(encoding="utf-8"))
RANGES = {"wall_friction": (0.6, 1.0), "puck_mass": (0.09, 0.11), "delay": (0, 0.01)}
HARDWARE = {"encoder_noise": 1e-3, "mass_spread": 0.05}


def make(name, **hardware):
    settings = {"backend": "planar", "hardware": HARDWARE | hardware, "randomize": RANGES}
    return gymnasium.make(f"morphchain:morphchain/{name}-v0", **settings)


@pytest.mark.parametrize("name", RELEASED)
def test_a_seed_gives_the_released_episode_and_the_one_after_it(name):
    with make(name, puck_inertia=3e-5) as env:
        for seed, released in zip((7, None), RELEASED[name], strict=True):
            first, _ = env.reset(seed=seed)
            scene = env.unwrapped.scene
            for _ in range(1 if name == "GaitTuning" else 5):
                last, reward, *_ = env.step(np.full(env.action_space.shape, 0.5))
            assert scene.seed == released["seed"]
            assert {key: getattr(scene.hardware, key) for key in RANGES} == released["drawn"]
            assert first == pytest.approx(released["first"], abs=1e-5)
            assert last == pytest.approx(released["last"], abs=1e-3)
            assert reward == pytest.approx(released["reward"], rel=1e-3)


def test_a_drawn_mass_brings_its_inertia_and_changes_no_other_draw():
    with make("Locomotion") as env:
        env.reset(seed=7)
        scene = env.unwrapped.scene
    released = RELEASED["Locomotion"][0]
    assert (scene.seed, scene.hardware.puck_mass) == (released["seed"], released["drawn"]["puck_mass"])
    assert scene.hardware.puck_inertia == pytest.approx(3e-5 * scene.hardware.puck_mass / 0.1)
