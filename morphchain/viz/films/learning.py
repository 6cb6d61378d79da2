"""What a film of learning adds to a run: a time-lapse, the targets' shapes, and an inset of the error."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.learning.log import LearningLog, LoggedState
from morphchain.viz.films.canvas import rectangle
from morphchain.viz.films.insets import blank_card
from morphchain.viz.films.raster import Pixels
from morphchain.viz.films.style import GHOST, TRAIL, Theme
from morphchain.viz.films.targets import target_shape
from morphchain.viz.shapes import completed

# The pace of a time-lapse, in seconds of film. Later epochs differ too little to be worth showing in full.
_FULL_STATES = 4  # so many states of each task are shown in full: two epochs, if it has one target
_STATE_SECONDS = 1.3  # for each of those
_EPOCH_SECONDS = 0.3  # for each later epoch
_LAPSE_SECONDS = 5.0  # for all later epochs of a task together, at most
_PAUSE_SECONDS = 1.2  # on the result of each task

_SMALLEST_ERROR = 1e-16  # An error of 0 is drawn at this value, since the axis is logarithmic.
_MAX_DECADE_LABELS = 5
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _in_full(state: LoggedState, fps: float) -> Floats:
    """The times of the frames that show one state from its start to its end."""
    progress = np.linspace(0, 1, max(2, round(_STATE_SECONDS * fps)) + 1)[1:]
    if state.kind != "wave":
        progress **= 1.5  # A chain moves while its screws turn, and then only creeps.
    return state.start + progress * (state.end - state.start)


def _task_times(states: Sequence[LoggedState], fps: float) -> Iterator[Floats]:
    """The times of the frames for one unbroken stretch of work on a task."""
    # The first error takes a free state of every target. Begin with the last of those, which the rule uses.
    first_trained = next((index for index, state in enumerate(states) if state.kind != "free"), 0)
    first = max(first_trained - 1, 0)
    for state in states[first : first + _FULL_STATES]:
        yield _in_full(state, fps)
    later = states[first + _FULL_STATES :]
    # One picture for each epoch, of the first target's free state, shows the shape converge.
    ends = list({each.epoch: each.end for each in later if _shows_progress(each)}.values())
    if ends:
        count = max(1, round(fps * min(_EPOCH_SECONDS * len(ends), _LAPSE_SECONDS)))
        yield np.array(ends)[np.linspace(0, len(ends) - 1, count).round().astype(int)]
    yield np.full(round(_PAUSE_SECONDS * fps), states[-1].end)


def _shows_progress(state: LoggedState) -> bool:
    return state.target == 0 and state.kind in ("free", "wave")


def time_lapse(run: Trajectory, log: LearningLog, fps: float) -> Floats:
    """The time of each frame, in s: the first states of each task in full, then a picture for each epoch."""
    times: list[Floats] = []
    for _, states in itertools.groupby(log.states, lambda state: state.task):
        times += _task_times(list(states), fps)
    # The sample at the very end of a state already belongs to the next chapter, so take the one before.
    step = run.time[1] - run.time[0]
    return np.maximum.accumulate((np.concatenate(times) - step).clip(0, run.time[-1]))


def learning_targets(run: Trajectory, log: LearningLog) -> dict[Chapter, Floats]:
    """The shape of the target that is being learned in each chapter.

    A unit that the target leaves open takes the angle at which it ends the state.
    """
    starts = [state.start - 1e-9 for state in log.states]
    shapes = {}
    for chapter in run.chapters:
        state = log.states[max(bisect.bisect(starts, chapter.start) - 1, 0)]
        if targets := log.tasks[state.task].targets:
            named = targets[state.target].inputs | targets[state.target].outputs
            ended = run.angles[np.searchsorted(run.time, state.end).clip(max=len(run.time) - 1)]
            angles = completed(run.scene.body, named, ended)
            shapes[chapter] = target_shape(run.scene, angles)
    return shapes


class _Curve(NamedTuple):
    """One task's errors: the sample at which each is known, its epoch, and its place on the card."""

    name: str
    samples: Floats
    epochs: Floats
    pixels: Floats


class ErrorInset:
    """A square card, `side` pixels wide, on which each task's error is plotted as it becomes known."""

    def __init__(self, run: Trajectory, log: LearningLog, side: int, point: float, theme: Theme) -> None:
        self._point = point
        self._card = blank_card((side, side), theme)
        tasks, times, epochs, errors = np.array([(e.task, e.time, e.epoch, e.mse) for e in log.errors]).T
        exponents = np.log10(errors.clip(_SMALLEST_ERROR))
        low = math.floor(exponents.min())
        high = max(math.ceil(exponents.max()), low + 1)
        last_epoch = max(int(epochs.max()), 1)
        left, top, right, foot = 52 * point, 40 * point, side - 16 * point, side - 30 * point

        card = self._card
        is_motion = not log.tasks[0].targets
        title = "holding torque², relative" if is_motion else "error (rad²)"
        card.write(title, (8 * point, 18 * point), 18 * point, room=side - 16 * point)
        for exponent in range(high, low - 1, -math.ceil((high - low + 1) / _MAX_DECADE_LABELS)):
            y = round(np.interp(exponent, (low, high), (foot, top)))
            card.fill(rectangle(round(left), y, round(right), y + 1), theme.edge)
            label = "10" + str(exponent).translate(_SUPERSCRIPTS) if exponent else "1"
            card.write(label, (left - 6 * point, y), 17 * point, theme.faint, align=1)
        for label, align in (("0", 0), ("epoch", 0.5), (str(last_epoch), 1)):
            at = (left + align * (right - left), side - 15 * point)
            card.write(label, at, 17 * point, theme.faint, align=align)
        self._blank = card.pixels.copy()

        across = np.interp(epochs, (0, last_epoch), (left, right))
        pixels = np.column_stack([across, np.interp(exponents, (low, high), (foot, top))])
        # The frame that ends a state is one sample early, and should already show that state's error.
        samples = np.searchsorted(run.time, times - 1e-9) - 1
        self._curves = [
            _Curve(task.name, samples[tasks == index], epochs[tasks == index], pixels[tasks == index])
            for index, task in enumerate(log.tasks)
        ]

    def draw(self, first: int, last: int) -> Pixels:
        """The card with the errors that are known at the sample `last`. It has no use for `first`."""
        card = self._card
        point = self._point
        card.pixels[:] = self._blank
        for curve, colour in zip(self._curves, itertools.cycle((GHOST, TRAIL, card.theme.ink))):
            count = int(np.searchsorted(curve.samples, last, side="right"))
            if not count:
                continue
            # No line crosses epochs in which this task was not measured.
            gaps = np.flatnonzero(np.diff(curve.epochs[:count]) > 1) + 1
            for piece in np.split(curve.pixels[:count], gaps):
                card.stroke(piece, colour, 2.8 * point)
                card.dot(piece[-1], 4.5 * point, colour)
                if len(self._curves) > 1:
                    x, y = piece[0]
                    is_left = x < 0.75 * card.size[0]
                    at = (x + (10 if is_left else -10) * point, y - 8 * point)
                    card.write(curve.name, at, 19 * point, colour, align=0 if is_left else 1, bold=True)
        return card.pixels
