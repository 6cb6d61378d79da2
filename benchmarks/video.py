"""What a film costs: its time against that of a release, and its memory against its length."""

import tempfile
from pathlib import Path

import numpy as np
import psutil

from benchmarks.released import CHECKOUT, COMMIT, released, run_python
from morphchain.engine.trajectory import Trajectory
from morphchain.locomotion.walking import walk
from morphchain.viz.films.video import film

_ROUNDS = 3

# Both versions film the run that the release stored.
_FILM_ALONE = """
import os, sys, time
from morphchain import film, load_trajectory

run = load_trajectory("walk.npz")
wall, cpu = time.perf_counter(), sum(os.times()[:4])
film(run, sys.argv[1])
print(time.perf_counter() - wall, sum(os.times()[:4]) - cpu)
"""


def times(tree: Path, folder: Path) -> dict[str, tuple[float, ...]]:
    """The wall and CPU time in s of each way to film the bundled walker."""
    whole = run_python(tree, folder, "-m", "morphchain", "walk", "--video", "walk.mp4")
    costs: dict[str, tuple[float, ...]] = {"morphchain walk --video": (whole.wall, whole.cpu)}
    for name in ("walk.mp4", "walk.gif"):
        alone = run_python(tree, folder, "-c", _FILM_ALONE, name)
        costs[f"film(), {name}"] = tuple(map(float, alone.output.split()[-2:]))
    return costs


def compare(release: Path, folder: Path) -> None:
    """Print the least times of a few rounds, in which the two versions take turns."""
    run_python(release, folder, "-m", "morphchain", "walk", "--trajectory", "walk.npz")
    run_python(CHECKOUT, folder, "-m", "morphchain", "walk", "--cycles", "1", "--video", "compiles.mp4")
    rounds = [[times(tree, folder) for tree in (release, CHECKOUT)] for _ in range(_ROUNDS)]
    for way in rounds[0][0]:
        (old_wall, old_cpu), (wall, cpu) = np.min([[costs[way] for costs in pair] for pair in rounds], axis=0)
        print(
            f"{way}: {old_wall / wall:.2f}× as fast as {COMMIT} ({old_wall:.1f} s to {wall:.1f} s), "
            f"{old_cpu / cpu:.2f}× in CPU time ({old_cpu:.1f} s to {cpu:.1f} s)"
        )
    for name in ("walk.mp4", "walk.gif"):
        print(f"{name} is {(folder / name).stat().st_size / 1e6:.1f} MB")


def peak_memory(run: Trajectory, path: Path, speed: float) -> float:
    """The most that this process and its FFmpeg held together after any frame, in MiB."""
    process = psutil.Process()
    held = []

    def measure(done: int, total: int) -> None:
        held.append(sum(each.memory_info().rss for each in (process, *process.children())))

    film(run, path, speed=speed, progress=measure)
    return max(held) / 2**20


def main() -> None:
    with tempfile.TemporaryDirectory() as name, released() as release:
        folder = Path(name)
        compare(release, folder)
        run = walk(backend="planar").trajectory
        for path in (folder / "walk.mp4", folder / "walk.gif"):
            short = peak_memory(run, path, 10)
            long = peak_memory(run, path, 1)
            print(f"{path.name}: 10× the frames take {long / short:.2f}× the memory ({long:.0f} MiB)")
