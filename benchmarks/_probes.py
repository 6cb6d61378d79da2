"""The measurements that `speed` makes in a process of their own. They use only what the first release had."""

import atexit
import json
import sys
import time
from collections.abc import Callable

ENVS = 256
EPISODE = 400  # steps


def compiling() -> None:
    """Run the command line that follows, and print the CPU seconds for which numba compiled."""
    from numba.core import event

    class Timer(event.Listener):
        depth = 0
        seconds = 0.0

        def on_start(self, _: object) -> None:
            self.seconds -= 0 if self.depth else time.process_time()
            self.depth += 1

        def on_end(self, _: object) -> None:
            self.depth -= 1
            self.seconds += 0 if self.depth else time.process_time()

    timer = Timer()
    event.register("numba:compile", timer)
    atexit.register(lambda: print(timer.seconds))

    from morphchain.cli.app import main

    main()


def _least(job: Callable[[], object], rounds: int) -> float:
    """The CPU seconds of a `job`, at best."""
    costs = []
    for _ in range(rounds):
        start = time.process_time()
        job()
        costs.append(time.process_time() - start)
    return min(costs)


def stepping() -> None:
    """Print CPU seconds by name: for a step of one environment, or for a whole walk."""
    import gymnasium
    import numpy as np

    import morphchain

    def play(env: gymnasium.Env | gymnasium.vector.VectorEnv, steps: int, *, reset: bool) -> None:
        if reset:
            env.reset()
        for step in range(steps):
            env.step(np.full(env.action_space.shape, np.sin(2 * np.pi * step / 80), np.float32))

    walker = morphchain.learn(morphchain.load_task("walker")).chain
    many = gymnasium.make_vec("morphchain/Locomotion-v0", num_envs=ENVS, backend="planar", threads=1)
    one = gymnasium.make("morphchain/Locomotion-v0", backend="planar")
    seconds = {"episodes": _least(lambda: play(many, EPISODE, reset=True), 3) / (ENVS * EPISODE)}
    many.reset()
    seconds["no_resets"] = _least(lambda: play(many, 80, reset=False), 4) / (ENVS * 80)
    seconds["one_env"] = _least(lambda: play(one, EPISODE, reset=True), 5) / EPISODE
    seconds["planar"] = _least(lambda: morphchain.walk(walker, backend="planar"), 10)
    seconds["pybullet"] = _least(lambda: morphchain.walk(walker, cycles=2, warmup=0), 3)
    print(json.dumps(seconds))


if __name__ == "__main__":
    {"compiling": compiling, "stepping": stepping}[sys.argv.pop(1)]()
