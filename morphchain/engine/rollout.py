"""The rollout: running many scenes, each until its own stop condition is met.

On the planar backend, runs of one topology share the lanes of a SIMD pack. When a run ends, the next takes
its lane at once, so a run that stops early saves its remaining time.
"""

import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field
from typing import Annotated, Any

from morphchain.common.arguments import Bounds, check_argument, checked, wrong_type
from morphchain.controllers.command import Command, Feedback
from morphchain.engine.backends import MAX_PYBULLET_WORLDS, check_backend
from morphchain.engine.ensemble import Ensemble, Member
from morphchain.engine.planar.batch import LANES
from morphchain.engine.recording import INTERVAL, MAX_RECORDED
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_interval, check_work
from morphchain.errors import InputError, SimulationError
from morphchain.files.schema import naming

_FEWEST_IN_PACK = 3  # a pack's step takes about as long as those of two robots alone
_MOST_IN_PACK = MAX_RECORDED // 4  # samples × pucks × lanes; a longer run goes alone, to bound the memory
_MOST_IN_ALL = 2 * MAX_RECORDED  # samples × pucks in the results of one `simulate_many`

Seconds = Annotated[float, Bounds(above=0, unit="s")]


@dataclass(frozen=True, eq=False)
class Stage:
    """A part of a run: so many seconds under one command, in a chapter with this title."""

    duration: float
    command: Command = field(default_factory=Command)
    title: str = ""


StopCondition = Callable[[Trajectory], float | Stage]
"""From the run so far: 0 to stop, some seconds more under the same command, or the next `Stage`."""
Stages = Generator[Stage, Trajectory, Any]
"""Yields each stage, and is sent the run so far when that has ended."""


@dataclass(frozen=True, eq=False)
class Run:
    """A scene, and what is to be done with it.

    Args:
        scene: What stands on the table at the start.
        duration: Of the first stage, in s. Every stage is rounded up to a recorded sample.
        command: That of the first stage.
        interval: Seconds between recorded samples.
        stop: Asked at the end of each stage, with a read-only view of the run. By default there is one stage.
            If any stage has a feedback law, the first must have one too, as that decides who shares a pack.
        title: The first stage's caption.
        experiment: What the trajectory keeps as its `experiment`.
        name: Put in front of this run's errors.
    """

    scene: Scene
    duration: float
    command: Command = field(default_factory=Command)
    interval: float = INTERVAL
    stop: StopCondition | None = None
    title: str = ""
    experiment: Mapping[str, Any] = field(default_factory=lambda: {"name": "simulate"})
    name: str = ""

    @classmethod
    def staged(cls, scene: Scene, stages: Stages, **settings: Any) -> "Run":
        """A run that goes through the `stages` of a generator, and so can be rolled out only once."""

        def next_stage(so_far: Trajectory) -> float | Stage:
            try:
                return stages.send(so_far)
            except StopIteration:
                return 0.0

        first = next(stages)
        return cls(scene, first.duration, first.command, stop=next_stage, title=first.title, **settings)


def _named(run: Run) -> AbstractContextManager[None]:
    return naming(run.name) if run.name else nullcontext()


class _Progress:
    """A run that has been started: its robot, and the step at which its present stage ends."""

    def __init__(self, index: int, run: Run, backend: str) -> None:
        self.index = index
        self._run = run
        self._backend = backend
        with _named(run):
            check_backend(backend, run.scene.chain.units)
            check_interval(run.scene, run.interval, backend)
            self.member = Member(run.scene, run.interval, name=run.name)
            self._begin(Stage(run.duration, run.command, run.title))

    def _begin(self, stage: Stage) -> None:
        self._stage = stage
        self.end = self.member.recording.reserve(self.member.steps, stage.duration)
        self.member.obey(stage.command, stage.title)

    def _goes_on(self) -> bool:
        """Ask the stop condition, and begin the stage that it gives."""
        if self._run.stop is None:
            return False
        answer = self._run.stop(self.member.recording.view(self._backend, self._run.experiment))
        if not answer:
            return False
        stage = answer if isinstance(answer, Stage) else Stage(answer, self._stage.command, self._stage.title)
        scene = self._run.scene
        with _named(self._run):
            check_work(
                scene.chain.units, self.member.time + stage.duration, scene.hardware.timestep, self._backend
            )
            self._begin(stage)
        return True

    def result(self) -> Trajectory | SimulationError | None:
        """The result if the run has ended, and else None."""
        member = self.member
        if member.error:
            if len(member.recording) > 1:
                member.error.trajectory = member.recording.trajectory(self._backend, self._run.experiment)
            return member.error
        if member.steps < self.end or self._goes_on():
            return None
        return member.recording.finish(self._backend, self._run.experiment)


