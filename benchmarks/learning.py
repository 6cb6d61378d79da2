"""The compiled epoch loop beside plain dense NumPy, its growth with N, and the rules beside each other."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from morphchain.analysis.inspection import report_targets
from morphchain.arrays import Floats
from morphchain.learning.random_tasks import random_pairs, random_shape
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn, learn_many
from morphchain.models.chain import Chain
from morphchain.models.task import Coupling, Task

SEEDS = range(200)


def dense_learn(task: Task) -> Floats:
    """The contrastive rule for coupling `aa` and targets of one input, as one would first write it."""
    matrix = Chain.uniform(task.units, **dict(task.initial)).matrix()
    rate, index = task.learning.rate, np.arange(task.units)
    targets = []
    for target in task.targets:
        (source,) = target.inputs
        alpha = np.where(
            index + 1 == source, np.sign(max(target.outputs) - source), np.sign(index + 1 - source)
        )
        holds = []
        for angles in (target.inputs, target.inputs | target.outputs):
            held = np.array(list(angles)) - 1
            holds.append((held, np.setdiff1d(index, held), np.array(list(angles.values()))))
        targets.append((alpha, holds))
    for _ in range(task.learning.max_epochs):
        for alpha, holds in targets:
            free, clamped = states = np.zeros((2, task.units))
            for state, (held, rest, angles) in zip(states, holds, strict=True):
                state[held] = angles
                state[rest] = np.linalg.solve(
                    matrix[np.ix_(rest, rest)], -matrix[np.ix_(rest, held)] @ angles
                )
            matrix[index, index] -= rate / 2 * (clamped**2 - free**2)
            for d in (1, 2):
                step = -rate * (clamped[:-d] * clamped[d:] - free[:-d] * free[d:])
                matrix[index[:-d], index[d:]] += step * (1 - alpha[:-d])
                matrix[index[d:], index[:-d]] += step * (1 + alpha[:-d])
    return matrix


def _seconds(work: Callable[[], object]) -> float:
    """CPU time over all threads, so that neither side gains from more cores. The best of three."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _fixed(epochs: int) -> dict[str, float]:
    return {"rate": 1e-4, "epochs": epochs, "tolerance": 0}


def _speed() -> None:
    small = [random_pairs(10, "aa", 4, seed=seed, learning=_fixed(2000)) for seed in SEEDS]
    large = random_shape(1024, "aa", seed=0, learning=_fixed(2000))
    for label, tasks, short in (("N = 10, 200 tasks", small, 500), ("N = 1024", [large], 20)):
        sample = tasks[0].replace(learning=_fixed(short))
        np.testing.assert_allclose(learn(sample).chain.matrix(), dense_learn(sample), atol=1e-9)
        dense = _seconds(partial(dense_learn, sample)) / short
        compiled = _seconds(partial(learn_many, tasks)) / sum(
            result.epochs_run for result in learn_many(tasks)
        )
        print(
            f"{label}: {1e6 * compiled:.1f} µs an epoch, {dense / compiled:.0f} times faster than dense NumPy"
        )


def _growth() -> None:
    first = None
    for units in (1000, 10_000, 100_000):
        epochs = 30_000_000 // units
        task = random_shape(units, "aa", seed=0, learning=_fixed(epochs) | {"rate": 1e-6})
        seconds = _seconds(partial(learn, task))
        tracemalloc.start()
        result = learn(task)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = np.array([seconds / result.epochs_run, peak]) / units
        first = each if first is None else first
        print(
            f"N = {units}: a unit takes {1e9 * each[0]:.0f} ns an epoch (×{each[0] / first[0]:.2f}) "
            f"and {each[1]:.0f} bytes (×{each[1] / first[1]:.2f})"
        )


def _shares(coupling: Coupling, targets: int, **learning: object) -> str:
    results = learn_many(
        [random_pairs(10, coupling, targets, seed=seed, learning=learning) for seed in SEEDS]
    )
    low = [result for result in results if result.mse < 1e-2]
    stable = [result for result in low if result.stable and result.stable_held]
    calm = [result for result in stable if not any(r.cautions() for r in report_targets(result.chain))]
    return " / ".join(f"{len(kept) / len(SEEDS):5.1%}" for kept in (low, stable, calm))


def _rules() -> None:
    print("N = 10, 200 tasks: MSE < 1e-2 / and stable / and free of saturation and flutter")
    cases: tuple[tuple[Coupling, int], ...] = (("a", 3), ("aa", 4), ("aa", 6))
    for coupling, targets in cases:
        print(f"  {coupling} with {targets} targets")
        print(f"    adjoint, defaults         {_shares(coupling, targets, rule='adjoint')}")
        for rate in (1e-2, 1e-3, 1e-4):
            print(f"    contrastive, rate {rate:<7g} {_shares(coupling, targets, rate=rate, epochs=20_000)}")


def _binary_signs() -> None:
    print("Binary rules at rate 0.01: median MSE of epochs 400 to 500, diagonal printed / descent")
    for name in ("u", "halves"):
        for rule in ("binary", "binary-path"):
            settings = {"rule": rule, "epochs": 500, "tolerance": 0}
            tasks = [
                load_task(name).replace(learning=settings | {"binary_diagonal": sign})
                for sign in ("printed", "descent")
            ]
            print(
                f"  {name}, {rule}: " + " / ".join(f"{np.median(learn(t).errors[400:]):.1e}" for t in tasks)
            )


def main() -> None:
    _speed()
    _growth()
    _rules()
    _binary_signs()


if __name__ == "__main__":
    main()
