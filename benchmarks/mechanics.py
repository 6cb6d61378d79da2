"""The energy budget of the bundled walker, and a uniform ring on both backends."""

import time

import numpy as np

from morphchain import Chain, Hardware, Scene, Simulation, simulate, walk
from morphchain.engine.backends import BACKENDS
from morphchain.models.terrain import Terrain


def budget(backend: str) -> None:
    energy = walk(backend=backend).trajectory.energy
    work = energy.motors[-1] + energy.drive[-1]
    fractions = {
        name: getattr(energy, name)[-1] / work for name in ("drive", "damping", "friction", "impacts")
    }
    listed = ", ".join(f"{name} {fraction:.1%}" for name, fraction in fractions.items())
    print(f"{backend}: work {work:.3f} J; {listed}; residual {np.abs(energy.residual).max() / work:.3%}")


def ring(backend: str, units: int, k_a: float) -> None:
    run = simulate(Scene(Chain.uniform(units, k_a=k_a, closed=True), wall=True), 20, backend=backend)
    speed = (run.centre[-1, 0] - run.centre[len(run.time) // 2, 0]) / 10
    headings = (run.angles + 2 * np.pi / units).cumsum(axis=1)
    gap = Hardware().bar_length * np.abs(np.exp(1j * headings).sum(axis=1))
    print(
        f"{backend}: a ring of {units} rolls at {speed:+.3f} m/s; its gap is at most {gap.max() * 1e3:.3f} mm"
    )


def step_cost(backend: str, metres: int) -> float:
    """CPU seconds for 2 s on rough ground, which starts alike whatever its length, less the set-up's."""
    heights = np.random.default_rng(0).normal(0, 0.003, 20 * metres)
    ground = Terrain(profile=[(0.05 * index - 1, height) for index, height in enumerate(heights.tolist())])
    scene = Scene(Chain.uniform(12, k_a=-0.1, closed=True), terrain=ground)
    costs = []
    for _ in range(3):
        with Simulation(scene, backend) as simulation:
            start = time.process_time()
            simulation.run(2)
            costs.append(time.process_time() - start)
    return min(costs)


def main() -> None:
    for backend in BACKENDS:
        budget(backend)
        for units, k_a in ((8, 0.1), (12, 0.1), (16, 0.05)):
            ring(backend, units, k_a)
        ratio = step_cost(backend, 500) / step_cost(backend, 5)
        print(f"{backend}: a step on 500 m of ground costs {ratio:.2f} times one on 5 m")
