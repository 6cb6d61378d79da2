"""The training of PPO that `envs` times in a process of its own, on this checkout or on commit 4e562bb."""

import json
import runpy
import sys
import time
from pathlib import Path

import gymnasium
import numpy as np

import morphchain

NAME = "morphchain/Locomotion-v0"
EPISODE = 400  # steps
TARGET_SCORE = 0.9
SCORED_EVERY = 16_384  # training steps
MAX_TRAINING_STEPS = 1_000_000


def _model(seed: int):
    """The model of this tree's `examples/train_ppo.py`, on the default robot and the true state."""
    if hasattr(morphchain, "sb3_vec_env"):
        example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "train_ppo.py"))
        return example["make_model"](seed)

    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import VecNormalize

    torch.set_num_threads(1)
    envs = make_vec_env(lambda: gymnasium.make(NAME, backend="planar"), n_envs=16, seed=1000 + seed)
    return PPO("MlpPolicy", VecNormalize(envs), n_steps=256, batch_size=512, seed=1000 + seed, device="cpu")


def _mean_return(model) -> float:
    """The deterministic policy's mean return on the planar episodes of seeds 0 to 9."""
    envs = gymnasium.make_vec(NAME, 10, backend="planar", threads=1)
    normalise = model.get_vec_normalize_env().normalize_obs
    observations, _ = envs.reset(seed=0)
    returns = np.zeros(10)
    for _ in range(EPISODE):
        observations, rewards, *_ = envs.step(model.predict(normalise(observations), deterministic=True)[0])
        returns += rewards
    return float(returns.mean())


def ppo(seed: str) -> dict[str, float]:
    """Train until the score reaches `TARGET_SCORE`. Compiling and scoring are not timed."""
    model = _model(int(seed))
    model.get_vec_normalize_env().venv.reset()  # this compiles the kernels
    model.get_env().seed(1000 + int(seed))
    seconds = 0.0
    score = _mean_return(model)
    while score < TARGET_SCORE and model.num_timesteps < MAX_TRAINING_STEPS:
        start = time.process_time()
        model.learn(SCORED_EVERY, reset_num_timesteps=False)
        seconds += time.process_time() - start
        score = _mean_return(model)
    return {"seconds": seconds, "steps": model.num_timesteps, "score": score}


if __name__ == "__main__":
    print(json.dumps(ppo(sys.argv[1])))