def _run_together(
    waiting: deque[tuple[int, Run]],
    places: int,
    backend: str,
    *,
    law: Feedback | None = None,
    gui: bool = False,
) -> Iterator[tuple[int, Trajectory | SimulationError]]:
    """Step up to `places` of the `waiting` runs at a time. With a `law`, every run must have a place."""
    started = {place: _Progress(*waiting.popleft(), backend) for place in range(min(places, len(waiting)))}
    members = [progress.member for progress in started.values()]
    with closing(Ensemble(members, backend, gui=gui, batched=law is not None)) as ensemble:
        while started:
            own_laws = [member.command.feedback for member in ensemble.running.values()]
            if len(members) > 1 and any(own_laws):
                raise InputError("feedback: a run that has a law in any stage needs one in its first")
            steps = min(progress.end - progress.member.steps for progress in started.values())
            ensemble.advance(steps, law or own_laws[0])
            newcomers = {}
            for place, progress in list(started.items()):
                if (result := progress.result()) is None:
                    continue
                yield progress.index, result
                if waiting:
                    started[place] = _Progress(*waiting.popleft(), backend)
                    newcomers[place] = started[place].member
                else:
                    del started[place]
                    ensemble.stop(place)
            if newcomers:
                ensemble.replace(newcomers)


def chunk_size(backend: str) -> int:
    """How many runs the `backend` steps at a time. Give a worker a multiple of this in one rollout."""
    return LANES if backend == "planar" else 1


def _samples_and_pucks(run: Run) -> float:
    """About how many samples the first stage records, times the pucks in each."""
    return run.scene.chain.pucks * run.duration / max(run.interval, run.scene.hardware.timestep)


def _goes_alone(run: Run, backend: str) -> bool:
    is_long = LANES * _samples_and_pucks(run) > _MOST_IN_PACK
    return backend != "planar" or run.command.feedback is not None or is_long


def rollout(runs: Sequence[Run], backend: str) -> Iterator[tuple[int, Trajectory | SimulationError]]:
    """Yield the index and the result of each run, in the order in which they end.

    Each result is exactly what the run gives alone. A run that blows up gives its error, whose `trajectory`
    is the run until then. Bad input raises `InputError`.
    """
    alike: dict[Any, list[tuple[int, Run]]] = defaultdict(list)
    for index, run in enumerate(runs):
        scene = run.scene
        size = (scene.body.topology, scene.terrain is None)
        alike[index if _goes_alone(run, backend) else size].append((index, run))
    for group in alike.values():
        # With the longest runs first, the lanes stay full for the longest.
        group.sort(key=lambda entry: -entry[1].duration / entry[1].scene.hardware.timestep)
        yield from _run_together(deque(group), LANES if len(group) >= _FEWEST_IN_PACK else 1, backend)


def rollout_one(run: Run, backend: str, *, gui: bool = False) -> Trajectory:
    """The trajectory of one run, which may be watched in a window. Raises `SimulationError` on a blow-up."""
    [(_, result)] = _run_together(deque([(0, run)]), 1, backend, gui=gui)
    if isinstance(result, SimulationError):
        raise result
    return result


