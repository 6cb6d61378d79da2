"""The shapes that a run was meant to take."""

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.errors import InputError
from morphchain.viz.shapes import completed, shape_of


def target_shape(scene: Scene, target: ArrayLike) -> Floats:
    """The pucks' centres (pucks, 2) of the robot with the angles `target`."""
    units = scene.body.topology.units
    angles = np.asarray(target, dtype=float)
    if angles.shape != (units,) or not np.isfinite(angles).all():
        raise InputError(f"target: give {units} finite angles in radians")
    return shape_of(scene.body, angles)


def laid_on(shape: Floats, positions: Floats) -> Floats:
    """`shape`, turned and moved to lie as close to the pucks at `positions` as it can."""
    wanted = (shape - shape.mean(axis=0)) @ (1, 1j)
    pucks = positions @ (1, 1j)
    placed = pucks.mean() + wanted * np.exp(1j * np.angle(np.vdot(wanted, pucks)))
    return np.stack([placed.real, placed.imag], axis=-1)


def chapter_targets(run: Trajectory) -> dict[Chapter, Floats]:
    """The shape for each chapter that holds a target of the chain's task.

    A unit that the target leaves open takes the angle at which it ends the chapter.
    """
    task = run.scene.chain.task
    if not task or not run.chapters:
        return {}
    named = list(zip(task.target_names(), task.targets, strict=True))
    starts = np.searchsorted(run.time, [chapter.start - 1e-9 for chapter in run.chapters])
    shapes = {}
    for chapter, stop in zip(run.chapters, [*starts[1:], len(run.time)], strict=True):
        ended = run.angles[stop - 1]
        candidates = []
        for name, target in named:
            if set(target.inputs) == set(chapter.held) and chapter.title in (name, ""):
                given = target.inputs | target.outputs
                candidates.append(completed(run.scene.body, given, ended))
        if candidates:
            # Targets that share a name and their input units differ in the inputs' angles.
            held = np.array(chapter.held) - 1
            misses = np.abs(np.array(candidates) - ended)[:, held].sum(axis=1)
            shapes[chapter] = target_shape(run.scene, candidates[misses.argmin()])
    return shapes
