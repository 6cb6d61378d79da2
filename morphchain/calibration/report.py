"""A calibration as text and as JSON."""

import math
from dataclasses import asdict
from typing import Any

from morphchain.calibration.overlay import LogFit
from morphchain.calibration.result import Calibration, unit_of
from morphchain.calibration.uncertainty import Estimate
from morphchain.transfer.report import Report, Section, advice_report, remarks

_LOG_KEYS = ("fits", "rms_residual", "released_at", "mid_swing", "tilt")
_COLUMN = 22  # characters, in the table of units


def _start(log: LogFit, clamped: bool) -> str:
    start = "Starts in mid-swing" if log.mid_swing else f"Released at {log.released_at:z.2f} s"
    table = f"tilted by {log.tilt:.3g} rad" if log.tilt else "taken to be level"
    return f"{start}, clamped on a table {table}" if clamped else start


def _shared_section(result: Calibration, clamped: bool) -> Section:
    lines = []
    for name, estimate in result.figures.items():
        value = f"{estimate.value:.4g} {estimate.remark} {unit_of(name).removeprefix('1')}".rstrip()
        mean = ", the mean of the units" if name in result.units.get(1, ()) else ""
        lines.append(f"{name:<15} {value + mean if estimate.determined else estimate.remark}")
    start = _start(result.logs[0], clamped) if len(result.logs) == 1 else f"{len(result.logs)} logs together"
    heading = f"{start}; residual {result.rms_residual:.2g} rad RMS, beside noise of {result.noise:.2g}"
    return Section(heading, lines, result.fits)


def _cell(name: str, estimate: Estimate) -> str:
    if not estimate.determined:
        return "NOT DETERMINED"
    if name == "encoder_offset":
        return f"{math.degrees(estimate.value):+.2f} ± {math.degrees(estimate.uncertainty):.2g}"
    return f"{estimate.value:#.3g} {estimate.remark}"


def _units_section(result: Calibration) -> Section:
    names = list(result.units[1])
    symbols = ["deg" if name == "encoder_offset" else unit_of(name).removeprefix("1") for name in names]
    rows = [("unit", names), ("", symbols)]
    rows += [(str(unit), [_cell(name, own[name]) for name in names]) for unit, own in result.units.items()]
    lines = [f"{first:<6}{''.join(f'{cell:<{_COLUMN}}' for cell in cells)}".rstrip() for first, cells in rows]
    return Section("Each unit", lines)


def _advice(result: Calibration, clamped: bool) -> list[str]:
    """The result's own advice, which was tested, or else what the user should check."""
    if result.fits:
        rest = (
            "For the rest, log a larger and smoother bend, or measure some parameters, "
            "give them with --hardware, and leave them out of --fit."
        )
        return [*result.advice] or [rest] * bool(result.undetermined)
    mounting = "the first bar was fixed" if clamped else "the table was level"
    clamp = "" if clamped else ", and --clamped if the first bar was fixed"
    checks = (
        f"Check the units, that {mounting}, and that nothing touched the chain. Give --chain if the motors "
        f"were on{clamp}. On an air table, name table_drag in --fit too. If the units may differ, try "
        "--per-unit. --plot shows where the fit misses."
    )
    return ["The model does not fit the log, so do not trust these values.", *(result.advice or [checks])]


def _estimates_data(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {name: asdict(estimate) | {"unit": unit_of(name)} for name, estimate in estimates.items()}


def calibration_report(result: Calibration, *, clamped: bool) -> Report:
    """The estimates, what they depend on, and advice. `clamped` says how the chain was mounted."""
    sections = [_shared_section(result, clamped)]
    if len(result.logs) > 1:
        lines = [
            f"Log {number}: {_start(log, clamped)}; residual {log.rms_residual:.2g} rad RMS"
            + ("" if log.fits else ", which is no fit")
            for number, log in enumerate(result.logs, 1)
        ]
        sections.insert(0, Section("", lines))
    if result.units:
        sections.append(_units_section(result))
    data = {
        **{name: getattr(result, name) for name in (*_LOG_KEYS, "noise", "undetermined")},
        "figures": _estimates_data(result.figures),
        "units": {unit: _estimates_data(own) for unit, own in result.units.items()},
        "logs": [{name: getattr(log, name) for name in _LOG_KEYS} for log in result.logs],
    }
    known = [name for name in ("k_e", "bar_length", "puck_mass", "table_drag") if name not in result.figures]
    values = ", ".join(f"{name} = {getattr(result.hardware, name):g}" for name in known)
    return (
        Report(sections, data)
        + remarks(f"These depend on {values}")
        + advice_report(_advice(result, clamped))
    )
