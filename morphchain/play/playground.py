"""All that the page shows and does, without the page: a session, its teacher, the clock and the messages."""

import itertools
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.trajectory_file import save_trajectory
from morphchain.errors import InputError, MorphchainError
from morphchain.files.text import printable
from morphchain.models.chain_file import save_chain
from morphchain.play.guidance import guidance
from morphchain.play.session import Session
from morphchain.play.setups import EXAMPLES, PlaySetup, Surroundings
from morphchain.play.teaching import Teacher, TeachingStep
from morphchain.viz.sectors import Sectors

FRAME_TIME = 1 / 30
"""Seconds between pictures."""
SPEEDS = {f"{speed:g}×": speed for speed in (0.01, 0.03, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0)}
"""The playback speeds, by their labels."""
MAX_KEPT = 20
"""The most taught robots that are kept after others have taken their place. The oldest is dropped first."""

_LONGEST_FRAME = 0.25  # s; after a longer stall the robot goes on from where it was, and does not jump
_RATE_MEMORY = 1.0  # s over which the achieved speed is averaged

_EXAMPLE_NAMES = {label: name for name, label in EXAMPLES.items()}
_DOWNLOADS: dict[str, Callable[[Session, Path], None]] = {
    "chain.json": lambda session, path: save_chain(session.present_chain(), path),
    "run.npz": lambda session, path: save_trajectory(session.trajectory(), path),
    "run.csv": lambda session, path: save_trajectory(session.trajectory(), path),
    "hardware.toml": lambda session, path: session.setup.hardware.save(path),
}


