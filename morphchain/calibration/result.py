"""What a calibration found, and the hardware file that holds it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from morphchain.calibration.overlay import LogFit, draw_overlay, save_overlay
from morphchain.calibration.uncertainty import Estimate, Key
from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.files.output import write_text
from morphchain.files.text import PathLike
from morphchain.models.hardware import PARAMETERS, Hardware, tables_toml
from morphchain.viz.plots.style import FIGURE_SUFFIXES, axes_or_new
from morphchain.viz.results import Axes, Result, Table, table_of


def unit_of(name: str) -> str:
    """The SI unit of a fitted parameter, which is "1" for a plain number."""
    return {"encoder_offset": "rad", "motor_gain": "1"}.get(name) or PARAMETERS[name].dimension.unit


def _line(setting: str, name: str, remark: str) -> str:
    return f"{setting:<30} # [{unit_of(name)}] {remark}"


def _settings(found: Mapping[str, Estimate], given: Mapping[str, float]) -> list[str]:
    """The lines of one table of the file: what was `found`, and what stays as it was `given`."""
    lines = [
        _line(f"{'' if estimate.determined else '# '}{name} = {estimate.value:.6g}", name, estimate.remark)
        for name, estimate in found.items()
    ]
    kept = [name for name in given if name not in found or not found[name].determined]
    return lines + [_line(f"{name} = {given[name]!r}", name, "not from the log") for name in kept]


@brief("fits", "rms_residual", "noise", "figures", "undetermined")
@dataclass(frozen=True)
class Calibration(Result):
    """What one or more logs say about the hardware. The release and the tilt are those of the first log."""

    hardware: Hardware
    """The given hardware, with the parameters that the log determines."""
    figures: dict[str, Estimate]
    """Each fitted parameter by name, in the unit of that field of `Hardware`.

    Where each unit has its own damping and friction, these are their means.
    """
    fits: bool
    """Whether the model follows every log: to twice its noise, or to 1% of its range of motion."""
    rms_residual: float
    """The RMS difference between the model's angles and the log's, in rad."""
    noise: float
    """The log's own noise in rad, estimated from its fourth differences."""
    released_at: float
    """The time of the release, in s after the log's first row. It is 0 for a log that starts in mid-swing."""
    mid_swing: bool = False
    """Whether the log starts in motion, with no release from rest to be found in it or just before."""
    tilt: float = 0.0
    """The table's slope during the log in rad: as given, or as fitted for a clamped chain."""
    units: dict[int, dict[str, Estimate]] = field(default_factory=dict)
    """With `per_unit`: each unit's own parameters by name, by the unit's number from 1."""
    advice: tuple[str, ...] = ()
    """A cause of misfit that a second fit confirmed; or with `per_unit`, logs that would determine more."""
    logs: tuple[LogFit, ...] = field(default=(), compare=False)
    """The fit to each log."""

    def _estimates(self) -> dict[Key, Estimate]:
        own = {Key(name, unit): each for unit, named in self.units.items() for name, each in named.items()}
        return {Key(name): estimate for name, estimate in self.figures.items()} | own

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The fitted parameters that the logs leave open. A unit's own is named like `units.3.motor_gain`."""
        return tuple(str(key) for key, estimate in self._estimates().items() if not estimate.determined)

    def table(self) -> Table:
        """A row for each estimate, with its `parameter`, `unit` (a number, or NaN if shared) and `value`.

        The other columns are `uncertainty` and `determined`.
        """
        return table_of(
            {"parameter": key.name, "unit": key.unit}
            | {name: getattr(estimate, name) for name in ("value", "uncertainty", "determined")}
            for key, estimate in self._estimates().items()
        )

    @checked
    def plot(self, ax: Axes | None = None, *, show: Literal["angles", "residuals"] = "angles") -> Axes:
        """Lay the simulation over the log. Several logs follow each other in time.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The "angles" of both, or the "residuals", which are the log less the simulation.
        """
        axes = axes_or_new(ax)
        draw_overlay(axes, self.logs, residuals=show == "residuals")
        return axes

    def to_toml(self) -> str:
        """A hardware file of the determined and the given parameters. The others are comments."""
        logs = f"{len(self.logs)} logs" if len(self.logs) > 1 else "a log"
        lines = [
            f"# Fitted to {logs}, with a residual of {self.rms_residual:.2g} rad RMS. "
            "± is one standard deviation."
        ]
        if not self.fits:
            lines.append("# THE MODEL DOES NOT FIT THE LOG: do not trust these values.")
        given = {name: value for name, value in self.hardware.given().items() if name in PARAMETERS}
        lines += _settings(self.figures, given)
        for name in ("k_e", "bar_length"):
            if name not in self.figures and name not in given:
                setting = f"# {name} = {getattr(self.hardware, name)!r}"
                lines.append(_line(setting, name, "assumed; the fit depends on it"))
        lines += tables_toml(self.hardware.replace(units={}) if self.units else self.hardware).splitlines()
        for unit, found in self.units.items():
            lines += ["", f"[units.{unit}]", *_settings(found, self.hardware.units.get(unit, {}))]
        return "\n".join(lines) + "\n"

    @checked
    def save(self, path: PathLike) -> None:
        """Write `to_toml`, or else the plots or the table, by the file's suffix.

        Args:
            path: The hardware file, which `--hardware` reads. A `.png`, `.svg` or `.pdf` file gets the angles
                and the residuals of each log, and a `.csv` file gets `table`.
        """
        suffix = Path(path).suffix.lower()
        if suffix in FIGURE_SUFFIXES:
            save_overlay(path, self.logs)
        elif suffix == ".csv":
            super().save(path)
        else:
            write_text(path, self.to_toml())
