"""The cost of a step: PyBullet bare and controlled, planar alone and in batches, and MuJoCo; and memory.

One thread is timed by its CPU time, and several by the wall clock.
"""

import time
import tracemalloc
from collections.abc import Callable
from contextlib import closing
from functools import partial
from unittest import mock

import numpy as np

from benchmarks._mujoco import applied_forces, roll_out, walker_model
from morphchain.common.cores import available_cores
from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp, waveform
from morphchain.engine.batch import Batch
from morphchain.engine.bullet.client import pybullet
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.recording import INTERVAL
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.locomotion.walking import bundled_walker
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

STEPS = 16_000  # four cycles
EVERY = 20  # states are recorded as in a walk
ROUNDS = 3
ROBOTS = 64
BATCH_STEPS = 4000  # one cycle


def best(**measures: Callable[[], float]) -> dict[str, float]:
    """The least of several rounds, taken in turn so that a busy moment hits all alike."""
    rounds = [[measure() for measure in measures.values()] for _ in range(ROUNDS)]
    return dict(zip(measures, np.min(rounds, axis=0), strict=True))


def timed(clock: Callable[[], float], job: Callable[[], object]) -> float:
    start = clock()
    job()
    return clock() - start


def controlled(scene: Scene, command: Command, backend: str, steps: int = STEPS) -> float:
    with Simulation(scene, backend, interval=EVERY * scene.hardware.timestep) as simulation:
        start = time.process_time()
        simulation.step(command, steps)
        return (time.process_time() - start) / steps


def bare(scene: Scene, command: Command) -> float:
    """The time inside `stepSimulation` alone, over the very same motion and contacts."""
    step, spent = pybullet.stepSimulation, []

    def timed_step(client: int) -> None:
        start = time.process_time()
        step(client)
        spent.append(time.process_time() - start)

    with mock.patch.object(pybullet, "stepSimulation", timed_step):
        controlled(scene, command, "pybullet")
    return sum(spent) / STEPS


def long_chains() -> None:
    costs = {}
    for units in (10, 100, 1000, 10_000):
        scene = Scene(Chain.uniform(units, k_o=0.1, k_p=0.04), Hardware(), wall=True)
        command = Command(hold={unit: ramp(0, 0.5 * (-1) ** (unit // 10), 1) for unit in range(5, units, 10)})
        costs[units] = min(controlled(scene, command, "planar", 2000) for _ in range(2)) / units
        ratio = costs[units] / costs[10]
        print(
            f"planar, N = {units:>6}: {costs[units] * 1e9:.0f} ns a unit and step, {ratio:.2f} times N = 10"
        )


def batch_memory(robots: int, units: int) -> int:
    """The peak bytes that a batch takes to start, and to record ten moments."""
    scenes = [Scene(Chain.uniform(units), Hardware(), wall=True)] * robots
    tracemalloc.start()
    Batch(scenes).run(10 * INTERVAL, Command(external={1: 0.01}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def memory() -> None:
    for robots, units in ((256, 5), (2560, 5), (256, 50), (2560, 50)):
        peak = batch_memory(robots, units)
        each = peak / (robots * (units + 2))
        print(f"{robots:>5} robots of {units:>2} units: {peak / 1e6:6.1f} MB, {each:.0f} bytes a puck")


def batches(scene: Scene, command: Command) -> None:
    """The same robots, steps and threads for both. `rollout` always records every step."""
    torques = command.values(np.arange(BATCH_STEPS) * scene.hardware.timestep)
    model = walker_model(scene)
    forces = applied_forces(model, scene, torques[:, 0])
    channels = command.channels(scene.chain.units)
    values = np.tile(torques, (ROBOTS, 1, 1))

    def planar(threads: int, every: int) -> np.ndarray:
        with closing(PlanarBatch([scene] * ROBOTS, threads=threads)) as batch:
            return batch.advance(channels, values, np.arange(every, BATCH_STEPS + 1, every)).angles

    for threads in sorted({1, available_cores()}):
        clock = time.process_time if threads == 1 else time.perf_counter
        cost = best(
            rollout=partial(timed, clock, partial(roll_out, model, forces, ROBOTS, threads)),
            planar=partial(timed, clock, partial(planar, threads, EVERY)),
            planar_recording_every_step=partial(timed, clock, partial(planar, threads, 1)),
        )
        print(f"{ROBOTS} robots with their loading, threads={threads}")
        for name, seconds in cost.items():
            each = seconds / (ROBOTS * BATCH_STEPS)
            print(f"  {name:<28} {each * 1e9:6.0f} ns a robot and step {cost['rollout'] / seconds:6.1f}×")
    apart = planar(1, 1)[0] - roll_out(model, forces, 1, 1)[0]
    print(f"  over this cycle, their angles differ by {np.sqrt((apart**2).mean()):.3f} rad RMS")


def main() -> None:
    chain = bundled_walker()
    scene = Scene(chain, chain.hardware(), wall=True)
    command = Command(external={chain.drive.unit: waveform(chain.drive, 16)})
    cost = best(
        bare=lambda: bare(scene, command),
        pybullet=lambda: controlled(scene, command, "pybullet"),
        planar=lambda: controlled(scene, command, "planar"),
    )
    print("µs a step:", ", ".join(f"{name} {seconds * 1e6:.3g}" for name, seconds in cost.items()))
    print(
        f"controlled PyBullet over bare stepSimulation: {cost['pybullet'] / cost['bare']:.2f} (at most 1.2)"
    )
    print(f"planar against PyBullet, one core: {cost['pybullet'] / cost['planar']:.0f} times (at least 40)")
    batches(scene, command)
    long_chains()
    memory()
