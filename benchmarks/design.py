"""How often `design` gives a chain that `validate` passes in PyBullet, on generated tasks.

python -m benchmarks.design [ROW ...] [--hardware realistic] [--tasks N] [--drawings FOLDER]
"""

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from morphchain import MorphchainError, Target, Task, design, learn, transfer_trials, validate
from morphchain.learning.random_tasks import random_pairs
from morphchain.models.body import compile_body
from morphchain.models.clearance import clearance_at
from morphchain.models.hardware import Hardware
from morphchain.models.topology import chain_topology

TASKS = 20
FIRST_SEED = 300_000
"""The solver's constants were chosen on seeds below 100."""
ROBOTS = 24
SMALLEST = math.radians(20)
LARGEST = math.radians(45)


def pairs(targets: int, seed: int) -> Task:
    """10 units, and targets of one input and one output."""
    return random_pairs(10, "aa", targets, seed=seed, largest=LARGEST, learning={"rule": "adjoint"})


def shapes(units: int, count: int, smallest: float, seed: int) -> Task:
    """Whole shapes with open inputs. One whose pucks would overlap is drawn again."""
    generator = np.random.default_rng(seed)
    targets: list[Target] = []
    while len(targets) < count:
        angles = generator.choice([-1, 1], units) * generator.uniform(smallest, LARGEST, units)
        if clearance_at(compile_body(chain_topology(units), Hardware()), angles) > 0:
            targets.append(Target(angles=angles.tolist()))
    return Task(units=units, coupling="aa", targets=targets)


ROWS: dict[str, Callable[[int], Task]] = {
    "pairs-4": partial(pairs, 4),
    "pairs-6": partial(pairs, 6),
    "pairs-8": partial(pairs, 8),
    "long-shape": lambda seed: shapes(32, 1, SMALLEST * (seed % 2), seed),
    "three-shapes": lambda seed: shapes(12, 3, SMALLEST * (seed % 2), seed),
}


def holds_as_learned(task: Task) -> bool:
    """Whether the task's own rule gives a chain that holds on planar. One too stiff to run does not."""
    try:
        return validate(learn(task), backend="planar").transfers
    except MorphchainError:
        return False


def score(
    row: str, sources: Iterable[tuple[str, Task | Path]], hardware: Hardware, units: int | None = None
) -> None:
    """Print each design's verdict, then the row's. The trials are on robots that `design` has not seen."""
    passed, rates, seconds, learned = [], [], [], []
    for name, source in sources:
        start = time.process_time()
        result = design(source, units=units, hardware=hardware)
        seconds.append(time.process_time() - start)
        passed.append(result.success)  # by `validate` in PyBullet, which is the last step of a design
        rates.append(transfer_trials(result.chain, ROBOTS, backend="planar", workers=1).share)
        if isinstance(source, Task) and source.targets[0].inputs:
            learned.append(holds_as_learned(source.replace(hardware=hardware)))
        fits = "".join(f", fit error {error:.3f}" for error in result.fit_errors.values())
        print(f"  {name}: {passed[-1]}, {rates[-1]:.0%} of robots, {seconds[-1]:.0f} s{fits}", flush=True)
    baseline = f"; the adjoint rule alone holds {sum(learned)} on planar" if learned else ""
    print(
        f"{row}: {sum(passed)} of {len(passed)} hold; median {np.median(rates):.0%} of robots; "
        f"CPU time median {np.median(seconds):.0f} s, most {max(seconds):.0f} s{baseline}",
        flush=True,
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}; by default all")
    parser.add_argument("--hardware", help="a hardware file, or realistic; by default the default robot")
    parser.add_argument("--tasks", type=int, default=TASKS, help="in each row")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--drawings", type=Path, help="score the SVG files in this folder, at 24 units")
    options = parser.parse_args(arguments)
    hardware = Hardware.load(options.hardware) if options.hardware else Hardware()
    if options.drawings:
        drawings = ((path.name, path) for path in sorted(options.drawings.glob("*.svg")))
        score("drawings", drawings, hardware, 24)
    seeds = range(options.first_seed, options.first_seed + options.tasks)
    for row in options.rows or ([] if options.drawings else ROWS):
        score(row, ((f"seed {seed}", ROWS[row](seed)) for seed in seeds), hardware)


if __name__ == "__main__":
    main(sys.argv[1:])
