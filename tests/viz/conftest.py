"""Runs whose every pose is known, so that pictures can be checked against geometry."""

import numpy as np
import pytest

from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware


@pytest.fixture
def glide():
    """A rigid chain that slides at `velocity`: `glide(units, seconds, ...)`."""

    def make(units=3, seconds=1.0, *, velocity=(0, 0), torques=0.0, title="", held=(), driven=(), **scene):
        if linkage := scene.pop("linkage", None):
            chain = Chain.uniform(linkage=linkage)
        else:
            chain = Chain.uniform(units, closed=scene.pop("closed", False))
        scene = Scene(chain, Hardware(tilt=scene.pop("tilt", 0), **scene.pop("hardware", {})), **scene)
        time = np.linspace(0, seconds, round(50 * seconds) + 1)
        positions = scene.start_positions + time[:, None, None] * velocity
        hinges = np.zeros((len(time), chain.units))
        puck = scene.puck
        return Trajectory(
            time=time,
            angles=hinges + scene.start_angles,
            rates=hinges,
            positions=positions,
            velocities=0 * positions + velocity,
            torques=hinges + torques,
            motor_work=0 * time,
            drive_work=0 * time,
            object=puck and puck.position + time[:, None] * puck.velocity,
            object_velocity=puck and np.tile(puck.velocity, (len(time), 1)),
            scene=scene,
            backend="planar",
            chapters=(Chapter(start=0, title=title, held=held, driven=driven),),
            experiment={"name": "simulate"},
        )

    return make


@pytest.fixture
def spots():
    """The pixels (x, y) of a picture that are close to an RGB colour."""

    def find(picture, colour, tolerance=12):
        rows, columns = np.nonzero(np.abs(np.asarray(picture, dtype=int) - colour).max(axis=-1) <= tolerance)
        return np.stack([columns, rows], axis=-1) + 0.5

    return find
