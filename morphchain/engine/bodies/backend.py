"""What the two backends have in common: the records of some robots, and the ways to read and change them."""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.compiled.records import aligned_zeros
from morphchain.controllers.records import (
    buffer_slots,
    control_period,
    delay_slots,
    delay_steps,
    updates_until,
)
from morphchain.engine.bodies.failures import FAILURE_FIELDS
from morphchain.engine.bodies.loading import load_robots, parameters
from morphchain.engine.bodies.program import NO_CHANNELS, NO_VALUES, Program
from morphchain.engine.bodies.records import Packs, as_floats
from morphchain.engine.bodies.samples import sample_layout
from morphchain.engine.scene import Scene
from morphchain.errors import InputError

Stepper = Callable[[int, int], None]
"""Takes the steps of a program from its first argument up to its second."""

_LOADED_TOGETHER = 256  # robots; more would only take memory


@functools.cache
def _widened(dtype: np.dtype, width: int) -> np.dtype:
    """The same record with more lanes."""
    return np.dtype([(field[0], "f8", (field[-1][0], width)) for field in dtype.descr])


def with_rows(array: Any, count: int) -> Any:
    """`array`, or a copy with room for `count` rows."""
    if count <= array.shape[1]:
        return array
    roomier = aligned_zeros((len(array), count), array.dtype)
    roomier[:, : array.shape[1]] = array
    return roomier


