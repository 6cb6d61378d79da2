"""The shapes that a run was meant to take."""

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.errors import InputError
from morphchain.models.kinematics import puck_positions


def target_shape(scene: Scene, target: ArrayLike) -> Floats:
    """The line along the bars of the chain with the angles `target`."""
    units = scene.chain.units
    angles = np.asarray(target, dtype=float)
    if angles.shape != (units,) or not np.isfinite(angles).all():
        raise InputError(f"target: give {units} finite angles in radians")
    if scene.chain.closed:
        angles = angles[:-1] + 2 * np.pi / units
    return puck_positions(angles, scene.hardware.bar_length)


def laid_on(shape: Floats, spine: Floats) -> Floats:
    """`shape`, turned and moved to lie as close to the chain's `spine` as it can."""
    wanted = (shape - shape.mean(axis=0)) @ (1, 1j)
    chain = spine @ (1, 1j)
    placed = chain.mean() + wanted * np.exp(1j * np.angle(np.vdot(wanted, chain)))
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
                candidates.append([given.get(unit, angle) for unit, angle in enumerate(ended, 1)])
        if candidates:
            # Targets that share a name and their input units differ in the inputs' angles.
            held = np.array(chapter.held) - 1
            misses = np.abs(np.array(candidates) - ended)[:, held].sum(axis=1)
            shapes[chapter] = target_shape(run.scene, candidates[misses.argmin()])
    return shapes