class Playground:
    """The robot of `setup`, which the user calls `name`, and the examples that can take its place."""

    def __init__(self, setup: PlaySetup, name: str = "walker") -> None:
        self._first = setup
        own = EXAMPLES.get(name) or f"Yours: {printable(name)[:60]}"
        self._own = own
        self._kept: dict[str, PlaySetup] = {}
        self._kept_numbers = itertools.count(1)
        self.replaced: str | None = None
        """The one of the `robots` whose shapes have just been replaced, which `undo` brings back."""
        self.speed = "1×"
        """One of the `SPEEDS`."""
        self.follow = True
        """Whether the camera follows the robot."""
        self._open(own, Session(setup))

    @property
    def robots(self) -> tuple[str, ...]:
        """The labels of the robots to choose from: the user's, the examples, and those that were kept."""
        return tuple(dict.fromkeys((self._own, *EXAMPLES.values(), *self._kept, self.robot)))

    def _open(self, robot: str, session: Session) -> None:
        self.robot = robot
        self.session = session
        self._opened_chain = session.setup.chain
        self.teacher = Teacher(session, self._keep)
        self.paused = False
        self.dragging = False
        self.notice = ""
        """Why the latest action was refused, if it was."""
        self.achieved_speed = SPEEDS[self.speed]
        """Simulated seconds in a second of wall time, lately."""
        shapes = self.teacher.shapes
        self.unit = min(shapes[0].inputs) if shapes else (session.setup.chain.units + 1) // 2
        """The unit that the angle's slider acts on."""

    @property
    def _is_taught(self) -> bool:
        return self.session.setup.chain is not self._opened_chain

    def _keep(self, setup: PlaySetup) -> None:
        """Add a robot to the list, since its shapes would be lost otherwise."""
        names = ", ".join(setup.chain.task.target_names() if setup.chain.task else ())
        self.replaced = f"Kept {next(self._kept_numbers)}: {printable(names)[:60]}"
        self._kept[self.replaced] = setup
        if len(self._kept) > MAX_KEPT:
            del self._kept[next(iter(self._kept))]

    def close(self) -> None:
        """Free the simulation, and stop any learning."""
        self.teacher.close()
        self.session.close()

    def attempt(self, action: Callable[[], object]) -> None:
        """Do what the user asked for. If it is refused, keep the reason as the `notice`."""
        self.notice = ""
        try:
            action()
        except MorphchainError as error:
            self.notice = str(error)

    def advance(self, seconds: float) -> None:
        """Let so many `seconds` of wall time pass. A robot that cannot keep up runs in slow motion."""
        if self.paused or self.session.fault or seconds <= 0:
            return
        shown = min(seconds, _LONGEST_FRAME)
        try:
            self.teacher.advance(shown)
        except MorphchainError as error:
            self.notice = str(error)
        before = self.session.time
        self.session.advance(SPEEDS[self.speed] * shown, deadline=time.monotonic() + 2 * FRAME_TIME)
        rate = (self.session.time - before) / seconds
        self.achieved_speed += (rate - self.achieved_speed) * min(seconds / _RATE_MEMORY, 1)

    # The controls

    def choose_robot(self, label: str) -> None:
        """Start again with one of the `robots`, with its own settings."""
        session = Session(self._setup_of(label))
        self.replaced = None
        if self._is_taught:
            self._keep(self.teacher.whole_setup())
        self.close()
        self._open(label, session)

    def _setup_of(self, label: str) -> PlaySetup:
        if label == self._own:
            return self._first
        if label in self._kept:
            return self._kept[label]
        if label not in _EXAMPLE_NAMES:
            raise InputError("there is no such robot; choose one from the list")
        return self._first.example(_EXAMPLE_NAMES[label])

    def undo(self) -> None:
        """Bring back the robot that was `replaced`."""
        if self.replaced is None:
            raise InputError("there is nothing to undo")
        self.choose_robot(self.replaced)

    def choose_table(self, label: str) -> None:
        """Start again on the table with this `label`."""
        tables = {table.value: table for table in Surroundings}
        if label not in tables:
            raise InputError("there is no such table; choose one from the list")
        self.teacher.reset(table=tables[label])

    def choose_speed(self, label: str) -> None:
        """Choose one of the `SPEEDS`."""
        if label not in SPEEDS:
            raise InputError("there is no such speed; choose one from the list")
        self.speed = label
        self.achieved_speed = SPEEDS[label]

    def choose_unit(self, unit: float) -> None:
        """Choose the unit that the angle's slider acts on."""
        self.unit = self.session.unit_number(unit)

    @property
    def angle(self) -> float:
        """The chosen unit's angle, in rad: that at which it is held, or else its present one to a degree."""
        present = math.degrees(self.session.state.angles[self.unit - 1])
        return self.session.holds.goals.get(self.unit, math.radians(round(present)))

    def set_angle(self, angle: float) -> None:
        """Hold the chosen unit at an `angle`, in rad."""
        self._check_seen()
        self.session.hold(self.unit, angle)

    def learn(self) -> None:
        """Learn the shape into which the chain is bent."""
        self._check_seen()
        self.teacher.learn()

    def _check_seen(self) -> None:
        """Refuse what would have an effect that the user cannot see."""
        if self.paused:
            raise InputError("the robot is paused, so it cannot move; press Resume first")

    def press(self, button: str) -> None:
        """Press "Pause", "Resume", "Reset", or "Start over", which also restores the robot's settings."""
        if button == "Reset":
            self.teacher.reset()
        elif button == "Start over":
            self.choose_robot(self.robot)
        elif button not in ("Pause", "Resume"):
            raise InputError("there is no such button")
        self.paused = button == "Pause"

    def file(self, name: str) -> bytes:
        """The content of "chain.json", "run.npz", "run.csv" or "hardware.toml", as they stand now."""
        write = _DOWNLOADS[name]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            write(self.session, path)
            return path.read_bytes()

    # The pointer

    def _check_puck(self, puck: object) -> None:
        if type(puck) is not int or not 0 <= puck < self.session.body.topology.pucks:
            raise InputError("there is no such puck")

    def _unit_on(self, puck: int, point: Floats | None) -> int:
        """The unit on a puck. Of several, it is the one whose sector faces a `point` on the table, in m."""
        self._check_puck(puck)
        body = self.session.body
        hinges = np.flatnonzero(body.topology.hinge_pucks == puck)
        if not len(hinges):
            raise InputError("an end puck has no hinge; click one of the others")
        if len(hinges) == 1 or point is None:
            return int(hinges[0]) + 1
        positions = self.session.state.positions
        facing = Sectors(body).bisectors(positions)[hinges] @ (point - positions[puck])
        return int(hinges[facing.argmax()]) + 1

    def click(self, puck: int, point: Floats | None = None) -> None:
        """Hold a puck's hinge where it is, or let it go. While a shape is bent, choose it as an input."""
        unit = self._unit_on(puck, point)
        self.unit = unit
        if self.teacher.step is TeachingStep.BENDING:
            self.teacher.toggle_input(unit)
        else:
            self.set_held(unit not in self.session.holds.goals)

    def set_held(self, held: bool) -> None:
        """Hold the chosen unit where it is, or let it go."""
        if held:
            self.session.hold(self.unit)
        else:
            self.session.holds.release(self.unit)

    def drag(self, puck: int, point: Floats) -> None:
        """Pull a puck towards a `point` on the table, in m. While a shape is bent, turn its bar instead."""
        self._check_seen()
        is_loose = puck == self.session.setup.chain.pucks
        if not is_loose:
            self._check_puck(puck)
        if self.session.scene.clamped and puck in self.session.body.topology.bar_pucks[0]:
            raise InputError("the two pucks of that bar are clamped to the table; drag another")
        if self.teacher.step is TeachingStep.BENDING and not is_loose:
            self.teacher.bend(puck, point)
            self.unit = puck - 1
        else:
            self.session.drag(puck, point)
        self.dragging = True

    def drop(self) -> None:
        """End a drag."""
        self.dragging = False
        self.session.drop()

    # What the page says

    def guidance(self) -> str:
        """What the user can do next."""
        if self.paused:
            return "The robot is paused. Press Resume to go on."
        example = None if self._is_taught else _EXAMPLE_NAMES.get(self.robot)
        return guidance(self.session, self.teacher, example)
