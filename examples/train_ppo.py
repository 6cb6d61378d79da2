"""Train PPO on the fast planar model, then score it in PyBullet beside the sine.

Needs the `rl` extra. Run `python examples/train_ppo.py [--steps N]`.
"""

import argparse

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from morphchain.envs.baselines import score, scripted_policy

NAME = "morphchain/Locomotion-v0"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=300_000, help="environment steps to train for")
steps = parser.parse_args().steps

torch.set_num_threads(1)
# Observations and rewards are in SI units, far from the sizes that a network likes.
# The training seeds, 1000 to 1015, are not among those that are scored.
training = VecNormalize(make_vec_env(lambda: gymnasium.make(NAME, backend="planar"), n_envs=16, seed=1000))
model = PPO("MlpPolicy", training, n_steps=256, batch_size=512, seed=1000, device="cpu", verbose=1)
model.learn(steps, log_interval=25)


def learned(observation, info):
    return model.predict(training.normalize_obs(observation), deterministic=True)[0]


for backend in ("pybullet", "planar"):
    with gymnasium.make(NAME, backend=backend) as env:
        print(f"{backend}: PPO {score(env, learned)}, sine {score(env, scripted_policy(env))}")
