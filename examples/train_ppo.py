"""Train PPO on encoder readings and randomised hardware, then score it in PyBullet beside the sine.

The policy trains on the fast planar backend, where every episode has a different robot. It is then scored in
another simulator, on robots that it has never met. This is a rehearsal of sim-to-real transfer.

Needs the `rl` extra. Run `python examples/train_ppo.py [--steps N] [--robots N] [--seed N]`.
"""

import argparse

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import morphchain
from morphchain.envs.baselines import score, scripted_policy

NAME = "morphchain/Locomotion-v0"
ROBOTS = {
    "observe": "sensors",
    "hardware": "realistic",
    "randomize": {
        "puck_mass": (0.08, 0.125),
        "hinge_damping": (0.006, 0.011),
        "hinge_friction": (1e-4, 3e-4),
        "wall_friction": (0.6, 1.0),
        "delay": (0.005, 0.02),
        "encoder_noise": (0.0, 1e-3),
    },
    "on_blowup": "terminate",
}
FIRST_TRAINING_SEED = 1000
"""The scored robots have the seeds from 0 up. Training starts here, so that it never draws one of them."""


def make_model(seed, **settings):
    """An untrained PPO model on a batch of 64 planar robots. `settings` are the environment's."""
    torch.set_num_threads(1)  # more threads only slow down a network this small
    envs = gymnasium.make_vec(NAME, num_envs=64, backend="planar", threads=1, **settings)
    # A step's effort is paid at once, but its progress comes over a whole stride, about 60 steps. So the
    # discount and the advantage estimate look further ahead than PPO's defaults do.
    gamma = 0.995
    # Observations and rewards are in SI units, far from the sizes that suit a network.
    normalised = VecNormalize(VecMonitor(morphchain.sb3_vec_env(envs)), gamma=gamma)
    return PPO(
        "MlpPolicy",
        normalised,
        n_steps=128,
        batch_size=1024,
        learning_rate=1e-3,
        gamma=gamma,
        gae_lambda=0.97,
        seed=FIRST_TRAINING_SEED + seed,
        device="cpu",
    )


def square_wave(frequency, time):
    """The action of full torque, one way and then the other."""
    return np.sign(np.sin(2 * np.pi * frequency * time))[..., None]


def best_square_frequency():
    """The frequency of the square wave with the best mean return on 32 training robots, in Hz.

    A square wave walks faster than the sine and needs no training, so it is the baseline to beat.
    """
    envs = gymnasium.make_vec(NAME, num_envs=32, backend="planar", threads=1, **ROBOTS)
    returns = {}
    for frequency in (0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.25, 1.5):
        _, info = envs.reset(seed=FIRST_TRAINING_SEED)
        returns[frequency] = 0.0
        for _ in range(envs.spec.max_episode_steps):
            _, rewards, _, _, info = envs.step(square_wave(frequency, info["time"]))
            returns[frequency] += rewards.mean()
    envs.close()
    return max(returns, key=returns.get)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=400_000, help="environment steps to train for")
    parser.add_argument("--robots", type=int, default=10, help="unseen robots to score on, up to 1000")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the training")
    arguments = parser.parse_args()
    if not 1 <= arguments.robots <= FIRST_TRAINING_SEED or arguments.seed < 0:
        parser.error(f"give 1 to {FIRST_TRAINING_SEED} robots, and a seed of at least 0")

    model = make_model(arguments.seed, **ROBOTS)
    print(f"Training for {arguments.steps:,} steps", flush=True)
    model.learn(arguments.steps)
    normalise = model.get_vec_normalize_env().normalize_obs

    def learned(observation, info):
        return model.predict(normalise(observation), deterministic=True)[0]

    frequency = best_square_frequency()
    print(f"Mean return ± standard deviation on {arguments.robots} robots that it did not train on")
    seeds = range(arguments.robots)
    for backend in ("planar", "pybullet"):
        with gymnasium.make(NAME, backend=backend, **ROBOTS) as env:
            ppo = score(env, learned, seeds)
            print(f"{backend}: PPO {ppo}", flush=True)
            baselines = {
                "the walker's sine": scripted_policy(env),
                f"a square wave at {frequency:g} Hz": lambda _, info: square_wave(frequency, info["time"]),
            }
            for label, policy in baselines.items():
                baseline = score(env, policy, seeds)
                wins = (ppo.returns > baseline.returns).sum()
                print(f"  {label} {baseline}; PPO is better on {wins} of {len(seeds)} robots", flush=True)


if __name__ == "__main__":
    main()
