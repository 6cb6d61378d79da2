"""The speed of the compiled loop, the binary rules' signs, the nudge, and learning on the body."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import solve_banded

from morphchain.common.arrays import Bools, Floats
from morphchain.learning.random_tasks import random_pairs, random_shape
from morphchain.learning.result import PAPER_SUCCESS
from morphchain.learning.robot_scale import moved_to
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn, learn_many
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.task import Coupling, Task
from morphchain.paper.capacity import CapacityProtocol
from morphchain.transfer.body import learn_in_engine, open_run, train_body
from morphchain.transfer.shape_training import with_body_defaults
from morphchain.transfer.validation import validate

SEEDS = range(200)


def _bands(matrix: Floats) -> Floats:
    """The five diagonals as `solve_banded` takes them: K[i, j] is at [2 + i - j, j]."""
    return np.array([np.pad(np.diag(matrix, d), (max(d, 0), max(-d, 0))) for d in (2, 1, 0, -1, -2)])


def _hold(units: int, angles: dict[int, float]) -> tuple[Bools, Floats, Floats]:
    """The held rows' places in the bands, the identity to put there, and the right-hand side."""
    index = np.array(list(angles)) - 1
    rows = np.arange(units) + np.arange(-2, 3)[:, None]
    identity = np.zeros((5, units))
    identity[2] = 1
    side = np.zeros(units)
    side[index] = list(angles.values())
    return np.isin(rows, index), identity, side


def _state(bands: Floats, held: Bools, identity: Floats, side: Floats) -> Floats:
    if held[2].all():
        return side
    system = np.where(held, identity, bands)
    return solve_banded((2, 2), system, side, overwrite_ab=True, check_finite=False)


def banded_learn(task: Task, start: Floats) -> Floats:
    """The contrastive rule for coupling `aa` and targets of one input, in NumPy and SciPy, on bands."""
    bands = start.copy()
    rate = task.learning.rate
    places = np.arange(1, task.units + 1)
    targets = []
    for target in task.targets:
        (source,) = target.inputs
        alpha = np.where(places == source, np.sign(max(target.outputs) - source), np.sign(places - source))
        holds = [_hold(task.units, angles) for angles in (target.inputs, target.inputs | target.outputs)]
        targets.append((1 - alpha, 1 + alpha, holds))
    for _ in range(task.learning.max_epochs):
        for upper, lower, holds in targets:
            free, clamped = (_state(bands, *hold) for hold in holds)
            bands[2] -= rate / 2 * (clamped**2 - free**2)
            for d in (1, 2):
                step = -rate * (clamped[:-d] * clamped[d:] - free[:-d] * free[d:])
                bands[2 - d, d:] += step * upper[:-d]
                bands[2 + d, :-d] += step * lower[:-d]
    return bands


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
    for label, tasks in (("N = 10, 200 tasks", small), ("N = 1024", [large])):
        task = tasks[0]
        start = _bands(Chain.uniform(task.units, **dict(task.initial)).matrix())
        np.testing.assert_allclose(_bands(learn(task).chain.matrix()), banded_learn(task, start), atol=1e-9)
        banded = _seconds(partial(banded_learn, task, start)) / task.learning.max_epochs
        epochs = sum(result.epochs_run for result in learn_many(tasks))
        compiled = _seconds(partial(learn_many, tasks)) / epochs
        print(f"{label}: {1e6 * compiled:.1f} µs an epoch, {banded / compiled:.1f} times as fast as SciPy")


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


def _nudge() -> None:
    print("Tasks of Fig. 2d learned, of 100, under the base protocol of `reproduce capacity`: nudge 1 / 0.1")
    cases: list[tuple[Coupling, int]] = [("p", 2), ("a", 2), ("a", 3), ("pp", 4), ("aa", 4)]
    for coupling, targets in cases:
        tasks = [CapacityProtocol().task(coupling, targets, seed) for seed in range(1000, 1100)]
        counts = []
        for nudge in (1, 0.1):
            results = learn_many(
                [task.replace(learning=task.learning.replace(nudge=nudge)) for task in tasks]
            )
            counts.append(sum(result.mse < PAPER_SUCCESS for result in results))
        print(f"  {coupling}, {targets} targets: {counts[0]} / {counts[1]}")


def _body() -> None:
    print("One robot on realistic electronics learns LEARN in one run on planar, and is tested in PyBullet")
    names = [f"letter-{letter}" for letter in "learn"]
    tasks = [with_body_defaults(moved_to(load_task(name), Hardware.load("realistic"))) for name in names]
    chain = None
    with open_run(tasks[0], None, "planar", seed=0) as run:
        for task in tasks:
            result = train_body(run, task, chain)
            chain = result.chain
            [fresh] = validate(chain).targets
            print(
                f"  {fresh.name}: {result.status} after {result.epochs_run} epochs, at "
                f"{run.simulation.time:.0f} s. A fresh robot is {fresh.rms_error:.3f} rad off, and "
                f"{'passes' if fresh.transfers else 'fails'}"
            )


def _gripper() -> None:
    task = load_task("gripper")
    [ring] = task.targets
    smaller = ring.replace(
        inputs={unit: 0.9 * angle for unit, angle in ring.inputs.items()},
        outputs={unit: 0.9 * angle for unit, angle in ring.outputs.items()},
    )
    result = learn_in_engine(task.replace(targets=[smaller]), backend="planar")
    print(f"The gripper at 90% of its angles, on the body: {result.status} after {result.epochs_run} epochs")


def main() -> None:
    _speed()
    _growth()
    _binary_signs()
    _nudge()
    _body()
    _gripper()


if __name__ == "__main__":
    main()
