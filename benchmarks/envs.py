"""The native vector environment beside single ones and beside a release, PPO's training time, and memory.

The comparison of PPO takes about four minutes, and needs the `rl` extra.
"""

import json
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import gymnasium
import numpy as np

from benchmarks._probes import ENVS, EPISODE
from benchmarks.released import CHECKOUT, released, run_python
from benchmarks.speed import in_turns
from morphchain.common.cores import available_cores

ROUNDS = 3
WARM_UP, RESETS = 100, 2000
BASELINE = "4e562bb"
PPO_PROBE = str(Path(__file__).with_name("_ppo_probe.py"))
PPO_SEED = 100  # not one on which the example's hyperparameters were chosen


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
    # Rounds alternate between the environments, and each keeps its best, so that a busy spell hurts none.
    rates = np.max([[steps_a_second(env) for env in envs.values()] for _ in range(ROUNDS)], axis=0)
    print(f"{name}, steps a second")
    for (label, env), rate in zip(envs.items(), rates, strict=True):
        print(f"  {label:<30} {rate:>9,.0f} {rate / rates[0]:>7.1f}×")
        env.close()


def compare_episodes(release: Path) -> None:
    print(f"One episode of {ENVS} Locomotion environments and its reset, on one thread, in CPU time")
    print(f"{BASELINE:>53} {'today':>8}")
    jobs = [
        ("batch under the sine", "under the sine", 20, "at least 1.5"),
        ("batch under noise", "under random actions", 20, "at least 1.5"),
    ]
    in_turns((release, CHECKOUT), release, jobs)


def compare_ppo(release: Path, seed: int = PPO_SEED) -> None:
    if not find_spec("stable_baselines3"):
        print('PPO is skipped: it needs pip install ".[rl]"')
        return
    print("PPO to a score of 0.9 on the default robot, with each commit's example, on one thread")
    before, now = (
        json.loads(run_python(tree, tree, PPO_PROBE, str(seed)).output) for tree in (release, CHECKOUT)
    )
    for label, found in ((BASELINE, before), ("today", now)):
        print(
            f"  {label:<8} {found['seconds']:6.1f} s of CPU, {found['steps']:,} steps, {found['score']:.3f}"
        )
    print(f"  {before['seconds'] / now['seconds']:.2f}× sooner (at least 2)", flush=True)


def main() -> None:
    for name in ("Locomotion-v0", "Terrain-v0"):
        compare_speeds(name)
    with released(BASELINE) as release:
        compare_episodes(release)
        compare_ppo(release)
    print(f"Peak memory before and after {RESETS:,} resets in PyBullet")
    names = ("Locomotion-v0", "GaitTuning-v0", "Gripper-v0", "Shape-v0", "Terrain-v0")
    # A peak never falls, so each needs a process of its own. A fork server's children do not inherit ours.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, mp_context=context, max_tasks_per_child=1) as pool:
        for name, (before, after) in zip(names, pool.map(memory, names), strict=True):
            print(f"  {name:<14} {before:6.1f} MB {after:6.1f} MB {after / before:7.3f}×", flush=True)


if __name__ == "__main__":
    main()
