"""Where users wait, against the last release: first use, a sweep, one robot alone, and batches."""

import compileall
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np

from benchmarks.released import CHECKOUT, COMMIT, processor, released, run_python
from morphchain.common.cores import available_cores

ROUNDS = 2
FIRST_USE = ("learn u -o u.json", "validate u.json", "walk")
SWEEP = "sweep --vary amplitude=0.01:0.04:40 --vary frequency=0.15:0.6:25 --backend planar"
PROBES = str(Path(__file__).with_name("_probes.py"))

Trees = tuple[Path, Path]


def compare(label: str, costs: np.ndarray, unit: str) -> None:
    """Print the release's cost and today's."""
    before, now = costs
    print(f"  {label:<42} {before:8.3g} {now:8.3g} {unit:<3} {before / now:6.2f}×", flush=True)


def first_use(trees: Trees, folder: Path) -> None:
    """The cache is empty, so this can be measured only once."""
    costs = []
    for tree in trees:
        runs = [run_python(tree, folder, PROBES, "compiling", *command.split()) for command in FIRST_USE]
        compiling = sum(float(run.output.split()[-1]) for run in runs)
        costs.append((compiling, sum(run.cpu for run in runs), sum(run.wall for run in runs)))
    compiling_cpu, cpu, wall = np.transpose(costs)
    print("learn u, validate and walk, with an empty cache")
    compare("compiling, CPU", compiling_cpu, "s")
    compare("the three commands, CPU", cpu, "s")
    compare("the three commands, wall", wall, "s")


def sweep(trees: Trees, folder: Path) -> None:
    def cost(tree: Path, *flags: str) -> tuple[float, float]:
        with tempfile.TemporaryDirectory(dir=folder) as empty:
            run = run_python(tree, Path(empty), "-m", "morphchain", *SWEEP.split(), *flags)
        return run.cpu, run.wall

    for tree in trees:
        cost(tree, "--samples", "16", "--workers", "1")  # which compiles the kernels
    cpu, wall = np.min([[cost(tree) for tree in trees] for _ in range(ROUNDS)], axis=0).T
    print(f"A planar sweep of 1,000 walks, as a whole command on {available_cores()} cores")
    compare("CPU", cpu, "s")
    compare("wall", wall, "s")


@contextmanager
def worker(tree: Path, folder: Path) -> Iterator[Callable[[str], float]]:
    """A function that has the package in `tree` do a job of `_probes.serve`, and gives its CPU seconds."""
    command = [sys.executable, PROBES, "serve"]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with Popen(command, cwd=folder, env=environment, stdin=PIPE, stdout=PIPE, text=True) as process:

        def cost(job: str) -> float:
            print(job, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield cost


def in_turns(trees: Trees, folder: Path, jobs: Sequence[tuple[str, str, int]]) -> None:
    """The two packages take turns, so that a busy machine slows both alike. The least time counts."""
    with worker(trees[0], folder) as before, worker(trees[1], folder) as now:
        for job, label, rounds in jobs:
            seconds = np.min([(before(job), now(job)) for _ in range(rounds)], axis=0)
            compare(label, 1e3 * seconds, "ms")


def simulations(trees: Trees, folder: Path) -> None:
    print("Simulations and learning, CPU")
    jobs = [
        ("planar", "a walk on planar", 60),
        ("pybullet", "a walk of one cycle on PyBullet", 10),
        ("episode", "an episode of a planar environment", 20),
        ("feedback", "10 s with feedback at 100 Hz, on planar", 20),
        ("wall", "64 crawlers for 10 s on the flat wall", 20),
        ("steps", "the same on steps", 10),
        ("every step", "4 s on the wall, recording every step", 10),
        ("learning", "2,000 epochs of 1,024 units", 10),
    ]
    in_turns(trees, folder, jobs)


def main() -> None:
    print(processor())
    with tempfile.TemporaryDirectory() as scratch, released() as release:
        folder = Path(scratch)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        for tree in (release, CHECKOUT):
            compileall.compile_dir(tree / "morphchain", quiet=1)  # as pip does
        print(f"{COMMIT:>53} {'today':>8}")
        for measure in (first_use, sweep, simulations):
            measure((release, CHECKOUT), folder)
