"""Some robots on one backend, each with its own command and recording.

A `Simulation` is an ensemble of one, and a rollout is one whose places are refilled. Since they share this
code, a run is the same alone and among others.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.controllers.command import UNUSED, Command, Feedback
from morphchain.controllers.holds import HoldSmoother
from morphchain.controllers.signals import Sampler
from morphchain.engine.backends import blow_up, check_backend
from morphchain.engine.bodies.backend import Backend
from morphchain.engine.bodies.program import Program
from morphchain.engine.feedback import FeedbackLoop
from morphchain.engine.recording import Recording
from morphchain.engine.scene import Scene
from morphchain.errors import InputError, SimulationError

_PROGRAM_SIZE = {"pybullet": 100_000, "planar": 2_000_000}
"""The most hinge steps in one program. It bounds the memory of the signals, and the wait after Ctrl-C."""
_MOST_STEPS = 16_000  # the arrays of a longer program would come from the system, whose fresh pages are slow
_COUNTED_ROBOTS = 64  # more do not shorten a program, or Python's work for each robot would dominate


class Member:
    """One robot of an ensemble. Its `name`, if it has one, is put in front of its errors."""

    def __init__(self, scene: Scene, interval: float, *, keep: float | None = None, name: str = "") -> None:
        self.scene = scene
        """With the chain and the hardware that are in force."""
        self.name = name
        self.recording = Recording(scene, interval, keep)
        self.steps = 0
        self.now: Floats = np.zeros(0)
        """The sample after that many steps."""
        self.error: SimulationError | None = None
        self.command = Command()
        self.channels: Ints = np.zeros((0, 2), np.int64)
        self.holds = HoldSmoother(scene.hardware)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"command": Command()}  # its functions may not be picklable, and it has ended

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.steps * self.scene.hardware.timestep

    def obey(self, command: Command, title: str) -> None:
        """Follow `command` from now on, in a chapter with this `title`."""
        chain = self.scene.chain
        self.channels = command.channels(chain.units, chain.pucks + (self.scene.puck is not None))
        self.command = command
        self.recording.open_chapter(command, self.time, title)
        if not command.hold:
            self.holds.release()


def _open_backend(scenes: Sequence[Scene], name: str, gui: bool, copyable: bool) -> Backend:
    check_backend(name, scenes[0].chain.units, gui=gui)
    if name == "planar":
        from morphchain.engine.planar.batch import PlanarBatch

        return PlanarBatch(scenes, threads=1)
    from morphchain.engine.bullet.backend import BulletBackend

    return BulletBackend(scenes, gui=gui, copyable=copyable)


class Ensemble:
    """Robots of one size, which take their steps together. Close it after use.

    Args:
        members: The robots, at their start.
        backend: The name of one of the `BACKENDS`.
        gui: Whether to watch a lone robot in PyBullet's window.
        copyable: Whether a deep copy or a pickle may be asked for.
        batched: Whether a feedback law takes a leading robot axis.
    """

    def __init__(
        self,
        members: Sequence[Member],
        backend: str,
        *,
        gui: bool = False,
        copyable: bool = False,
        batched: bool = False,
    ) -> None:
        self.members = list(members)
        self.backend = _open_backend([member.scene for member in members], backend, gui, copyable)
        self.running = dict(enumerate(members))
        """By place, the members that have neither blown up nor been stopped."""
        self.is_stepping = False
        """If this is true after an error, the backend is somewhere between two samples, and cannot go on."""
        self._batched = batched
        self._feedback: FeedbackLoop | None = None
        hinges = members[0].scene.chain.units * min(len(members), _COUNTED_ROBOTS)
        self._longest_program = min(max(1, _PROGRAM_SIZE[backend] // hinges), _MOST_STEPS)
        self._start(range(len(members)))

    def _start(self, places: Sequence[int]) -> None:
        samples = self.backend.samples()
        samples.flags.writeable = False
        for place in places:
            member = self.running[place] = self.members[place]
            member.now = samples[place]
            member.recording.add(samples[place : place + 1])
            self.backend.sample_every(place, member.recording.every)

    def replace(self, newcomers: dict[int, Member]) -> None:
        """Start other robots in some places."""
        for place, member in newcomers.items():
            self.members[place] = member
        self.backend.restart(list(newcomers), [member.scene for member in newcomers.values()])
        self._feedback = None
        self._start(list(newcomers))

    def stop(self, place: int) -> None:
        """Step the robot in this `place` no further."""
        self.running.pop(place, None)
        self.backend.stop(place)

    def change(self, place: int, scene: Scene) -> None:
        """Give a robot the chain and the hardware of `scene`."""
        before = self.members[place].scene.hardware
        self.backend.set_parameters(place, scene)
        self.members[place].scene = scene
        if (before.control_rate, before.delay) != (scene.hardware.control_rate, scene.hardware.delay):
            self._feedback = None

    def close(self) -> None:
        """Free what the backend holds. It is safe to call again."""
        self.backend.close()

    def advance(self, steps: int, law: Feedback | None = None) -> None:
        """Take some `steps`, or fewer if every robot blows up. One that does is given its `error`."""
        if law is None:
            self._feedback = None
        elif self._feedback is None:
            scenes = [member.scene for member in self.members]
            now = np.array([member.now for member in self.members])
            self._feedback = FeedbackLoop(scenes, now, batched=self._batched)
        while steps and self.running:
            length = min(steps, self._longest_program)
            self._run(self._program(length), law)
            steps -= length

    def _program(self, steps: int) -> Program:
        shortest = min([member.recording.every for member in self.running.values()])
        samples = np.empty((len(self.members), steps // shortest + 3, self.backend.layout.size))
        buffers = self._feedback.buffers if self._feedback else ()
        return Program(steps, *self._signals(steps), samples, *buffers)

    def _signals(self, steps: int) -> tuple[Ints, Floats]:
        """The channels and the values of a program. Robots with one command and one clock share the work."""
        samplers: dict[tuple[int, float], Sampler] = {}
        sampled: dict[tuple[int, int, float], Floats] = {}
        signals = {}
        for place, member in self.running.items():
            clock = (member.steps, member.scene.hardware.timestep)
            key = (id(member.command), *clock)
            if key not in sampled:
                if clock not in samplers:
                    samplers[clock] = Sampler(
                        np.arange(member.steps, member.steps + steps, dtype=float) * clock[1]
                    )
                sampled[key] = _values(member, samplers[clock])
            signals[place] = sampled[key]
            if member.command.hold:
                signals[place] = sampled[key].copy()
                angles = member.now[self.backend.layout.places["angles"]]
                member.holds.smooth(member.channels, signals[place], angles, member.steps)
        if len(sampled) == 1 and (len(signals) == 1 or not member.command.hold):
            return member.channels[None], signals[place][None]
        count = max(own.shape[1] for own in signals.values())
        channels = np.full((len(self.members), count, 2), UNUSED)
        values = np.empty((len(self.members), steps, count))
        for place, own in signals.items():
            channels[place, : own.shape[1]] = self.members[place].channels
            values[place, :, : own.shape[1]] = own
        return channels, values

    def _run(self, program: Program, law: Feedback | None) -> None:
        stepper = self.backend.stepper(program)
        self.is_stepping = True
        if law is None or self._feedback is None:
            stepper(0, program.steps)
        else:
            start = next(iter(self.running.values())).steps
            try:
                self._feedback.run(law, self.backend, stepper, start, program.steps)
            except BaseException:
                # An error in the law leaves the robots between two steps, from where they can go on.
                if (taken := self._feedback.waiting_at) is not None:
                    program.samples[:, -1] = self.backend.samples()
                    self._record(program, taken)
                raise
        self._record(program, program.steps)

    def _record(self, program: Program, steps: int) -> None:
        """Hand each robot its samples from the first `steps` of a program."""
        samples = program.samples
        states = samples.view()
        states.flags.writeable = False
        failed = self.backend.failed.tolist()
        for place, member in list(self.running.items()):
            every = member.recording.every
            # The step in which a robot blows up gives no sample.
            end = int(self.backend.steps[place]) - 1 if failed[place] else member.steps + steps
            count = end // every - member.steps // every
            if count and member.steps:
                member.recording.add(samples[place, 1 : count + 1])
            elif count:
                member.recording.start_with(samples[place, : count + 1])
            if not failed[place]:
                member.steps = end
                member.now = states[place, -1]
                continue
            if count:
                member.steps = end - end % every
                member.now = states[place, count]
            member.error = blow_up(float(self.backend.times[place]), member.name)
            del self.running[place]
        self.is_stepping = False


def _values(member: Member, sampler: Sampler) -> Floats:
    try:
        return member.command.values(sampler)
    except InputError as error:
        if not member.name:
            raise
        raise InputError(f"{member.name}: {error}") from None
