"""Train PPO on encoder readings and randomised hardware, and compare it with a sine and a tuned square wave.

The policy trains on the fast planar backend, where every episode has a different robot. It is then scored on
robots that it has never met, also in another simulator. This is a rehearsal of sim-to-real transfer. With
`--failures`, one unit of every robot fails in mid-episode, and the policy is not told which, how or when.

Needs the `rl` extra. Run `python examples/train_ppo.py [--failures]`.
"""

import argparse
import itertools
from contextlib import closing

import gymnasium
import numpy as np
import scipy.stats
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import morphchain
from morphchain.envs.baselines import scripted_policy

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
FAILURES = {"kind": ["motor", "jam", "encoder"], "time": (5, 15)}  # of an episode's 20 s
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


def square_wave(frequency, duty):
    """The policy of full torque, one way for the fraction `duty` of each cycle and then the other."""
    return lambda _, info: np.where(frequency * info["time"] % 1 < duty, 1.0, -1.0)[:, None]


def returns_of(policy, envs, first_seed):
    """The return of each robot of the batch `envs` in one episode."""
    observations, info = envs.reset(seed=first_seed)
    returns = np.zeros(envs.num_envs)
    running = np.ones(envs.num_envs, bool)
    while running.any():
        observations, rewards, terminated, truncated, info = envs.step(policy(observations, info))
        returns += rewards * running
        running &= ~(terminated | truncated)
    return returns


def tune_square_wave(settings):
    """The frequency in Hz and the duty cycle with the best mean return on 128 training robots.

    A square wave walks faster than the sine and needs no training, so it is the baseline to beat.
    """
    waves = itertools.product(np.arange(0.2, 1.51, 0.05), (0.4, 0.5, 0.6))
    with closing(gymnasium.make_vec(NAME, 128, backend="planar", threads=1, **settings)) as envs:
        return max(waves, key=lambda wave: returns_of(square_wave(*wave), envs, FIRST_TRAINING_SEED).mean())


def mean_and_interval(values):
    """The mean with its 95% confidence interval, by Student's t."""
    low, high = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    return f"{values.mean():.3f} ({low:.3f} to {high:.3f})"


def compare(policies, robots, backend, settings):
    """Score every policy on the same robots, and print how far the first is ahead of each other one.

    Robots differ far more than policies do. Taking the difference on each robot cancels much of that.
    """
    print(f"\n{robots} unseen robots on {backend}: mean returns, with 95% confidence intervals", flush=True)
    together = robots if backend == "planar" else 1  # each PyBullet robot takes 35 MB
    returns = {label: np.zeros(robots) for label in policies}
    failures = []
    with closing(gymnasium.make_vec(NAME, together, backend=backend, threads=1, **settings)) as envs:
        for seed in range(0, robots, together):
            for label, policy in policies.items():
                returns[label][seed : seed + together] = returns_of(policy, envs, seed)
            envs.reset(seed=seed)
            failures += [scene.hardware.failures for scene in envs.get_attr("scene")]
    first, *others = returns
    print(f"  {first:<36}{mean_and_interval(returns[first])}")
    for label in others:
        lead = returns[first] - returns[label]
        print(f"  {label:<36}{mean_and_interval(returns[label])}")
        print(f"    {first} leads by {mean_and_interval(lead)}, and on {(lead > 0).sum()} of the robots")
        for kind in FAILURES["kind"]:
            leads = lead[[any(failure.kind == kind for failure in own) for own in failures]]
            if len(leads) > 1:
                print(f"      on {len(leads)} with a failure of kind {kind!r}: {mean_and_interval(leads)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", action="store_true", help="let a unit fail in every episode")
    parser.add_argument("--steps", type=int, default=400_000, help="environment steps to train for")
    parser.add_argument("--robots", type=int, default=30, help="unseen robots to score on in PyBullet")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the training")
    arguments = parser.parse_args()
    if not 2 <= arguments.robots <= FIRST_TRAINING_SEED or arguments.seed < 0:
        parser.error(f"give 2 to {FIRST_TRAINING_SEED} robots, and a seed of at least 0")
    settings = ROBOTS | {"failures": FAILURES if arguments.failures else None}

    model = make_model(arguments.seed, **settings)
    print(f"Training for {arguments.steps:,} steps", flush=True)
    model.learn(arguments.steps)
    normalise = model.get_vec_normalize_env().normalize_obs

    frequency, duty = tune_square_wave(settings)
    policies = {
        "PPO": lambda observations, _: model.predict(normalise(observations), deterministic=True)[0],
        "the walker's sine": scripted_policy(gymnasium.make(NAME, backend="planar", **settings)),
        f"a square wave, {frequency:.2f} Hz, duty {duty:.0%}": square_wave(frequency, duty),
    }
    compare(policies, FIRST_TRAINING_SEED, "planar", settings)
    compare(policies, arguments.robots, "pybullet", settings)


if __name__ == "__main__":
    main()
