"""The cost of a step: PyBullet bare and controlled, the planar backend, and MuJoCo, on the bundled walker."""

import time
import tracemalloc
from collections.abc import Callable
from unittest import mock

import mujoco
import numpy as np

from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp, waveform
from morphchain.engine.bullet.client import pybullet
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.locomotion.walking import bundled_walker
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

STEPS = 16_000  # four cycles
EVERY = 20  # states are recorded as in a walk
ROUNDS = 5


def best(**measures: Callable[[], float]) -> dict[str, float]:
    """The least of several rounds, taken in turn so that a busy moment hits all alike."""
    rounds = [[measure() for measure in measures.values()] for _ in range(ROUNDS)]
    return dict(zip(measures, np.min(rounds, axis=0), strict=True))


def controlled(scene: Scene, command: Command, backend: str, steps: int = STEPS) -> float:
    with Simulation(scene, backend, interval=EVERY * scene.hardware.timestep) as simulation:
        start = time.perf_counter()
        simulation.step(command, steps)
        return (time.perf_counter() - start) / steps


def bare(scene: Scene, command: Command) -> float:
    """The time inside `stepSimulation` alone, over the very same motion and contacts."""
    step, spent = pybullet.stepSimulation, []

    def timed(client: int) -> None:
        start = time.perf_counter()
        step(client)
        spent.append(time.perf_counter() - start)

    with mock.patch.object(pybullet, "stepSimulation", timed):
        controlled(scene, command, "pybullet")
    return sum(spent) / STEPS


def mujoco_walker(scene: Scene) -> mujoco.MjModel:
    """Planar joints, the skeleton, the wall and self-contact. It is spared the table's friction."""
    h, units = scene.hardware, scene.chain.units
    puck = f'<geom size="{h.puck_radius}" mass="{h.puck_mass}" friction="{h.puck_friction}" pos="%g 0 0"/>'
    bodies = ""
    for unit in range(units, 0, -1):
        joint = f'<joint name="{unit}" axis="0 0 1" damping="{h.hinge_damping}" stiffness="{h.k_e}"/>'
        bodies = f'<body pos="{h.bar_length} 0 0">{joint}{puck % h.bar_length}{bodies}</body>'
    return mujoco.MjModel.from_xml_string(f"""
        <mujoco>
          <option timestep="{h.timestep}" gravity="0 {-h.gravity * np.sin(h.tilt)} 0"/>
          <worldbody>
            <geom type="plane" size="0 0 1" zaxis="0 1 0" friction="{h.wall_friction}"/>
            <body pos="0 {h.puck_radius} 0">
              <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 1 0"/><joint axis="0 0 1"/>
              {puck % 0}{puck % h.bar_length}{bodies}
            </body>
          </worldbody>
        </mujoco>""")


def in_mujoco(scene: Scene, torques: np.ndarray) -> tuple[float, float]:
    """The time inside `mj_step` alone, and how far the chain walked in its last cycle."""
    model, limit = mujoco_walker(scene), scene.hardware.tau_max
    data = mujoco.MjData(model)
    gains = scene.chain.matrix() - scene.hardware.k_e * np.eye(scene.chain.units)
    spent, places = 0.0, []
    for torque in torques:
        data.qfrc_applied[3:] = (-gains @ data.qpos[3:]).clip(-limit, limit)
        data.qfrc_applied[2 + scene.chain.drive.unit] += torque
        start = time.perf_counter()
        mujoco.mj_step(model, data)
        spent += time.perf_counter() - start
        places.append(data.subtree_com[1, 0])
    return spent / len(torques), places[-1] - places[-1 - STEPS // 4]


def batched(scene: Scene, command: Command, threads: int, robots: int = 128) -> float:
    batch = PlanarBatch([scene] * robots, threads=threads)
    values = np.tile(command.values(np.arange(STEPS) * scene.hardware.timestep), (robots, 1, 1))
    start = time.perf_counter()
    batch.advance(command.channels(scene.chain.units), values, [STEPS])
    return (time.perf_counter() - start) / (STEPS * robots)


def long_chains() -> None:
    costs = {}
    for units in (10, 100, 1000, 10_000):
        scene = Scene(Chain.uniform(units, k_o=0.1, k_p=0.04), Hardware(), wall=True)
        command = Command(hold={unit: ramp(0, 0.5 * (-1) ** (unit // 10), 1) for unit in range(5, units, 10)})
        costs[units] = min(controlled(scene, command, "planar", 2000) for _ in range(3)) / units
        tracemalloc.start()
        Simulation(scene, "planar").close()
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"planar, N = {units:>6}: {costs[units] * 1e9:.0f} ns a unit and step, "
            f"{costs[units] / costs[10]:.2f} times N = 10; {memory / units:.0f} bytes a unit"
        )


def main() -> None:
    chain = bundled_walker()
    scene = Scene(chain, chain.hardware(), wall=True)
    command = Command(external={chain.drive.unit: waveform(chain.drive, 16)})
    torques = command.values(np.arange(STEPS) * scene.hardware.timestep)[:, 0]
    cost = best(
        bare=lambda: bare(scene, command),
        pybullet=lambda: controlled(scene, command, "pybullet"),
        planar=lambda: controlled(scene, command, "planar"),
        mujoco=lambda: in_mujoco(scene, torques)[0],
        one=lambda: batched(scene, command, 1),
        two=lambda: batched(scene, command, 2),
    )
    print("µs a step:", ", ".join(f"{name} {cost[name] * 1e6:.3g}" for name in list(cost)[:4]))
    print(
        f"controlled PyBullet over bare stepSimulation: {cost['pybullet'] / cost['bare']:.2f} (at most 1.2)"
    )
    print(f"planar against PyBullet, one core: {cost['pybullet'] / cost['planar']:.0f} times (at least 40)")
    print(f"planar against mj_step, one core: {cost['mujoco'] / cost['planar']:.1f} times (at least 2)")
    print(f"  MuJoCo's walker covers {in_mujoco(scene, torques)[1]:.3f} m in its last cycle")
    print(f"two threads against one, 128 robots: {cost['one'] / cost['two']:.2f} times (at least 1.7)")
    long_chains()
