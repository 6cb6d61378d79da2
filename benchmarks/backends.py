"""The CPU time of a step on one thread: PyBullet, planar alone and in batches, and MuJoCo; and memory."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np

from benchmarks._mujoco import applied_forces, roll_out, walker_model
from benchmarks.released import processor
from morphchain.controllers.command import Command, Feedback
from morphchain.controllers.signals import ramp, waveform
from morphchain.engine.bullet.client import pybullet
from morphchain.engine.recording import INTERVAL
from morphchain.engine.rollout import simulate_many
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State
from morphchain.locomotion.walking import bundled_walker
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

STEPS = 16_000  # four cycles
EVERY = 20  # states are recorded as in a walk
ROUNDS = 3
ROBOTS = 64
UNDER_ONE_LAW = 256
BATCH_STEPS = 4000  # one cycle


def best(**measures: Callable[[], float]) -> dict[str, float]:
    """The least of several rounds, taken in turn so that a busy machine slows all alike."""
    rounds = [[measure() for measure in measures.values()] for _ in range(ROUNDS)]
    return dict(zip(measures, np.min(rounds, axis=0), strict=True))


def timed(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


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


def damper(state: State) -> np.ndarray:
    return -0.002 * state.rates


def batch_memory(robots: int, units: int, law: Feedback | None) -> int:
    """The peak bytes that `simulate_many` takes to record ten samples of each robot."""
    scenes = [Scene(Chain.uniform(units), Hardware(control_rate=100), wall=True)] * robots
    tracemalloc.start()
    simulate_many(scenes, 10 * INTERVAL, Command(external={1: 0.01}), feedback=law, backend="planar")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def memory() -> None:
    for robots, units in ((256, 5), (2560, 5), (256, 50)):
        plain, fed = (batch_memory(robots, units, law) / (robots * (units + 2)) for law in (None, damper))
        print(
            f"{robots:>5} robots of {units:>2} units: {plain:.0f} bytes a puck, and {fed:.0f} under one law"
        )


def batches(scene: Scene, command: Command) -> None:
    """The same robots and steps for both. MuJoCo's `rollout` always records every step."""
    timestep = scene.hardware.timestep
    model = walker_model(scene)
    forces = applied_forces(model, scene, command.values(np.arange(BATCH_STEPS) * timestep)[:, 0])

    def planar(every: int, robots: int = ROBOTS) -> np.ndarray:
        duration = BATCH_STEPS * timestep
        runs = simulate_many([scene] * robots, duration, command, backend="planar", interval=every * timestep)
        return runs[0].angles[1:]

    cost = best(
        rollout=partial(timed, partial(roll_out, model, forces, ROBOTS)),
        planar=partial(timed, partial(planar, EVERY)),
        planar_recording_every_step=partial(timed, partial(planar, 1)),
    )
    print(f"{ROBOTS} robots, with their loading")
    for name, seconds in cost.items():
        each = seconds / (ROBOTS * BATCH_STEPS)
        print(f"  {name:<28} {each * 1e9:6.0f} ns a robot and step {cost['rollout'] / seconds:6.1f}×")
    apart = planar(1, 1) - roll_out(model, forces, 1)[0]
    print(f"  over this cycle, their angles differ by {np.sqrt((apart**2).mean()):.3f} rad RMS")


def one_law(scene: Scene, command: Command) -> None:
    """The law returns zeros times the rates, so that the motion is the same with it and without."""
    electronics = {"100 Hz": {"control_rate": 100}, "realistic": "realistic", "every step": {}}
    for name, hardware in electronics.items():
        scenes = [Scene(scene.chain, hardware, wall=True)] * UNDER_ONE_LAW
        run = partial(simulate_many, scenes, 2.0, command, backend="planar")
        cost = best(
            without=partial(timed, run),
            with_law=partial(timed, partial(run, feedback=lambda state: 0 * state.rates)),
        )
        ratio = cost["with_law"] / cost["without"]
        print(
            f"{UNDER_ONE_LAW} robots under one law, {name}: {ratio:.2f} times their time without (at most 2)"
        )


def main() -> None:
    print(processor())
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
    one_law(scene, command)
    long_chains()
    memory()
