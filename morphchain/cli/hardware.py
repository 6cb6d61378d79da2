"""`morphchain hardware`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli.output import Json, console, finish
from morphchain.cli.simulation import HardwareFiles
from morphchain.files.output import check_output
from morphchain.models.hardware import DEFAULT_HARDWARE, TABLES, Hardware, as_hardware, parameter_values
from morphchain.models.scaling import dimensionless_ratios, natural_scales, ratio_formula

if TYPE_CHECKING:
    from morphchain.models.plausibility import Problem


def _ratio_lines(hardware: Hardware) -> list[str]:
    """The ratios beside the default robot's. They are comments, so that the whole output is still TOML."""
    own = dimensionless_ratios(hardware)
    default = dimensionless_ratios(DEFAULT_HARDWARE)
    rows = [("T, in s", natural_scales(hardware).time, natural_scales(DEFAULT_HARDWARE).time)]
    rows += [(ratio_formula(name), own[name], default[name]) for name in own if own[name] or default[name]]
    lines = [
        "Dimensionless ratios. L is bar_length, m is puck_mass, and the unit of time is T = √(m L² / k_e).",
        "Robots with the same ratios move alike; 'morphchain rescale' moves a chain between them.",
        f"{'':<34}{'this robot':>12}{'default':>12}{'factor':>10}",
    ]
    for label, value, usual in rows:
        factor = f"{value / usual:.3g}" if usual else ""
        lines.append(f"{label:<34}{value:>12.4g}{usual:>12.4g}{factor:>10}")
    return [f"# {line}".rstrip() for line in lines]


def _data(hardware: Hardware, problems: "list[Problem]") -> dict[str, Any]:
    own = dimensionless_ratios(hardware)
    default = dimensionless_ratios(DEFAULT_HARDWARE)
    suggested = {problem.parameter: problem.suggested for problem in problems}
    data: dict[str, Any] = {}
    for name, value in parameter_values(hardware).items():
        unit, meaning, source = hardware.describe(name)
        ratio = None
        if name in own:
            ratio = {"formula": ratio_formula(name), "value": own[name], "default": default[name]}
        data[name] = {
            "value": value,
            "unit": unit,
            "meaning": meaning,
            "source": source,
            "ratio": ratio,
            "suggested": suggested.get(name),
        }
    return data | {name: table for name, table in hardware if name in TABLES}


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Hardware files or bundled names. Later ones win."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the list as a hardware file.")
    ] = None,
    hardware: HardwareFiles = None,
    as_json: Json = False,
) -> None:
    """List a robot's parameters and dimensionless ratios, and check that they are plausible.

    Each parameter has its unit and its source: the paper, an assumption, or your file. Each ratio stands
    beside the default robot's. A warning names what is impossible, such as an inertia over m·r². It also
    names any parameter that was left at its default, but is more than 1.5 times too large or too small for
    those that you gave, and it gives the value that would fit. Warnings do not change the exit code.

    Any failures, and the values of single units, pucks and bars, follow the parameters. The ratios are those
    of the nominal values.

    `--json` has a key for each parameter, with `value`, `unit`, `meaning`, `source`, `ratio` (`formula`,
    `value` and `default`) and the `suggested` value of any warning. If the robot has them, `units`, `pucks`
    and `bars` hold values by number, and `failures` is a list, as in a hardware file.
    """
    from morphchain.models.plausibility import check_hardware

    check_output(output, (".toml",))
    robot = as_hardware([*(files or ()), *(hardware or ())])
    if output:
        robot.save(output)
    problems = check_hardware(robot)
    lines = [f"Wrote {output}" if output else robot.to_toml(), *_ratio_lines(robot)]
    for line in lines:
        console(stderr=as_json).print(line)
    # The warnings come last, where they are seen.
    for problem in problems:
        warnings.warn(problem.message, stacklevel=1)
    finish(_data(robot, problems), as_json=as_json)
