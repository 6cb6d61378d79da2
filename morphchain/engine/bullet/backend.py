"""Stepping a scene in PyBullet."""

import functools
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.compiled.kernels import entry_point
from morphchain.compiled.records import Sample
from morphchain.controllers.command import HOLD
from morphchain.engine.backends import blow_up
from morphchain.engine.bodies.loading import load_robot
from morphchain.engine.bodies.moments import blank_moments, read_lone_moments
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.mirror import between_steps
from morphchain.engine.bullet.readout import Readout
from morphchain.engine.bullet.window import PuppetWindow
from morphchain.engine.bullet.world import build
from morphchain.engine.pose import Pose, torque_colours
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.models.urdf.robot import puck_height

_SCREW_TORQUE = 1e3  # N·m: more than anything that works against a held hinge
_SHOWN = 16  # steps between looks at the window


class BulletBackend:
    """The reference backend."""

    def __init__(self, scene: Scene, *, gui: bool = False) -> None:
        self._scene = scene
        self._opened = ExitStack()
        self._commands: list[tuple[Ints, Floats]] | None = []
        # Each call to a world with a window waits for its thread, so the window has a world of its own.
        self._window = self._opened.enter_context(closing(PuppetWindow(scene))) if gui else None
        self.client = Client()
        self._opened.callback(self.client.close)
        self.bodies = build(self.client, scene)
        self.packs = load_robot(scene)
        self._joints = tuple(range(scene.chain.bars - 1))
        self._readout = Readout(self.client, self.bodies, len(self._joints))
        self._loosen(self._joints)

    def _loosen(self, joints: Any) -> None:
        # A motor that aims for zero speed, with a small force, is stick-slip friction.
        forces = [self._scene.hardware.hinge_friction] * len(joints)
        self.client.setJointMotorControlArray(
            self.bodies.chain, joints, pybullet.VELOCITY_CONTROL, forces=forces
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

    def _drag(self) -> None:
        """PyBullet's own damping grows with the square of the speed too, so the table's drag is applied."""
        hardware = self._scene.hardware
        groups = [(self.bodies.chain, self.packs.pucks, (self._scene.chain.carriers - 1).tolist())]
        groups += [] if self.bodies.puck is None else [(self.bodies.puck, self.packs.loose, [-1])]
        height = puck_height(hardware)
        for body, discs, links in groups:
            forces = -discs["drag"] * discs["velocity"]
            places = discs["position"][0, :, :, 0].tolist()
            for link, force, place in zip(links, forces[0, :, :, 0].tolist(), places, strict=True):
                pybullet.applyExternalForce(
                    body, link, (*force, 0), (*place, height), pybullet.WORLD_FRAME, self.client.id
                )

    @property
    def _time(self) -> float:
        return float(self.packs.loop["steps"].item() * self._scene.hardware.timestep)

    def _show(self, window: PuppetWindow, channels: Ints) -> None:
        holds = channels[:, 0] == HOLD
        units = channels[:, 1] + 1
        pose = Pose(
            self.packs.pucks["position"][0, :, :, 0],
            self.packs.loose["position"].ravel() if self._scene.puck else None,
            torque_colours(self.packs.units["motor"].ravel(), self._scene.hardware.tau_max),
            units[holds].tolist(),
            units[~holds].tolist(),
        )
        window.show(self._time, pose)

    def advance(self, channels: Ints, values: Floats, stops: Ints) -> State:
        """See `Backend`."""
        channels = np.ascontiguousarray(channels, np.int64)
        holds = (channels[:, 0] == HOLD) & (channels[:, 1] < len(self._joints))
        held = channels[holds, 1].tolist()
        moves: Any = np.diff(values[:, holds], axis=0, prepend=np.inf).any(axis=1).tolist()
        noted = np.full(len(values) + 1, -1)
        noted[stops] = np.arange(len(stops))
        moments = blank_moments(self.packs, len(stops))
        signals = np.array(values, float, order="C").reshape(1, -1).view(Sample.dtype(1))
        wires = self._readout.wires
        constant = (self.packs, wires, moments, channels, signals, puck_height(self._scene.hardware))
        control = functools.partial(entry_point(between_steps, None, *constant, 0, 0, 0, False), *constant)

        # This loop runs for every time step. Keep all that can be done once out of it.
        body, joints, client = self.bodies.chain, self._joints, self.client.id
        torques = wires.joints["torque"][0, :, 0, 0].tolist
        unused = [0.0] * len(joints)
        dragging = self._scene.hardware.table_drag > 0
        commands, self._commands = self._commands, None  # until these steps are taken, no copy can be made
        near_itself = self.packs.world["near_count"].ravel().data
        touches = 0
        for step, moment in enumerate(noted.tolist()):
            last = step == len(values)
            if not control(step, touches, moment, last):
                raise blow_up(self._time)
            if last:
                break
            if moves[step]:
                self._hold(held, values[step, holds].tolist())
            if dragging:
                self._drag()
            pybullet.setJointMotorControlArray(
                body, joints, pybullet.TORQUE_CONTROL, unused, unused, torques(), unused, unused, client
            )
            pybullet.stepSimulation(client)
            touches = self._readout.read(near_itself[0] > 0)
            if self._window and step % _SHOWN == 0:
                self._show(self._window, channels)
        if held:
            self._loosen(held)
        if commands is not None:
            commands.append((channels, values.copy()))
        self._commands = commands
        return read_lone_moments(moments, self._scene.puck is not None)

    def close(self) -> None:
        """See `Backend`."""
        self._commands = None
        self._opened.close()

    def __getstate__(self) -> tuple[Scene, Any]:
        return self._scene, self._commands

    def __setstate__(self, kept: tuple[Scene, Any]) -> None:
        # PyBullet's own snapshots put a link's contacts back on the wrong shapes, and the copy then parts
        # from its original. Taking the same steps again in a new world is exact.
        scene, commands = kept
        BulletBackend.__init__(self, scene)
        for channels, values in commands or ():
            self.advance(channels, values, np.array([len(values)]))
        if commands is None:
            self.close()
