"""The live plots: the angles, the torques and the speed against time, and the error against the epoch."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from morphchain.play.limits import readable_unit
from morphchain.play.session import Session
from morphchain.play.teaching import Teacher
from morphchain.play.widgets import Widgets

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
LINE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222730", "#999999")

_HEIGHT = 125  # pixels
_ERROR_RANGE = (0.1, 100.0)  # degrees, from just under the tolerance of learning
_FONT = "11px sans-serif"


def _x_scale(low: float, high: float) -> dict[str, Any]:
    """uPlot would take x for a date. The range is fixed, since viser's own fails after an empty plot."""
    return {"x": {"time": False, "range": (low, high)}}


def _add_plot(widgets: Widgets, title: str, lines: int, scales: Any) -> Any:
    """A plot with no data yet."""
    series: Any = ({}, *({"stroke": colour, "width": 1.5} for colour in LINE_COLOURS[:lines]))
    axis = {"font": _FONT, "ticks": {"show": False}}
    axes: Any = (axis | {"size": 20}, axis | {"size": 42, "space": 22})
    plot = widgets.gui.add_uplot(
        tuple(np.zeros(0) for _ in series),
        series,
        title=title,
        scales=scales,
        axes=axes,
        legend={"show": False},
        cursor={"show": False},
        height=_HEIGHT,
        padding=(8, 10, 0, 0),
    )
    return widgets.own(plot)


def _columns(*arrays: Sequence[Any] | np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(np.ascontiguousarray(column, dtype=float) for column in np.column_stack(arrays).T)


class RunPlots:
    """The plots of a `session`'s history, against the time from now, in s."""

    def __init__(self, widgets: Widgets, session: Session) -> None:
        self._session = session
        lines = len(session.plotted_units)
        torque_unit, self._torque = readable_unit("N·m", session.limits["tau_max"].high)
        speed_unit, self._speed = session.speed_unit
        recent = _x_scale(-session.plotted_time, 0.0)
        self._angles = _add_plot(widgets, "Angles, °", lines, recent)
        self._torques = _add_plot(widgets, f"Motor torques, {torque_unit}", lines, recent)
        self._speeds = _add_plot(widgets, f"Speed along x, {speed_unit}", 1, recent)
        self._drawn: object = None

    def refresh(self) -> None:
        """Send the history, if it has changed."""
        history = self._session.history
        if history[-1] is self._drawn:
            return
        self._drawn = history[-1]
        times, angles, torques, _, speeds = map(np.array, zip(*history, strict=True))
        times -= times[-1]
        # Rounding keeps the plots from magnifying numerical noise while the robot is at rest.
        self._angles.data = _columns(times, np.degrees(angles).round(2))
        self._torques.data = _columns(times, (torques / self._torque).round(3))
        self._speeds.data = _columns(times, (speeds / self._speed).round(2))


class ErrorPlot:
    """The error of the `teacher`'s latest learning. It is hidden until there is one."""

    def __init__(self, widgets: Widgets, teacher: Teacher) -> None:
        self._teacher = teacher
        self._plot = _add_plot(widgets, "RMS error, °, against epoch", 1, _x_scale(0.0, 1.0))
        self._plot.visible = False
        self._drawn: object = None

    def refresh(self) -> None:
        """Send the errors, if there are new ones."""
        lesson = self._teacher.lesson
        epochs, errors = self._teacher.errors()
        progress = (lesson, len(epochs))
        if progress == self._drawn:
            return
        self._drawn = progress
        self._plot.visible = len(epochs) > 0
        if lesson and len(epochs):
            logarithmic = {"y": {"distr": 3, "range": _ERROR_RANGE}}
            self._plot.scales = _x_scale(0.0, max(lesson.result.epochs_run, 1)) | logarithmic
            self._plot.data = _columns(epochs, np.degrees(errors).clip(*_ERROR_RANGE))
