"""What `speed` and `envs` measure in a process of their own, with the package of an older release."""

import atexit
import sys
import time
from collections.abc import Callable

EPISODE = 400  # steps of an environment
ENVS = 256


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


def serve() -> None:
    """For each line of input, do the job that it names, and print the CPU seconds that it took."""
    import gymnasium
    import numpy as np

    import morphchain as mc

    walker = mc.learn(mc.load_task("walker")).chain
    env = gymnasium.make("morphchain/Locomotion-v0", backend="planar")

    def episode() -> None:
        env.reset()
        for step in range(EPISODE):
            env.step(np.full(env.action_space.shape, np.sin(2 * np.pi * step / 80), np.float32))

    envs = gymnasium.make_vec("morphchain/Locomotion-v0", ENVS, backend="planar", threads=1)
    sine = np.sin(2 * np.pi * np.arange(EPISODE) / 80)[:, None, None] * np.ones((ENVS, 1))
    noise = np.random.default_rng(0).uniform(-1, 1, sine.shape)

    def batch_episode(actions: np.ndarray) -> None:
        envs.reset(seed=0)
        for action in actions.astype(np.float32):
            envs.step(action)

    def with_feedback() -> None:
        command = mc.Command(external={4: 0.02}, feedback=lambda state: -0.002 * state.rates)
        mc.simulate(mc.Scene(walker, {"control_rate": 100}, wall=True), 10.0, command, backend="planar")

    crawler = mc.learn("crawler").chain
    starts = np.random.default_rng(0).uniform(-0.05, 0.05, (64, crawler.units))
    on_wall = [mc.Scene(crawler, wall=True, angles=angles) for angles in starts]
    on_steps = [mc.Scene(crawler, terrain="steps", angles=angles) for angles in starts]
    long_task = {
        "units": 1024,
        "coupling": "aa",
        "learning": {"rate": 1e-4, "epochs": 2000, "tolerance": 0},
        "targets": [{"inputs": {1: 0.5}, "outputs": dict.fromkeys(range(2, 1025, 4), 0.3)}],
    }

    jobs: dict[str, Callable[[], object]] = {
        "planar": lambda: mc.walk(walker, backend="planar"),
        "pybullet": lambda: mc.walk(walker, cycles=1, warmup=0),
        "episode": episode,
        "batch under the sine": lambda: batch_episode(sine),
        "batch under noise": lambda: batch_episode(noise),
        "feedback": with_feedback,
        "wall": lambda: mc.simulate_many(on_wall, 10, backend="planar"),
        "steps": lambda: mc.simulate_many(on_steps, 10, backend="planar"),
        "every step": lambda: mc.simulate_many(on_wall, 4, backend="planar", interval=0.001),
        "learning": lambda: mc.learn(long_task),
    }
    for line in sys.stdin:
        start = time.process_time()
        jobs[line.strip()]()
        print(time.process_time() - start, flush=True)


if __name__ == "__main__":
    {"compiling": compiling, "serve": serve}[sys.argv.pop(1)]()
