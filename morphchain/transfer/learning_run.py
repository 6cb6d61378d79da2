"""One robot's continuous run while it learns, with the log of what was done to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.trajectory import Trajectory
from morphchain.learning.log import EXPERIMENT, LearningLog, LoggedError, LoggedState, LoggedTask, StateKind
from morphchain.models.body import compile_body, stated_hardware
from morphchain.models.chain import Chain
from morphchain.models.hardware import SPREADS, on_later_clock
from morphchain.models.task import Task

MAX_RECORDED = 1_000_000
"""The trajectory ends once it holds this many samples × pucks, about 100 MB. Learning goes on without it."""


class LearningRun:
    """A robot on a level table, which is set up once. After that only screws and torques move it.

    Args:
        chain: The stiffnesses that it starts with.
        task: The task whose hardware it has.
        backend: "pybullet" or "planar".
        seed: Picks the robot and the noise of its encoders.
        interval: The time between recorded samples, in s.
        longest_state: An upper bound on the duration of one state, in s.
        heading: The direction of the first bar at the start, in rad.
    """

    def __init__(
        self,
        chain: Chain,
        task: Task,
        backend: str,
        seed: int,
        *,
        interval: float,
        longest_state: float,
        heading: float = 0.0,
    ) -> None:
        self._chain = replace(chain, task=None, history=None, drive=None, made_for=None)
        scene = Scene(self._chain, task.hardware.replace(k_e=chain.k_e, tilt=0), heading=heading, seed=seed)
        self._seed = seed
        self._capacity = interval * MAX_RECORDED / chain.pucks
        keep = self._capacity + 2 * longest_state
        self.simulation = Simulation(scene, backend, interval=interval, keep=keep)
        self._tasks: list[LoggedTask] = []
        self._states: list[LoggedState] = []
        self._errors: list[LoggedError] = []
        self._task = 0
        self._names: list[str] = []
        self._earlier_epochs = 0
        self._start_of_run: Trajectory | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.simulation.close()

    def begin(self, task: Task) -> None:
        """Turn to a task. Its epochs are numbered on from those of the tasks before it."""
        self._names = task.target_names() or ["wave"]
        entry = LoggedTask(name=", ".join(self._names[:8]), targets=task.targets)
        if entry not in self._tasks:
            self._tasks.append(entry)
        self._task = self._tasks.index(entry)
        self._earlier_epochs = self._errors[-1].epoch if self._errors else 0

    def set_gains(self, gains: Floats) -> None:
        """Change the motors' gains, (N, 5), and nothing else. This may raise `TooStiffError`."""
        chain = self._chain
        shape = {"closed": chain.closed, "linkage": chain.linkage}
        changed = Chain.from_gains(gains, chain.k_e, torque_limit=chain.torque_limit, **shape)
        self.simulation.set_chain(changed)

    @contextmanager
    def state(self, kind: StateKind, epoch: int, target: int = 0) -> Iterator[str]:
        """Log what the block simulates as one state. It yields the title to simulate it under."""
        if self._start_of_run is None and self.simulation.time > self._capacity:
            self._start_of_run = self._recorded(complete=False)
        epoch += self._earlier_epochs
        start = self.simulation.time
        words = "moved by screws" if kind == "wave" else f"{kind} state"
        yield f"{self._names[target]}, epoch {epoch}: {words}"
        if self._start_of_run is None:
            end = self.simulation.time
            self._states.append(
                LoggedState(start=start, end=end, task=self._task, target=target, epoch=epoch, kind=kind)
            )

    def next_sample(self, command: Command, title: str) -> None:
        """Simulate up to the next recorded sample."""
        self.simulation.run(self.simulation.scene.hardware.timestep, command, title=title)

    def record_error(self, epoch: int, mse: float) -> None:
        """Log the present task's error after so many of its epochs."""
        if self._start_of_run is None:
            epoch += self._earlier_epochs
            self._errors.append(LoggedError(time=self.simulation.time, task=self._task, epoch=epoch, mse=mse))

    def on_this_robot(self, task: Task) -> Task:
        """The task with hardware that gives, under any seed, this robot as it is now."""
        hardware = on_later_clock(task.hardware, self.simulation.time)
        if any(getattr(hardware, name) for name in SPREADS):
            body = compile_body(task.topology, hardware.replace(k_e=self._chain.k_e), self._seed)
            hardware = stated_hardware(body)
        return task.replace(hardware=hardware)

    def trajectory(self) -> Trajectory:
        """The run so far, or only its start if it outgrew `MAX_RECORDED`."""
        return self._start_of_run or self._recorded(complete=True)

    def _recorded(self, *, complete: bool) -> Trajectory:
        log = LearningLog(tasks=self._tasks, states=self._states, errors=self._errors)
        stored = log.model_dump(mode="json", exclude_none=True)
        return self.simulation.trajectory(EXPERIMENT, complete=complete, log=stored)
