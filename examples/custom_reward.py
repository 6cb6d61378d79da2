"""Give an environment a reward of your own, built from the terms in `info` and the observation."""

import gymnasium
import numpy as np


class StayLow(gymnasium.Wrapper):
    """Progress, less a charge for lifting the centre of mass away from the wall."""

    def step(self, action):
        observation, _, terminated, truncated, info = self.env.step(action)
        height = float(self.unwrapped.unpack(observation)["height"][0])
        reward = info["reward_progress"] - 0.1 * height * self.unwrapped.dt
        return observation, reward, terminated, truncated, info


with StayLow(gymnasium.make("morphchain:morphchain/Locomotion-v0", backend="planar")) as env:
    for strength in (0.0, 0.5, 1.0):
        observation, info = env.reset(seed=0)
        total, over = 0.0, False
        while not over:
            action = [strength * np.sin(2 * np.pi * 0.25 * info["time"])]
            observation, reward, terminated, truncated, info = env.step(action)
            total, over = total + reward, terminated or truncated
        print(f"sine at {strength:.0%} of full torque: return {total:.3f}")
