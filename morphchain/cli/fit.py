"""`morphchain fit`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.common.arguments import Bounds, check_argument
from morphchain.files.output import check_output, write_text
from morphchain.files.quantities import parse_angle
from morphchain.files.schema import naming


def command(
    outline: Annotated[
        Path, typer.Argument(help="An SVG drawing, or a table with a row x, y for each point.")
    ],
    units: Annotated[int, typer.Option(help="The number of hinges.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save a task (.toml).")] = None,
    plot: Annotated[Path | None, typer.Option(help="Plot the fit (.png, .svg, .pdf).")] = None,
    inputs: Annotated[
        list[int] | None,
        typer.Option("--input", help="Hold this unit, which may then bend sharply. Repeatable."),
    ] = None,
    part: Annotated[int | None, typer.Option(help="Which of the file's lines to follow, from 1.")] = None,
    max_angle: Annotated[
        str | None,
        typer.Option(metavar="ANGLE", help="The bound on free hinges; by default 0.9 tau_max/k_e."),
    ] = None,
    max_error: Annotated[
        float, typer.Option(help="The largest RMS error that passes, as a fraction of the outline's size.")
    ] = 0.05,
    hardware: flags.HardwareFiles = None,
    columns: Annotated[
        str | None, typer.Option(metavar="X,Y", help="A table's x and y columns, by heading or number.")
    ] = None,
    flip_y: Annotated[
        bool, typer.Option("--flip-y", help="The table's y points down, as on an image.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Fit a chain to an outline of your own, and write the task that learns it.

    A fit takes 2 to 200 units. The task holds plain angles, and uses the coupling `aa` with the adjoint
    rule. Units named by `--input` may bend by up to 170°. `--hardware` sets the bound on the others and the
    pucks' size, and is copied into the task. The exit code is 1 if the error is over `--max-error`.

    `--json` gives `fits`, `error`, `worst`, `angles`, `inputs`, `max_angle`, `clearance` (m), `heading`,
    `output` and `warnings`.
    """
    from morphchain.files.outline import read_outline
    from morphchain.learning.outline_targets import fitted_task_text
    from morphchain.models.fitting import fit_outline
    from morphchain.viz.plots.fit import plot_fit
    from morphchain.viz.plots.style import check_figure

    check_output(output, (".toml",))
    check_figure(plot)
    check_argument("--max-error", max_error, Annotated[float, Bounds(above=0)])
    with naming("--max-angle"):
        bound = None if max_angle is None else parse_angle(max_angle)
    overrides = flags.hardware_from(hardware)
    points = read_outline(outline, part=part, columns=columns, flip_y=flip_y)
    fit = fit_outline(points, units, inputs=inputs or (), max_angle=bound, hardware=overrides)
    if output:
        write_text(output, fitted_task_text(fit, outline.stem, overrides))
    if plot:
        plot_fit(fit, plot, outline.stem)
    fits = fit.error <= max_error
    lines = [
        f"{'Fits' if fits else 'Does not fit'}: the error is {fit.error:.1%} of the outline's size "
        f"(limit {max_error:.1%}), and at worst {fit.worst:.1%}.",
        f"Inputs: unit {', '.join(map(str, fit.inputs))}. Free hinges are within "
        f"±{math.degrees(fit.max_angle):.0f}°, and pucks at least {1e3 * fit.clearance:.0f} mm apart.",
    ]
    if not fits:
        lines.append("Try more units, or hold sharp corners with --input. A chain cannot cross itself.")
    lines += [f"Wrote {path}" for path in (output, plot) if path]
    keys = ("error", "worst", "angles", "inputs", "max_angle", "clearance", "heading")
    data = {"fits": fits, **{key: getattr(fit, key) for key in keys}, "output": output, "warnings": []}
    finish(data, *lines, as_json=as_json, success=fits)
