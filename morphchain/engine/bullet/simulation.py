"""Stepping a scene in PyBullet."""

import functools
from contextlib import ExitStack, closing
from typing import Any

import numba
import numpy as np

from morphchain.arrays import Floats, Ints
from morphchain.compiled import inner_kernel
from morphchain.controllers.command import HOLD
from morphchain.controllers.torque import (
    LOOP,
    UNIT,
    apply_command,
    clear_command,
    hinge_torques,
    new_controller,
    observe,
)
from morphchain.engine.backends import check_backend
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.puppet import Pose, torque_colours
from morphchain.engine.bullet.readout import Readout
from morphchain.engine.bullet.window import PuppetWindow
from morphchain.engine.bullet.world import build
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation, blow_up
from morphchain.engine.state import State

_SCREW_TORQUE = 1e3  # N·m: more than anything that works against a held hinge


@inner_kernel
def _control(
    loops: Any, units: Any, past: Floats, channels: Ints, values: Floats, wires: Floats, row: int
) -> bool:
    """Turn the angles in `wires[0]` into torques in `wires[1]`. With row −1, only observe them."""
    sound = observe(loops[0], units, wires[0])
    if row == 0:
        clear_command(units)
    if row >= 0:
        apply_command(units, channels, values, row)
        hinge_torques(loops[0], units, past, wires[1])
    return sound


@functools.cache
def _entry_point() -> Any:
    """`_control` without numba's look-up of argument types. The arrays must be C-contiguous."""
    table, index = numba.float64[:, ::1], numba.int64
    records = numba.from_dtype(LOOP)[::1], numba.from_dtype(UNIT)[::1]
    return _control.compile((*records, table, index[:, ::1], table, table, index))  # type: ignore[attr-defined]


class BulletSimulation(Simulation):
    """The reference backend."""

    def __init__(self, scene: Scene, *, gui: bool = False) -> None:
        self._gui = gui
        self._opened = ExitStack()
        super().__init__(scene)

    def _load(self, scene: Scene) -> None:
        check_backend("pybullet", scene.chain.units)
        # Removing bodies leaks and leaves cached contacts behind, so the world is built anew.
        self.close()
        # Each call to a world with a window waits for its thread, so the window has a world of its own.
        self._window = self._opened.enter_context(closing(PuppetWindow(scene))) if self._gui else None
        self.client = Client()
        self._opened.callback(self.client.close)
        self.bodies = build(self.client, scene)
        self._controller = new_controller(
            scene.chain, scene.hardware, scene.parts, scene.start_angles, scene.seed
        )
        self._commands: list[tuple[Ints, Floats]] = []
        self._joints = tuple(range(scene.chain.units))
        self._wires = np.stack([scene.start_angles, np.zeros(scene.chain.units)])
        self._loosen(self._joints, scene.hardware.hinge_friction)

    def _loosen(self, joints: Any, friction: float) -> None:
        # A motor that aims for zero speed, with a small force, is stick-slip friction.
        self.client.setJointMotorControlArray(
            self.bodies.chain, joints, pybullet.VELOCITY_CONTROL, forces=[friction] * len(joints)
        )

    def _hold(self, joints: list[int], angles: list[float]) -> None:
        self.client.setJointMotorControlArray(
            self.bodies.chain,
            joints,
            pybullet.POSITION_CONTROL,
            targetPositions=angles,
            forces=[_SCREW_TORQUE] * len(joints),
            positionGains=[0.5] * len(joints),
        )

    def _show(self, window: PuppetWindow, seconds: float, channels: Ints) -> None:
        state, holds, units = self._state(), channels[:, 0] == HOLD, channels[:, 1] + 1
        colours = torque_colours(state.torques, self.scene.hardware.tau_max)
        marks = units[holds].tolist(), units[~holds].tolist()
        window.show(seconds, Pose(state.positions, state.object, colours, *marks))

    def _advance(self, channels: Ints, values: Floats, every: int) -> State:
        self._commands.append((channels, values))
        holds = channels[:, 0] == HOLD
        held, hold_angles = channels[holds, 1].tolist(), values[:, holds]
        moves: Any = np.diff(hold_angles, axis=0, prepend=np.inf).any(axis=1).tolist()
        loops, units, past = self._controller
        wires, timestep = self._wires, self.scene.hardware.timestep
        readout = Readout(self.client, self.bodies, self.scene)

        # A step is three calls into PyBullet and one into the compiled law. Keep all else out of it.
        control = _entry_point()
        read, write, step = (
            pybullet.getJointStates,
            pybullet.setJointMotorControlArray,
            pybullet.stepSimulation,
        )
        body, joints, client, mode = self.bodies.chain, self._joints, self.client.id, pybullet.TORQUE_CONTROL
        angles, torques, unused = wires[0].data, wires[1].tolist, [0.0] * len(joints)
        for first in range(0, len(values), every):
            for row in range(first, first + every):
                if not control(loops, units, past, channels, values, wires, row):
                    raise blow_up(self.time + row * timestep)
                if moves[row]:
                    self._hold(held, hold_angles[row].tolist())
                write(body, joints, mode, unused, unused, torques(), unused, unused, client)
                step(client)
                hinges = read(body, joints, client)
                for joint in joints:
                    angles[joint] = hinges[joint][0]
                if self._window and row % 16 == 0:
                    self._show(self._window, self.time + row * timestep, channels)
            if not control(loops, units, past, channels, values, wires, -1):
                raise blow_up(self.time + (first + every) * timestep)
            readout.take(hinges, loops, units)
        if held:
            self._loosen(held, self.scene.hardware.hinge_friction)
        return readout.states()

    def _state(self) -> State:
        readout = Readout(self.client, self.bodies, self.scene)
        readout.take(self.client.getJointStates(self.bodies.chain, self._joints), *self._controller[:2])
        return readout.states().at(0)

    def close(self) -> None:
        super().close()
        self._opened.close()

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in ("client", "_opened")}
        return kept | {"_gui": False, "_window": None}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        # PyBullet's own snapshots put a link's contacts back on the wrong shapes, and the copy then parts
        # from its original. Taking the same steps again in a new world is exact.
        self._gui = False
        self._opened = ExitStack()
        if not kept["_fault"]:
            self.reset(kept["scene"])
            for channels, values in kept["_commands"]:
                self._advance(channels, values, len(values))
        vars(self).update(kept)