class Backend(abc.ABC):
    """Robots of one topology, in packs of `width` lanes. No robot affects another.

    A deep copy or a pickle goes on exactly as its original would.
    """

    def __init__(self, scenes: Sequence[Scene], width: int) -> None:
        if not scenes:
            raise InputError("a batch needs at least one scene")
        self._count = len(scenes)
        self._width = width
        self._topology = scenes[0].body.topology
        self.layout = sample_layout(self._topology.units, self._topology.pucks)
        first = self._load(scenes[:_LOADED_TOGETHER])
        packs = -(-self._count // width)
        self.packs = Packs(
            *(aligned_zeros((packs, own.shape[1]), _widened(own.dtype, width)) for own in first)
        )
        self.packs.world["failed"] = True  # which keeps the lanes that no robot fills idle
        self.packs.world["next_sample"] = np.inf
        self.packs.loop["period"] = np.inf
        for name in FAILURE_FIELDS.values():
            self.packs.units[name] = np.inf
        self._place(range(len(first.world)), scenes[:_LOADED_TOGETHER], first)
        self.restart(range(_LOADED_TOGETHER, self._count), scenes[_LOADED_TOGETHER:])

    def __len__(self) -> int:
        return self._count

    @abc.abstractmethod
    def stepper(self, program: Program) -> Stepper:
        """The function that runs a `program`. A robot that blows up is marked as `failed`."""

    @abc.abstractmethod
    def close(self) -> None:
        """Free what the backend holds. It is safe to call again."""

    def restart(self, robots: Sequence[int], scenes: Sequence[Scene]) -> None:
        """Start some `robots` again, each from its own of the `scenes`."""
        for first in range(0, len(robots), _LOADED_TOGETHER):
            some = slice(first, first + _LOADED_TOGETHER)
            self._place(robots[some], scenes[some], self._load(scenes[some]))

    def _load(self, scenes: Sequence[Scene]) -> Packs:
        if any(scene.body.topology != self._topology for scene in scenes):
            units, pucks = self._topology.units, self._topology.pucks
            raise InputError(f"this batch holds robots of {units} units and {pucks} pucks; use another")
        return load_robots(scenes)

    def _place(self, robots: Sequence[int], scenes: Sequence[Scene], singles: Packs) -> None:
        """Copy the records of some `scenes`, which have one lane each, into the lanes of the `robots`."""
        self._make_room(singles.captured.shape[1])
        packs, lanes = np.divmod(robots, self._width)
        for array, own in zip(self.packs, singles, strict=True):
            as_floats(array)[packs, : own.shape[1], :, lanes] = as_floats(own)[..., 0]

    def _make_room(self, captured_angles: int) -> None:
        self.packs = self.packs._replace(captured=with_rows(self.packs.captured, captured_angles))

    def _own(self, array: Any, name: str, robot: int) -> Floats:
        """A view of one robot's values of a field that is a single number, (row,)."""
        pack, lane = divmod(robot, self._width)
        values: Floats = array[name][pack, :, 0, lane]
        return values

    def _of_all(self, array: Any, name: str) -> Floats:
        """A copy of every robot's values of a field that is a single number, (robot, row)."""
        values: Floats = array[name][:, :, 0].transpose(0, 2, 1).copy()
        return values.reshape(-1, array.shape[1])[: self._count]

    def stop(self, robot: int) -> None:
        """Leave one robot's place idle, until it is restarted."""
        self._own(self.packs.world, "failed", robot)[0] = True

    def sample_every(self, robot: int, steps: int) -> None:
        """Have a robot that is at its start give a sample after every so many `steps`."""
        self._own(self.packs.world, "sample_period", robot)[0] = steps
        self._own(self.packs.world, "next_sample", robot)[0] = steps

    def set_parameters(self, robot: int, scene: Scene) -> None:
        """Give a robot the chain and the hardware of a `scene` with its geometry. It keeps its motion."""
        loop = self.packs.loop

        def timing() -> list[float]:
            names = ("period", "delay_steps", "has_links", "link_updates")
            return [self._own(loop, name, robot).item() for name in names]

        before = timing()
        for array_name, values in parameters([scene]).items():
            for name, value in values.items():
                self._own(getattr(self.packs, array_name), name, robot)[:] = value[0]
        if timing() != before:
            self._make_room(buffer_slots(scene.hardware) * self._topology.units)
            self._own(self.packs.loop, "is_linked", robot)[0] = False
        period = control_period(scene.hardware)
        delay = delay_steps(scene.hardware)
        if [period, delay] == before[:2]:
            return
        # The loop goes on by its new clock. Updates within the next delay act on the present angles.
        steps = int(self._own(loop, "steps", robot).item())
        self._own(loop, "updates", robot)[0] = updates_until(period, steps)
        self._own(loop, "captures", robot)[0] = updates_until(period, steps + delay)
        angles = np.tile(self._own(self.packs.units, "angle", robot), delay_slots(scene.hardware))
        self._own(self.packs.captured, "value", robot)[: len(angles)] = angles

    @property
    def failed(self) -> Bools:
        """Which robots have blown up or been stopped."""
        return self.packs.world["failed"].ravel()[: self._count] > 0

    @property
    def steps(self) -> Ints:
        """How many time steps each robot has taken, up to its blow-up if it had one."""
        return self._of_all(self.packs.loop, "steps")[:, 0].astype(np.int64)

    @property
    def times(self) -> Floats:
        """The same in seconds."""
        return (self.packs.loop["steps"] * self.packs.loop["timestep"]).ravel()[: self._count]

    def samples(self) -> Floats:
        """The present state of each robot, (robot, number). It is NaN for one that has `failed`."""
        samples = np.full((self._count, 1, self.layout.size), np.nan)
        self.stepper(Program(0, NO_CHANNELS, NO_VALUES, samples))(0, 0)
        return samples[:, 0]

    def encoders(self) -> tuple[Floats, Floats]:
        """Each robot's latest readings in rad, and the finite difference of its last two in rad/s."""
        loop = self.packs.loop
        if not self._of_all(loop, "has_sensed").all():
            self.samples()  # a robot that has just been placed takes its first reading now
        units = self.packs.units
        timestep = self._of_all(loop, "timestep")
        now = self._of_all(loop, "reading_step") * timestep
        elapsed = now - self._of_all(loop, "previous_reading_step") * timestep
        angles = self._of_all(units, "reading")
        rates = self._of_all(units, "rate")
        np.divide(angles - self._of_all(units, "previous_reading"), elapsed, out=rates, where=elapsed > 0)
        return angles, rates

    def holding_torques(self) -> Floats:
        """The torque that held each hinge in the last step, or else its dry friction, (robot, N)."""
        return self._of_all(self.packs.units, "resistance")
