"""States, read from PyBullet with as few calls as will do."""

from typing import Any

import numpy as np

from morphchain.arrays import Floats
from morphchain.controllers.torque import LOOP, UNIT
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.world import Bodies
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import blow_up
from morphchain.engine.state import State
from morphchain.models.kinematics import bar_headings
from morphchain.models.urdf import puck_height

_MAX_LEAN = 0.2  # rad out of the table's plane; beyond it the chain has toppled

_BODY = np.dtype([("place", "f8", 3), ("turn", "f8", 4), ("velocity", "f8", 3), ("spin", "f8", 3)])


class Readout:
    """Collects the hinges and each body's base; the other pucks follow from them by kinematics."""

    def __init__(self, client: Client, bodies: Bodies, scene: Scene) -> None:
        self._client, self._scene = client.id, scene
        self._bodies = [bodies.chain] if bodies.puck is None else [bodies.chain, bodies.puck]
        self._bases: list[float] = []
        self._hinges: list[Any] = []
        self._loops: list[bytes] = []
        self._units: list[bytes] = []

    def take(self, hinges: Any, loops: Any, units: Any) -> None:
        """Keep the present moment. `hinges` is the result of `getJointStates`."""
        for body in self._bodies:
            place, turn = pybullet.getBasePositionAndOrientation(body, self._client)
            velocity, spin = pybullet.getBaseVelocity(body, self._client)
            self._bases += place + turn + velocity + spin
        self._hinges += [hinge[1] for hinge in hinges]
        self._loops.append(loops.tobytes())
        self._units.append(units.tobytes())

    def states(self) -> State:
        """Every moment taken."""
        hardware, masses = self._scene.hardware, self._scene.parts.masses
        loops = np.frombuffer(b"".join(self._loops), LOOP)
        units = np.frombuffer(b"".join(self._units), UNIT).reshape(len(loops), -1)
        bases = np.array(self._bases).view(_BODY).reshape(len(loops), -1)
        time, angles = loops["steps"] * hardware.timestep, units["angle"].copy()
        rates = np.array(self._hinges).reshape(angles.shape)

        upright = 2 * np.hypot(bases["turn"][..., 0], bases["turn"][..., 1]) < _MAX_LEAN
        grounded = np.abs(bases["place"][..., 2] - puck_height(hardware)) < 2 * puck_height(hardware)
        if not (sound := (upright & grounded).all(axis=1)).all():
            raise blow_up(time[sound.argmin()])

        base, loose = bases[:, 0], bases[:, 1] if len(self._bodies) > 1 else None
        headings = bar_headings(angles) + 2 * np.arctan2(base["turn"][:, 2:3], base["turn"][:, 3:])
        bars = hardware.bar_length * np.exp(1j * headings)
        spins = bar_headings(rates) + base["spin"][:, 2:]
        share = masses[1] / (masses[0] + masses[1])
        return State(
            time=time,
            angles=angles,
            rates=rates,
            positions=_along(base["place"], bars, share),
            velocities=_along(base["velocity"], 1j * spins * bars, share),
            torques=units["motor"].copy(),
            motor_work=loops["motor_work"].copy(),
            drive_work=loops["drive_work"].copy(),
            object=None if loose is None else loose["place"][:, :2].copy(),
            object_velocity=None if loose is None else loose["velocity"][:, :2].copy(),
        )


def _along(base: Floats, bars: Any, share: float) -> Floats:
    """Add up `bars`, given as complex numbers, from the first link's centre: `share` of the way along it."""
    sums = np.concatenate([np.zeros((len(bars), 1)), bars.cumsum(axis=1)], axis=1) - share * bars[:, :1]
    return np.stack([sums.real, sums.imag], axis=-1) + base[:, None, :2]
