"""Zero, random and scripted policies, and their scores: `python -m morphchain.envs.baselines`."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.common.streams import prepare_console
from morphchain.envs.gait_tuning import GaitTuningEnv
from morphchain.envs.gripper import GripperEnv
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.observations import Observation
from morphchain.envs.registration import register_environments
from morphchain.envs.shape import ShapeEnv
from morphchain.errors import InputError

Policy = Callable[[Observation, dict[str, Any]], ArrayLike]
"""A function from an observation and its `info` to an action."""

SEEDS = range(10)


def zero_policy(env: gymnasium.Env) -> Policy:
    """No torque."""
    return lambda observation, info: np.zeros(env.action_space.shape or ())


def random_policy(env: gymnasium.Env, seed: int = 0) -> Policy:
    """Uniform noise, drawn anew at each step."""
    rng = np.random.default_rng(seed)
    return lambda observation, info: rng.uniform(-1, 1, env.action_space.shape)


def _repeat_drive(env: GaitTuningEnv) -> Policy:
    action = np.array([env.drive.amplitude, 0.0, 2 * env.drive.offset]) / env.max_torque
    return lambda observation, info: action


def _sine(env: LocomotionEnv) -> Policy:
    weights, phases = env.drive_pattern()

    def policy(observation: Observation, info: dict[str, Any]) -> ArrayLike:
        # Sampled in the middle of the step, for which the torque is held.
        time = np.asarray(info["time"])[..., None] + env.dt / 2  # a batch has a time for each robot
        phase = 2 * math.pi * env.drive.frequency * time
        torques: Floats = env.drive.offset + env.drive.amplitude * weights * np.sin(phase + phases)
        return torques / env.max_torque

    return policy


def _push_on_cue(env: GripperEnv) -> Policy:
    push = np.zeros(len(env.drive_units))

    def policy(observation: Observation, info: dict[str, Any]) -> ArrayLike:
        parts = env.unpack(observation)
        if not parts["cue"][0]:  # as in `grip`, each unit is pushed against the way that it had closed
            push[:] = -np.copysign(1, parts["angles"][np.array(env.drive_units) - 1])
        return push * parts["cue"]

    return policy


def _pull_to_goal(env: ShapeEnv) -> Policy:
    def policy(observation: Observation, info: dict[str, Any]) -> ArrayLike:
        parts = env.unpack(observation)
        return np.clip(4 * (parts["goal"] - parts["angles"])[np.array(env.drive_units) - 1], -1, 1)

    return policy


_SCRIPTS: dict[type, Callable[[Any], Policy]] = {
    GaitTuningEnv: _repeat_drive,
    LocomotionEnv: _sine,
    GripperEnv: _push_on_cue,
    ShapeEnv: _pull_to_goal,
}


def scripted_policy(env: gymnasium.Env) -> Policy:
    """A simple policy for `env` to compare a trained one with.

    It plays the chain's sine in the walking tasks, pushes on cue in Gripper, and pulls towards the goal in
    Shape.
    """
    for kind, script in _SCRIPTS.items():
        if isinstance(env.unwrapped, kind):
            return script(env.unwrapped)
    raise InputError(
        f"there is no scripted policy for {env.unwrapped}; give one of morphchain's environments"
    )


@dataclass(frozen=True, eq=False)
class Score:
    """Each episode's return, and whether it ended in success."""

    returns: Floats
    successes: Floats

    def __str__(self) -> str:
        return f"{self.returns.mean():z.3f} ± {self.returns.std():.3f}"


def score(env: gymnasium.Env, policy: Policy, seeds: Iterable[int] = SEEDS) -> Score:
    """Run one episode of `env`, which must have a time limit, from each seed."""
    episodes = []
    for seed in seeds:
        observation, info = env.reset(seed=seed)
        total = 0.0
        over = False
        while not over:
            observation, reward, terminated, truncated, info = env.step(policy(observation, info))
            total += float(reward)
            over = terminated or truncated
        episodes.append((total, info.get("is_success", math.nan)))
    return Score(*np.array(episodes).T)


def main() -> None:
    """Print every environment's scores in PyBullet."""
    prepare_console()
    register_environments()
    print(f"Mean return ± standard deviation over {len(SEEDS)} episodes in PyBullet")
    for name in ("Locomotion-v0", "GaitTuning-v0", "Gripper-v0", "Shape-v0", "Terrain-v0"):
        with gymnasium.make(f"morphchain/{name}") as env:
            for label, make in (
                ("zero", zero_policy),
                ("random", random_policy),
                ("scripted", scripted_policy),
            ):
                result = score(env, make(env))
                wins = "" if np.isnan(result.successes).any() else f"  {result.successes.sum():.0f} succeeded"
                print(f"{name:<14} {label:<9} {result!s:>16}{wins}", flush=True)


if __name__ == "__main__":
    main()
