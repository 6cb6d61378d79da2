"""The reference backend, in which each robot has a PyBullet world of its own."""

import functools
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.compiled.kernels import entry_point
from morphchain.controllers.command import FORCE_X, HOLD, UNUSED
from morphchain.engine.bodies.backend import Backend, Stepper
from morphchain.engine.bodies.failures import failure_steps
from morphchain.engine.bodies.graph import graph_of
from morphchain.engine.bodies.program import Program
from morphchain.engine.bodies.records import Packs
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.mirror import Centre, between_steps
from morphchain.engine.bullet.readout import Readout
from morphchain.engine.bullet.window import RobotWindow
from morphchain.engine.bullet.world import build, link_numbers, set_hardware
from morphchain.engine.pose import Pose, torque_colours
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.models.urdf.robot import robot_links

_HOLDING_TORQUE = 1e3  # N·m: more than anything that works against a held hinge
_SHOWN = 16  # steps between redrawings of the window


class _BulletRobot:
    """One robot's world. Its `index` is its place among the records and in each program."""

    def __init__(self, scene: Scene, index: int, gui: bool) -> None:
        self._scene = scene
        self._index = index
        self._opened = ExitStack()
        self.close = self._opened.close
        # Each call to a world with a window waits for its thread, so the window has a world of its own.
        self._window = self._opened.enter_context(closing(RobotWindow(scene))) if gui else None
        self.client = Client()
        self._opened.callback(self.client.close)
        self.bodies = build(self.client, scene)
        topology = scene.body.topology
        self._graph = graph_of(topology)
        self._centre = Centre(float(robot_links(scene.body)[0].centre), scene.body.puck_height)
        self._joints = tuple(range(topology.bars - 1))
        self._hinges = topology.joints_in_order
        """The hinge that each joint is."""
        self._carrying_links = link_numbers(topology)[topology.carriers].tolist()
        self._jam_steps = self._steps_of_jams()
        self._readout = Readout(self.client, self.bodies, len(self._joints))
        self._release(self._joints)

    def set_parameters(self, scene: Scene) -> None:
        """Take the hardware of `scene`. The gains and the torque limit are in the records alone."""
        changed = scene.hardware != self._scene.hardware
        self._scene = scene
        if changed:
            set_hardware(self.client, self.bodies, scene)
            self._release(self._joints)
            self._jam_steps = self._steps_of_jams()

    def _steps_of_jams(self) -> set[int]:
        steps = failure_steps(self._scene.body, "jam")
        return {int(step) for step in steps[np.isfinite(steps)].tolist()}

    def _release(self, joints: Any) -> None:
        # A motor that aims for zero speed, with a small force, is stick-slip friction.
        forces = self._scene.body.hinge_friction[self._hinges[list(joints)]].tolist()
        self.client.setJointMotorControlArray(
            self.bodies.chain, joints, pybullet.VELOCITY_CONTROL, forces=forces
        )

    def _hold(self, held: Floats, angles: Floats) -> list[int]:
        """Fix the joints of the hinges that are `held`, at their `angles`. Returns those joints."""
        (indices,) = held[self._hinges].nonzero()
        joints: list[int] = indices.tolist()
        self.client.setJointMotorControlArray(
            self.bodies.chain,
            joints,
            pybullet.POSITION_CONTROL,
            targetPositions=angles[self._hinges[indices]].tolist(),
            forces=[_HOLDING_TORQUE] * len(joints),
            positionGains=[0.5] * len(joints),
        )
        return joints

    def _apply_forces(self, packs: Packs) -> None:
        """Apply the command's forces and the table's drag. PyBullet's own damping is not linear in speed."""
        groups = [(self.bodies.chain, packs.pucks, self._carrying_links)]
        groups += [] if self.bodies.puck is None else [(self.bodies.puck, packs.loose, [-1])]
        height = self._centre.height
        for body, records, links in groups:
            discs = records[self._index]
            forces = (discs["applied"] - discs["drag"] * discs["velocity"])[..., 0].tolist()
            for link, force, place in zip(links, forces, discs["position"][..., 0].tolist(), strict=True):
                if any(force):
                    pybullet.applyExternalForce(
                        body, link, (*force, 0), (*place, height), pybullet.WORLD_FRAME, self.client.id
                    )

    def _show(self, window: RobotWindow, packs: Packs, channels: Ints) -> None:
        hardware = self._scene.hardware
        time = packs.loop["steps"][self._index].item() * hardware.timestep
        kinds = channels[:, 0]
        units = channels[:, 1] + 1
        pose = Pose(
            packs.pucks["position"][self._index, :, :, 0],
            packs.loose["position"][self._index].ravel() if self._scene.puck else None,
            torque_colours(packs.units["motor"][self._index].ravel(), hardware.tau_max),
            units[kinds == HOLD].tolist(),
            units[kinds < HOLD].tolist(),
            [failure.unit for failure in self._scene.body.failures_by(time)],
        )
        window.show(time, pose)

    def stepper(self, packs: Packs, program: Program) -> Stepper:
        """As `Backend.stepper`, for this robot."""
        index = self._index
        channels = program.channels[min(index, len(program.channels) - 1)]
        kinds = channels[:, 0]
        holds = kinds == HOLD
        is_holding = bool(holds.any() or self._jam_steps)
        held_angles = program.values[min(index, len(program.values) - 1)][:, holds]
        moves = set()
        if is_holding:
            moves = set((1 + np.flatnonzero(np.diff(held_angles, axis=0).any(axis=1))).tolist())
            moves |= {step - int(packs.loop["steps"][index].item()) for step in self._jam_steps}
            holding = [packs.units[name][index, :, 0, 0] for name in ("held", "hold")]
        has_forces = self._scene.hardware.table_drag > 0 or ((kinds >= FORCE_X) & (kinds != UNUSED)).any()
        buffers = self._readout.buffers
        constant = (packs, self._graph, index, buffers, program, self._centre)
        kernel = entry_point(between_steps, None, *constant, 0, 0, 0, 0)
        body = self.bodies.chain
        joints = self._joints
        client = self.client.id
        torques = buffers.joints["torque"][0, :, 0, 0].tolist
        unused = [0.0] * len(joints)
        near_itself = packs.world["neighbour_count"][index].ravel().data

        def take_steps(first: int, end: int) -> None:
            control = functools.partial(kernel, *constant, first, end)
            held: list[int] = []
            touches = 0
            # This loop runs for every time step. Keep all that can be done once out of it.
            for step in range(first, end):
                if not control(step, touches):
                    return
                if is_holding and (step == first or step in moves):
                    held = self._hold(*holding)
                if has_forces:
                    self._apply_forces(packs)
                pybullet.setJointMotorControlArray(
                    body, joints, pybullet.TORQUE_CONTROL, unused, unused, torques(), unused, unused, client
                )
                pybullet.stepSimulation(client)
                touches = self._readout.read(near_itself[0] > 0)
                if self._window and step % _SHOWN == 0:
                    self._show(self._window, packs, channels)
            control(end, touches)
            if held:
                self._release(held)

        return take_steps


