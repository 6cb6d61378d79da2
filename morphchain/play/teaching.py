"""Teaching a shape by hand: bend the chain, choose its inputs, let it learn, and try the result.

The rule runs on the linear model, as in `learn`, and usually ends within milliseconds. Its epochs are then
previewed on the running robot over a few seconds, so that the user sees the robot grow into the shape. The
robot's own chain and drive change only at the end, and only if the new chain has passed `validate`.
"""

import contextlib
import enum
import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.errors import InputError, MorphchainError, TooStiffError
from morphchain.models.body import Body, compile_body, stated_hardware
from morphchain.models.kinematics import place_pucks
from morphchain.models.learning_settings import Learning
from morphchain.models.rescaling import rescale_task
from morphchain.models.scaling import relative_scales
from morphchain.models.target import Target
from morphchain.models.task import Task
from morphchain.play.lesson import Lesson, LessonJob
from morphchain.play.limits import MAX_BEND
from morphchain.play.session import Session
from morphchain.play.setups import PlaySetup, Surroundings
from morphchain.viz.films.targets import laid_on

# The tolerance is an error of 0.2° RMS, which the eye cannot see. The contrastive rate is half the usual
# one, because a shape that is bent by hand may have large angles, on which a higher rate diverges.
RULES = {
    "contrastive": Learning(rule="contrastive", rate=0.005, epochs=10_000, tolerance=1e-5),
    "adjoint": Learning(rule="adjoint", tolerance=1e-5),
}
"""The settings of each rule that may be chosen, for the default robot."""

SHOWING_TIME = 4.0
"""The seconds of wall time over which the epochs are shown."""
MAX_SHAPES = 8
"""The most shapes that are learned together."""

_STRAIGHT = math.radians(2)  # an input under this gives the chain no signal to respond to
_SAME_ANGLE = math.radians(0.6)  # the page lists a shape's inputs in whole degrees, for the user to type
_TORQUE_MARGIN = 0.9  # of a motor's limit that a shape may use; the rest lets it correct errors


class TeachingStep(enum.Enum):
    """How far the teaching has come."""

    IDLE = enum.auto()
    BENDING = enum.auto()
    LEARNING = enum.auto()


def largest_bends(body: Body) -> Floats:
    """The largest angle that each motor can keep against its skeleton, with a margin, in rad."""
    bends = np.divide(
        _TORQUE_MARGIN * body.tau_max, body.k_e, out=np.full_like(body.k_e, np.inf), where=body.k_e > 0
    )
    return bends.clip(max=MAX_BEND)


def parse_units(text: str, units: int) -> set[int]:
    """The unit numbers in a text such as "2, 5", for a chain of so many `units`."""
    words = re.findall(r"[^\s,;]+", text)
    if not all(re.fullmatch(r"[0-9]{1,6}", word) and 1 <= int(word) <= units for word in words):
        raise InputError(f"give the inputs as unit numbers from 1 to {units}, such as 1, {units}")
    return {int(word) for word in words}


