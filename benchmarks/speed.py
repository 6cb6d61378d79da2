"""Where users wait, against the first release: first use, a sweep, many environments, and one robot alone."""

import compileall
import json
import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.released import CHECKOUT, COMMIT, released, run_python
from morphchain.common.cores import available_cores

ROUNDS = 2
FIRST_USE = ("learn u -o u.json", "validate u.json", "walk")
SWEEP = "sweep --vary amplitude=0.01:0.04:40 --vary frequency=0.15:0.6:25 --backend planar"
PROBES = str(Path(__file__).with_name("_probes.py"))

Trees = tuple[Path, Path]


def compare(label: str, costs: np.ndarray, unit: str, target: str = "") -> None:
    """Print the release's cost and today's."""
    before, now = costs
    print(f"  {label:<42} {before:8.3g} {now:8.3g} {unit:<3} {before / now:6.2f}×  {target}", flush=True)


def first_use(trees: Trees, folder: Path) -> None:
    """The cache is empty, so this can be measured only once."""
    costs = []
    for tree in trees:
        runs = [run_python(tree, folder, PROBES, "compiling", *command.split()) for command in FIRST_USE]
        compiling = sum(float(run.output.split()[-1]) for run in runs)
        costs.append((compiling, sum(run.cpu for run in runs), sum(run.wall for run in runs)))
    compiling_cpu, cpu, wall = np.transpose(costs)
    print("learn u, validate and walk, with an empty cache")
    compare("compiling, CPU", compiling_cpu, "s", "at least 2")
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
    compare("CPU", cpu, "s", "at least 3")
    compare("wall", wall, "s", "at least 3")


def stepping(trees: Trees, folder: Path) -> None:
    rounds = [
        [json.loads(run_python(tree, folder, PROBES, "stepping").output) for tree in trees]
        for _ in range(ROUNDS)
    ]
    print("One thread, CPU")
    for name, label, unit, target in (
        ("episodes", "256 environments, episodes: a step of one", "µs", "at least 3"),
        ("no_resets", "256 environments, no resets: a step of one", "µs", "at least 3"),
        ("planar", "one walk on planar", "ms", "at least 0.91"),
        ("pybullet", "one short walk on PyBullet", "ms", "at least 0.91"),
        ("one_env", "one planar environment: a step", "µs", "at least 0.91"),
    ):
        seconds = np.min([[found[name] for found in pair] for pair in rounds], axis=0)
        compare(label, seconds * {"µs": 1e6, "ms": 1e3}[unit], unit, target)


def main() -> None:
    with released() as release, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        trees = release, CHECKOUT
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        for tree in trees:
            compileall.compile_dir(tree / "morphchain", quiet=1)  # as pip does
        print(f"{COMMIT:>53} {'today':>8}")
        for measure in (first_use, sweep, stepping):
            measure(trees, folder)