class BulletBackend(Backend):
    """Robots in PyBullet.

    Args:
        scenes: One for each robot.
        gui: Whether to watch a lone robot in a window.
        copyable: Whether to log every call, so that a copy can be made. The log grows with the run.
    """

    def __init__(self, scenes: Sequence[Scene], *, gui: bool = False, copyable: bool = False) -> None:
        self._scenes = list(scenes)
        self._gui = gui
        self._copyable = copyable
        self.robots: dict[int, _BulletRobot] = {}
        self._log: list[tuple[Callable[..., None], tuple[Any, ...]]] | None = [] if copyable else None
        try:
            super().__init__(scenes, 1)
        except BaseException:
            self.close()
            raise

    def _place(self, robots: Sequence[int], scenes: Sequence[Scene], singles: Packs) -> None:
        super()._place(robots, scenes, singles)
        for robot, scene in zip(robots, scenes, strict=True):
            if robot in self.robots:
                self.robots[robot].close()
            self.robots[robot] = _BulletRobot(scene, robot, self._gui)

    def sample_every(self, robot: int, steps: int) -> None:
        """See `Backend`."""
        super().sample_every(robot, steps)
        if self._log is not None:
            self._log.append((BulletBackend.sample_every, (robot, steps)))

    def set_parameters(self, robot: int, scene: Scene) -> None:
        """See `Backend`."""
        super().set_parameters(robot, scene)
        self.robots[robot].set_parameters(scene)
        if self._log is not None:
            self._log.append((BulletBackend.set_parameters, (robot, scene)))

    def stepper(self, program: Program) -> Stepper:
        """See `Backend`."""
        steppers = [robot.stepper(self.packs, program) for robot in self.robots.values()]

        def take_steps(first: int, end: int) -> None:
            log = self._log
            self._log = None  # a world that is interrupted in these steps cannot be copied
            for stepper in steppers:
                stepper(first, end)
            if log is not None and end > first:
                values = program.values if program.values.shape[1] == 1 else program.values[:, first:end]
                arguments = (end - first, program.channels, values.copy(), program.feedback.copy())
                log.append((BulletBackend._replay, arguments))
            self._log = log

        return take_steps

    def _replay(self, steps: int, channels: Any, values: Any, feedback: Any) -> None:
        """Take some logged steps again. What they write is not needed."""
        size = self.layout.size
        slots = int(self.packs.loop["slots"].max())
        samples = np.empty((len(self), steps // int(self.packs.world["sample_period"].min()) + 3, size))
        law = (feedback, np.empty((len(feedback), slots, size)), np.empty((len(feedback), size)))
        self.stepper(Program(steps, channels, values, samples, *law))(0, steps)

    def close(self) -> None:
        """See `Backend`."""
        self._log = None
        for robot in self.robots.values():
            robot.close()

    def __getstate__(self) -> tuple[list[Scene], Any]:
        if not self._copyable:
            raise InputError(
                "keep: a PyBullet simulation is copied by taking its steps again, and this one has not kept "
                "them; leave out keep, or use the planar backend"
            )
        return self._scenes, self._log

    def __setstate__(self, kept: tuple[list[Scene], Any]) -> None:
        # PyBullet's own snapshots put a link's contacts back on the wrong shapes, and the copy then diverges
        # from its original. Taking the same steps again in a new world is exact.
        scenes, log = kept
        BulletBackend.__init__(self, scenes, copyable=True)
        self.samples()  # the encoders' first reading comes before any change
        for method, arguments in log or ():
            method(self, *arguments)
        if log is None:
            self.close()
