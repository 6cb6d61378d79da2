"""What `validate` returns: the verdicts, with their table and their plot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from morphchain.analysis.equilibrium import unit_array
from morphchain.analysis.waves.prediction import wanted_cycle
from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.trajectory import Trajectory, in_sequence
from morphchain.errors import InputError
from morphchain.models.kinematics import place_pucks
from morphchain.models.target import Target
from morphchain.transfer.advice import FailedTransfer, advise
from morphchain.transfer.motion.verdict import MotionTransfer
from morphchain.transfer.prediction import Prediction
from morphchain.transfer.preparation import task_of
from morphchain.viz.overlay import ShapeOverlay
from morphchain.viz.plots.style import axes_or_new
from morphchain.viz.plots.verdicts import draw_by_unit, draw_overlays
from morphchain.viz.results import Axes, Result, Table, table_of
from morphchain.viz.shapes import completed


@brief("name", "transfers", "rms_error", "causes")
@dataclass(frozen=True, eq=False)
class TargetTransfer:
    """The verdict on one target. Angles and errors are in radians."""

    name: str
    """Of the target."""
    transfers: bool
    """Whether the chain came to rest with `rms_error` within the tolerance, never crossing itself."""
    angles: Floats
    """Every hinge, as the engine left it."""
    linear_angles: Floats
    """Every hinge, as the linear model has it; NaN if that is singular."""
    rms_error: float
    """The RMS distance of the outputs from their targets."""
    linear_error: float
    """The RMS distance of the free hinges from the linear model."""
    causes: tuple[str, ...]
    """Why it failed; empty if it did not."""
    saturated: tuple[int, ...]
    """The free units whose motors ended at their limit."""
    motor_load: Floats
    """Each motor's largest torque in the last window, as a fraction of its limit."""
    settled: bool
    """Whether the chain came to rest."""
    prediction: Prediction
    """What was expected before the run."""
    trajectory: Trajectory = field(repr=False)


def wanted_angles(target: Target, units: int) -> Floats:
    """The angle that a `target` asks of each unit, in rad; NaN where it leaves that open."""
    named, asked = unit_array(target.inputs | target.outputs, units, "outputs")
    return np.where(named, asked, np.nan)


def overlay_of(run: TargetTransfer, target: Target) -> ShapeOverlay:
    """The reached shape over its `target`. An open hinge is drawn as reached, so that only errors show."""
    body = run.trajectory.scene.body
    topology = body.topology
    return ShapeOverlay(
        wanted=place_pucks(body, completed(body, target.inputs | target.outputs, run.angles)),
        reached=place_pucks(body, run.angles),
        radius=body.radius,
        bars=topology.bar_pucks,
        unit_pucks=topology.hinge_pucks,
        held_pucks={int(topology.hinge_pucks[unit - 1]) for unit in target.inputs},
        failed_pucks={int(topology.hinge_pucks[failure.unit - 1]) for failure in body.failures},
    )


@brief("transfers", "tolerance", "targets", "motions")
@dataclass(frozen=True, eq=False)
class Transfer(Result):
    """The verdict on every target of a chain's task, or on its motions."""

    targets: tuple[TargetTransfer, ...]
    """The verdict on each target, in the task's order."""
    tolerance: float
    """The largest RMS error of a shape that passes, in rad."""
    motions: tuple[MotionTransfer, ...] = ()
    """The verdict on each motion of a task that has no targets."""
    _failure: FailedTransfer | None = field(default=None, kw_only=True, repr=False)

    @property
    def motion(self) -> MotionTransfer | None:
        """The first of `motions`, if there is one."""
        return self.motions[0] if self.motions else None

    @property
    def transfers(self) -> bool:
        """Whether every target does, or every motion."""
        return all(run.transfers for run in self.motions or self.targets)

    @cached_property
    def advice(self) -> tuple[str, ...]:
        """Why the chain fails, and what would help. Changes are tried first, which can take seconds."""
        return advise(self._failure) if self._failure else ()

    @property
    def trajectory(self) -> Trajectory:
        """The runs of the targets, or of the motions, one after another."""
        return in_sequence([run.trajectory for run in self.motions or self.targets])

    def _with_targets(self) -> list[tuple[TargetTransfer, Target]]:
        scene = (self.motion or self.targets[0]).trajectory.scene
        return list(zip(self.targets, task_of(scene.chain).targets, strict=True))

    def table(self) -> Table:
        """A row for each unit in each target or motion: `pandas.DataFrame(transfer.table())`.

        Returns:
            For shapes, `target`, `transfers`, `rms_error`, `causes`, `unit`, `held`, the angles `wanted`,
            `linear` and `reached`, and `motor_load`. For motions, `motion` (from 1), `transfers`, `overlap`,
            `frequency`, `causes`, `unit`, `amplitude` and `phase`.
        """
        rows = []
        for run, target in self._with_targets():
            verdict = {"target": run.name} | {
                key: getattr(run, key) for key in ("transfers", "rms_error", "causes")
            }
            columns = {
                "held": unit_array(target.inputs, len(run.angles), "inputs")[0],
                "wanted": wanted_angles(target, len(run.angles)),
                "linear": run.linear_angles,
                "reached": run.angles,
                "motor_load": run.motor_load,
            }
            rows += _rows_by_unit(verdict, columns)
        for number, motion in enumerate(self.motions, 1):
            names = ("transfers", "overlap", "frequency", "causes")
            verdict = {"motion": number} | {key: getattr(motion, key) for key in names}
            rows += _rows_by_unit(verdict, {"amplitude": motion.amplitudes, "phase": motion.phases})
        return table_of(rows)

    @checked
    def plot(self, ax: Axes | None = None, *, show: Literal["shapes", "angles"] | None = None) -> Axes:
        """Plot what the robot reached, over what was wanted.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The shapes, which is the default for targets; or each unit's angle, or its amplitude.

        Returns:
            The axes.
        """
        if self.motions and show == "shapes":
            raise InputError('show: a motion has no one shape; choose "angles", or plot its trajectory')
        ax = axes_or_new(ax)
        pairs = {_title(run): (run, target) for run, target in self._with_targets()}
        if self.motions:
            waves = {f"motion {number}": _amplitudes(run) for number, run in enumerate(self.motions, 1)}
            draw_by_unit(ax, waves, "amplitude (rad)")
        elif show == "angles":
            angles = {
                title: (wanted_angles(target, len(run.angles)), run.angles)
                for title, (run, target) in pairs.items()
            }
            draw_by_unit(ax, angles, "angle (rad)")
        else:
            draw_overlays(ax, {title: overlay_of(*pair) for title, pair in pairs.items()})
        return ax


def _rows_by_unit(shared: Mapping[str, Any], columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True)
    return [
        {**shared, "unit": unit, **dict(zip(columns, row, strict=True))} for unit, row in enumerate(rows, 1)
    ]


def _title(run: TargetTransfer) -> str:
    return f"{run.name}: {run.rms_error:.3f} rad{'' if run.transfers else ', fails'}"


def _amplitudes(run: MotionTransfer) -> tuple[Floats, Floats]:
    """Each unit's wanted amplitude, at the size of the wave that the robot made, and its own, in rad."""
    wave = wanted_cycle(run.trajectory.scene.chain, run.wanted).wave
    return run.amplitude * np.abs(wave), run.amplitudes
