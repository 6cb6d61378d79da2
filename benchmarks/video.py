"""What a film costs: memory against its length, and CPU time against rendering whole frames."""

import os
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import NDArray

from morphchain.engine.bullet.camera import Camera
from morphchain.engine.bullet.puppet import Pose
from morphchain.engine.trajectory import Trajectory
from morphchain.locomotion.walking import walk
from morphchain.viz.films.video import film


def peaks(run: Trajectory, path: Path, speed: float) -> NDArray[np.float64]:
    """The frames filmed, and the most memory in MiB that this process and ffmpeg held after any of them."""
    me, most = psutil.Process(), np.zeros(2)

    def measure(done: int, total: int) -> None:
        held = me.memory_info().rss, sum(child.memory_info().rss for child in me.children())
        np.maximum(most, np.array(held) / 2**20, out=most)

    return np.append(film(run, path, size=(480, 200), fps=25, speed=speed, progress=measure).frames, most)


def cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def main() -> None:
    run = walk(backend="planar").trajectory
    with tempfile.TemporaryDirectory() as folder:
        for name in ("walk.mp4", "walk.gif"):
            short, long = peaks(run, Path(folder, name), 10), peaks(run, Path(folder, name), 1)
            frames, python, ffmpeg = long / short
            print(
                f"{name}: {frames:.0f}× the frames take {python:.2f}× the memory in Python "
                f"({long[1]:.0f} MiB) and {ffmpeg:.2f}× in ffmpeg ({long[2]:.0f} MiB)"
            )
        costs = {}
        for name in ("walk.mp4", "walk.gif"):
            before = cpu_seconds()
            made = film(run, Path(folder, name))
            spent = cpu_seconds() - before
            costs[name] = spent / made.frames, made.size
            megabytes = os.path.getsize(made.path) / 1e6
            print(f"{name}, by default: {made.frames} frames, {spent:.0f} CPU s, {megabytes:.1f} MB")

    cost, (width, height) = costs["walk.mp4"]
    camera, before = Camera(run.scene), cpu_seconds()
    for positions in (sample := run.positions[::240]):
        pose = Pose(positions, None, np.ones((run.scene.chain.units, 3)))
        camera.shoot(pose, tuple(positions.mean(axis=0)), 1.5 * width, (width * 3 // 2, height * 3 // 2), 0.5)
    whole = (cpu_seconds() - before) / len(sample)
    print(f"a finished MP4 frame costs {cost / whole:.2f}× the camera alone on a whole frame")
