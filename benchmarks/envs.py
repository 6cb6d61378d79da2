"""The native vector environment beside single ones, and memory over 2,000 resets."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import gymnasium
import numpy as np

from morphchain.common.cores import available_cores

ENVS, EPISODE, ROUNDS = 256, 400, 3
WARM_UP, RESETS = 100, 2000


def steps_a_second(env: gymnasium.Env | gymnasium.vector.VectorEnv) -> float:
    """Over a reset and `EPISODE` steps of the sine, by the wall clock."""
    shape = env.action_space.shape
    actions = [np.full(shape, np.sin(2 * np.pi * step / 80), np.float32) for step in range(EPISODE)]
    start = time.perf_counter()
    env.reset()
    for action in actions:
        env.step(action)
    return getattr(env, "num_envs", 1) * EPISODE / (time.perf_counter() - start)


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def memory(name: str) -> tuple[float, float]:
    """Peak memory after the warm-up and after `RESETS` more resets in PyBullet, with a step after each."""
    # Gait tuning shares Locomotion's reset, and its step is a whole cycle.
    stepped, peaks = "GaitTuning" not in name, []
    with gymnasium.make(f"morphchain:morphchain/{name}", randomize={"puck_mass": (0.09, 0.11)}) as env:
        env.reset(seed=0)
        for resets in (WARM_UP, RESETS):
            for _ in range(resets):
                env.reset()
                if stepped:
                    env.step(env.action_space.sample())
            peaks.append(peak_megabytes())
    return peaks[0], peaks[1]


def compare_speeds(name: str) -> None:
    full_name = f"morphchain:morphchain/{name}"
    envs = {
        "one PyBullet env": gymnasium.make(full_name),
        "one planar env": gymnasium.make(full_name, backend="planar"),
    }
    for threads in sorted({1, available_cores()}):
        vector = gymnasium.make_vec(full_name, num_envs=ENVS, backend="planar", threads=threads)
        envs[f"{ENVS} planar envs, threads={threads}"] = vector
    # Rounds alternate between the rivals, and each keeps its best, so that a busy moment hurts none.
    rates = np.max([[steps_a_second(env) for env in envs.values()] for _ in range(ROUNDS)], axis=0)
    print(f"{name}, steps a second")
    for (label, env), rate in zip(envs.items(), rates, strict=True):
        print(f"  {label:<30} {rate:>9,.0f} {rate / rates[0]:>7.1f}×")
        env.close()


def main() -> None:
    for name in ("Locomotion-v0", "Terrain-v0"):
        compare_speeds(name)
    print(f"Peak memory before and after {RESETS:,} resets in PyBullet")
    names = ("Locomotion-v0", "GaitTuning-v0", "Gripper-v0", "Shape-v0", "Terrain-v0")
    # A peak never falls, so each needs a process of its own. A fork server's children do not inherit ours.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, mp_context=context, max_tasks_per_child=1) as pool:
        for name, (before, after) in zip(names, pool.map(memory, names), strict=True):
            print(f"  {name:<14} {before:6.1f} MB {after:6.1f} MB {after / before:7.3f}×", flush=True)


if __name__ == "__main__":
    main()