class Teacher:
    """Teaches the robot of a `session`. Call `advance` for each frame.

    `on_forgetting` is called with the robot as it was, just before it loses shapes that it knew.
    """

    def __init__(self, session: Session, on_forgetting: Callable[[PlaySetup], None]) -> None:
        self._session = session
        self._on_forgetting = on_forgetting
        self.step = TeachingStep.IDLE
        self.rule = "contrastive"
        self.keep_earlier = False
        """Whether the new shape is learned together with those of the chain's task."""
        self.target: Target | None = None
        """The shape that is being learned or tried, which the page outlines."""
        self.lesson: Lesson | None = None
        """The latest learning. Its epochs up to `epoch` have been shown."""
        self.epoch = 0
        self._chosen: set[int] = set()
        self._refused_text = ""
        self._job: LessonJob | None = None
        self._table_before = session.setup.table
        self._shown_time = 0.0

    def whole_setup(self) -> PlaySetup:
        """The robot with its present settings, as it was before any teaching that has not ended."""
        setup = self._session.setup
        table = setup.table if self.step is TeachingStep.IDLE else self._table_before
        return replace(setup, chain=self._session.present_chain(), table=table, steadied=False)

    # Bending

    def begin(self) -> None:
        """Clamp the chain straight on a level table, with the drive off and every hinge held."""
        chain = self._session.setup.chain
        if chain.topology.kind != "chain" or chain.units < 2:
            raise InputError(
                "only an open chain of 2 units or more is taught by hand; use 'morphchain learn' instead"
            )
        self._table_before = self.whole_setup().table
        self._bend_into(dict.fromkeys(range(1, chain.units + 1), 0.0))
        self.choose_inputs(set())
        self.lesson = None

    def _bend_into(self, angles: dict[int, float]) -> None:
        session = self._session
        session.reset(table=Surroundings.CLAMPED, steadied=session.setup.backend == "planar")
        session.drive.suspended = True
        session.hold_only(angles)
        self.close()
        self.target = None
        self.step = TeachingStep.BENDING

    def _check_bending(self) -> None:
        if self.step is not TeachingStep.BENDING:
            raise InputError("press 'Bend a new shape' first")

    def bend(self, puck: int, point: Floats) -> None:
        """Turn the hinge before a `puck`, so that its bar points at a `point` on the table, in m."""
        self._check_bending()
        session = self._session
        unit = session.unit_number(puck - 1)
        before, pivot = session.state.positions[unit - 1 : unit + 1] @ (1, 1j)
        angle = float(np.angle((session.within_reach(point) @ (1, 1j) - pivot) * np.conj(pivot - before)))
        limit = float(largest_bends(session.body)[unit - 1])
        session.hold(unit, min(max(angle, -limit), limit))

    @property
    def _kept_shapes(self) -> tuple[Target, ...]:
        return self.shapes if self.keep_earlier else ()

    @property
    def inputs(self) -> set[int]:
        """The units that were chosen as inputs.

        Until some are, the unit that is bent most stands in, of those that are no input of a kept shape.
        """
        if self._chosen:
            return self._chosen
        bends = {
            unit: abs(goal) for unit, goal in self._session.holds.goals.items() if abs(goal) >= _STRAIGHT
        }
        taken = {unit for shape in self._kept_shapes for unit in shape.inputs}
        return {max(bends, key=lambda unit: (unit not in taken, bends[unit]))} if bends else set()

    @property
    def inputs_text(self) -> str:
        """The `inputs` as they are typed, or else the text that was refused."""
        return self._refused_text or ", ".join(map(str, sorted(self.inputs)))

    def choose_inputs(self, units: set[int]) -> None:
        """Make these `units` the inputs."""
        self._check_bending()
        self._chosen = {self._session.unit_number(unit) for unit in units}
        self._refused_text = ""

    def type_inputs(self, text: str) -> None:
        """Make the units in `text` the inputs. If it is refused, nothing is learned until it is mended."""
        self._check_bending()
        self._refused_text = text
        self.choose_inputs(parse_units(text, self._session.setup.chain.units))

    def toggle_input(self, unit: int) -> None:
        """Add `unit` to the inputs, or take it away if it was chosen."""
        self.choose_inputs(self._chosen - {unit} if unit in self._chosen else self.inputs | {unit})

    def choose_rule(self, rule: str) -> None:
        """Choose one of the `RULES`."""
        if rule not in RULES:
            raise InputError(f"there is no such rule; choose from {', '.join(RULES)}")
        self.rule = rule

    # Learning

    def _bent_target(self, name: str) -> Target:
        session = self._session
        if self._refused_text:
            self.type_inputs(self._refused_text)  # which refuses it again
        angles = dict(enumerate(session.state.angles.tolist(), 1)) | session.holds.goals
        inputs = {unit: angles[unit] for unit in sorted(self.inputs)}
        outputs = {unit: angle for unit, angle in sorted(angles.items()) if unit not in inputs}
        if max(map(abs, angles.values())) < _STRAIGHT:
            raise InputError("the chain is still straight; drag some of its pucks to bend it")
        if max(map(abs, inputs.values())) < _STRAIGHT:
            raise InputError("the inputs are straight, so they tell the chain nothing; choose a bent unit")
        if not outputs:
            raise InputError("every unit is an input, so nothing is left to learn; choose fewer")
        limits = largest_bends(session.body)
        for unit, angle in outputs.items():
            if abs(angle) > (limit := limits[unit - 1]) + 1e-9:
                raise InputError(
                    f"unit {unit} is bent by {math.degrees(abs(angle)):.0f}°, and its motor can keep only "
                    f"{math.degrees(limit):.0f}°; bend it less, make it an input, or raise the motor limit"
                )
        return Target(name=name, inputs=inputs, outputs=outputs)

    def _task(self) -> Task:
        setup = self._session.setup
        earlier = self._kept_shapes
        if len(earlier) >= MAX_SHAPES:
            raise InputError(f"at most {MAX_SHAPES} shapes are learned together; untick 'Keep old shapes'")
        targets = (*earlier, self._bent_target(f"shape {len(earlier) + 1}"))
        task = Task(units=setup.chain.units, coupling="aa", learning=RULES[self.rule], targets=targets)
        # The saved chain then records this very robot, whatever seed a later command is given.
        hardware = stated_hardware(compile_body(setup.chain.topology, setup.hardware, setup.seed))
        return rescale_task(task, relative_scales(hardware), hardware)

    def learn(self) -> None:
        """Start to learn the shape into which the chain is bent.

        The clamp comes off, as in `validate`. With it, the chain would swing for ten times as long.
        """
        self._check_bending()
        task = self._task()
        self._session.unclamp()
        self._job = LessonJob(task, self._session.setup)
        self._shown_time = 0.0
        self.target = task.targets[-1]
        self.lesson = None
        self.epoch = 0
        self.step = TeachingStep.LEARNING

    def advance(self, seconds: float) -> None:
        """Show so many `seconds` more of the learning. Raises `InputError` when it ends in a failure."""
        if self.step is TeachingStep.IDLE:
            self.target = next(filter(self._is_called_up, (self.target, *self.shapes)), self.target)
        if self.step is not TeachingStep.LEARNING or self._session.fault:
            return
        assert self._job and self.target
        if not self._job.outcome.done():
            return
        try:
            self._show_epochs(self._job.outcome.result(), seconds)
        except MorphchainError as error:
            reason = "the gains grew too large to simulate" if isinstance(error, TooStiffError) else error
            advice = self._advice(self.target)
            if self.lesson:
                self.lesson = replace(self.lesson, failure=str(reason))
            self._bend_into(self.target.inputs | self.target.outputs)
            raise InputError(
                f"the shape was not learned, and the old chain stays: {reason}. {advice}"
            ) from None

    def _show_epochs(self, lesson: Lesson, seconds: float) -> None:
        assert self.target
        is_first = self.lesson is None
        if is_first:
            self._session.hold_only(self.target.inputs)
            self.lesson = lesson
        self._shown_time += seconds
        if self._shown_time >= SHOWING_TIME:
            self._finish(lesson)
            return
        result = lesson.result
        due = result.epochs_run * (self._shown_time / SHOWING_TIME) ** 2  # slowly at first, when most changes
        epoch = max((kept for kept in result.snapshots if kept <= due), default=None)
        if epoch is not None and (is_first or epoch != self.epoch):
            self.epoch = epoch
            with contextlib.suppress(TooStiffError):  # the gains may yet come back
                self._session.preview(result.snapshots[epoch])

    def _finish(self, lesson: Lesson) -> None:
        session = self._session
        self.epoch = lesson.result.epochs_run
        if lesson.failure:
            raise InputError(lesson.failure)
        before = self.whole_setup()
        forgets = len(lesson.result.task.targets) <= len(self.shapes)
        session.set_chain(lesson.result.chain)
        session.set_drive("amplitude", 0.0)
        session.set_drive("offset", 0.0)
        session.drive.suspended = False
        self.step = TeachingStep.IDLE
        if forgets:
            self._on_forgetting(before)

    def _advice(self, target: Target) -> str:
        for shape in self._kept_shapes:
            if target.inputs.keys() <= shape.inputs.keys():
                return (
                    f"Its inputs are also those of '{shape.name}'. Give it one of its own, and press Learn."
                )
        if failures := self._session.body.failures:
            return f"On this robot {failures[0].describe()}, which the rule does not know of."
        other_rule = "" if self.rule == "adjoint" else ", the adjoint rule"
        alone = ", learning it alone" if self._kept_shapes else ""
        return f"Try another input{other_rule}{alone} or a simpler shape, and press Learn again."

    def reset(self, **changes: Any) -> None:
        """Reset the session with these `changes`. A teaching that has not ended leaves no trace."""
        self._session.reset(**{"table": self.whole_setup().table} | changes)
        self._session.drive.suspended = False
        self.close()
        if self.step is not TeachingStep.IDLE:
            self.lesson = None
        self.target = None
        self.step = TeachingStep.IDLE

    def close(self) -> None:
        """Stop the thread that learns, if there is one."""
        if self._job:
            self._job.cancel()

    def errors(self) -> tuple[Ints, Floats]:
        """The epochs that have been shown, and the linear model's RMS error after each, in rad."""
        if self.lesson is None:
            return np.zeros(0, np.int64), np.zeros(0)
        result = self.lesson.result
        shown = result.epochs <= self.epoch
        return result.epochs[shown], np.sqrt(result.errors[shown])

    # Trying

    @property
    def shapes(self) -> tuple[Target, ...]:
        """The shapes that the chain has learned."""
        task = self._session.setup.chain.task
        return task.targets if task else ()

    def try_shape(self, index: int) -> None:
        """Hold the inputs of one of the `shapes`, counted from 0, and nothing else."""
        if self.step is not TeachingStep.IDLE or not 0 <= index < len(self.shapes):
            raise InputError("there is no learned shape to try just now")
        self._session.hold_only(self.shapes[index].inputs)
        self.target = self.shapes[index]

    def _is_called_up(self, shape: Target | None) -> bool:
        """Whether the `shape`'s inputs are held at its angles, and nothing else is held."""
        goals = self._session.holds.goals
        if shape is None or goals.keys() != shape.inputs.keys():
            return False
        return all(abs(goals[unit] - angle) < _SAME_ANGLE for unit, angle in shape.inputs.items())

    def robot_error(self) -> float | None:
        """The RMS error of the robot's outputs, in rad, while it is held at the `target`'s inputs alone."""
        if self.target is None or not self._is_called_up(self.target):
            return None
        angles = self._session.state.angles
        misses = [angles[unit - 1] - wanted for unit, wanted in self.target.outputs.items()]
        return math.sqrt(np.mean(np.square(misses)))

    def outline(self) -> Floats | None:
        """The puck centres of the `target`, in m. A unit that it leaves open keeps its own angle."""
        if self.target is None:
            return None
        session = self._session
        wanted = self.target.inputs | self.target.outputs
        angles = [wanted.get(unit, angle) for unit, angle in enumerate(session.state.angles, 1)]
        shape = place_pucks(session.body, angles)
        if session.scene.clamped:
            root = session.body.topology.root
            return shape + (session.state.positions[root] - shape[root])
        return laid_on(shape, session.state.positions)