def _check_runs(runs: Sequence[Run], backend: str) -> None:
    """Raise now, and not after the others have run, for a run that cannot start or will not fit in memory."""
    for run in runs:
        scene = run.scene
        with _named(run):
            check_backend(backend, scene.chain.units)
            check_interval(scene, run.interval, backend)
            run.command.channels(scene.chain.units, scene.chain.pucks + (scene.puck is not None))
    size = sum(_samples_and_pucks(run) for run in runs)
    if size > _MOST_IN_ALL:
        raise InputError(
            f"these runs would record {size:.3g} samples × pucks, and {_MOST_IN_ALL:.3g} fit; "
            "use a longer interval, a shorter duration, or fewer scenes in a call"
        )


def _check_for_one_law(runs: Sequence[Run], backend: str) -> None:
    first = runs[0].scene.chain
    for run in runs:
        chain = run.scene.chain
        if chain.topology != first.topology:
            raise InputError(
                f"{run.name}: has {chain.units} units and {chain.pucks} pucks, but scenes[0] has "
                f"{first.units} and {first.pucks}; one feedback law needs robots of one size and topology, "
                "so make a call for each size"
            )
        if run.command.feedback:
            raise InputError(f"{run.name}: its command has a feedback law too; give one of the two")
    if backend == "pybullet" and len(runs) > MAX_PYBULLET_WORLDS:
        raise InputError(
            f"scenes: one feedback law runs at most {MAX_PYBULLET_WORLDS} robots on PyBullet, and there are "
            f"{len(runs)}; make several calls, or use the planar backend"
        )


@checked
def simulate_many(
    scenes: Sequence[Scene],
    duration: Seconds,
    command: Command | Sequence[Command | None] | None = None,
    *,
    feedback: Feedback | None = None,
    backend: str = "pybullet",
    interval: Seconds = INTERVAL,
) -> list[Trajectory | SimulationError]:
    """Run many scenes. Each run is exactly what `simulate` gives for that scene alone.

    The planar backend steps eight robots at a time with SIMD instructions, on one core. The scenes may differ
    in every way, except that one feedback law needs robots of one size. The runs may hold 40 million samples
    × pucks in all, which is about 4 GB.

    Args:
        scenes: What stands on each table at the start.
        duration: In s, rounded up to a recorded sample.
        command: One for all the scenes, or a list with one for each; by default none.
        feedback: One law for all the robots. It is as in `Command`, but is called once for each control
            update, with a state whose arrays have a leading robot axis, and returns torques of shape
            (robots, N). If the control rates differ, it is called whenever any robot updates. A robot that
            does not update, or has blown up, keeps its last row of the state, and ignores its row of torques.
            On PyBullet a law takes at most 128 robots, which need about 40 MB each.
        backend: "pybullet", or the fast "planar".
        interval: Seconds between recorded samples.

    Returns:
        A `Trajectory` for each scene, in order. A run that blows up is not raised, so that no other is lost.
        Its place holds a `SimulationError`, whose `trajectory` is the run until then, and a warning says so.
    """
    scenes = check_argument("scenes", list(scenes), Sequence[Scene])
    if isinstance(command, Mapping):
        raise wrong_type("command", command, "a Command, or a list with one for each scene")
    commands = [command] * len(scenes) if command is None or isinstance(command, Command) else list(command)
    check_argument("command", commands, Sequence[Command | None])
    if len(commands) != len(scenes):
        raise InputError(
            f"command: has {len(commands)} commands for {len(scenes)} scenes; give one, or one each"
        )
    check_backend(backend, 1)
    idle = Command()
    runs = [
        Run(scene, duration, own or idle, interval, name=f"scenes[{index}]")
        for index, (scene, own) in enumerate(zip(scenes, commands, strict=True))
    ]
    _check_runs(runs, backend)
    if feedback is None or not runs:
        results = dict(rollout(runs, backend))
    else:
        _check_for_one_law(runs, backend)
        results = dict(_run_together(deque(enumerate(runs)), len(runs), backend, law=feedback))
    ordered = [results[index] for index in range(len(runs))]
    if errors := [result for result in ordered if isinstance(result, SimulationError)]:
        warnings.warn(
            f"{len(errors)} of {len(runs)} runs blew up, and their places hold a SimulationError. "
            f"The first is {errors[0]}",
            stacklevel=3,
        )
    return ordered
