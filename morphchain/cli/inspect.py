"""`morphchain inspect`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli.output import Json, finish
from morphchain.cli.simulation import HardwareFiles, hardware_from
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.models.scaling import relative_scales

if TYPE_CHECKING:
    from morphchain.analysis.inspection import Inspection

_MAX_LISTED = 12
_STABILITY = {True: "stable", False: "unstable", None: "stability not determined"}


def _row(values: Iterable[float], digits: int) -> str:
    return "  " + " ".join(f"{round(value, digits) + 0.0:{digits + 4}.{digits}f}" for value in values)


def _some(lines: list[str]) -> list[str]:
    rest = len(lines) - _MAX_LISTED
    return lines if rest <= 0 else [*lines[:_MAX_LISTED], f"  … and {rest} more (see --json)"]


def _stiffness_lines(found: Inspection) -> Iterator[str]:
    chain = found.chain
    # Four decimals suit the default robot. A weaker one needs more to show as many digits.
    digits = 4 + max(0, round(-math.log10(relative_scales(chain.hardware()).torque)))
    if chain.units <= _MAX_LISTED:
        yield "Stiffness matrix K (N·m/rad):"
        yield from (_row(row, digits) for row in chain.matrix())
    if found.eigenvalues is None:
        yield "Eigenvalues: not computed for a chain this long."
    else:
        along = ", along the motions that keep it closed" if chain.topology.is_constrained else ""
        yield f"Eigenvalues{along} (N·m/rad):"
        yield from _some(
            [
                _row([z.real], digits) + (f" {z.imag:+.{digits}f}i" if z.imag else "")
                for z in found.eigenvalues
            ]
        )


def _cell(value: float | None, width: int) -> str:
    return f"{'-' if value is None else format(value, '.3g'):>{width}}"


def _target_lines(found: Inspection) -> Iterator[str]:
    for target in found.targets:
        error = "singular" if target.mse is None else f"MSE {target.mse:.2g} rad²"
        verdict = "flutters" if target.flutters else _STABILITY[target.stable]
        yield f"{target.name}: {error}; with its inputs held: {verdict}."
        if target.growth_rate is not None:
            yield f"  Growth rate on the robot: {target.growth_rate:+.2g}/s, at {target.frequency:.2g} Hz."
        yield from target.cautions()


def _wave_lines(found: Inspection) -> Iterator[str]:
    if found.waves is None:
        yield "Waves: not computed for a ring this long."
        return
    yield "Waves, with no dry friction and no wall:"
    yield "  round the ring  growth (1/s)  frequency (Hz)  onset |k_a| (N·m/rad)  there (Hz)"
    yield from _some(
        [
            f"{wave.number:>16}{_cell(wave.growth_rate, 14)}{_cell(wave.frequency, 16)}"
            f"{_cell(wave.onset_k_a, 23)}{_cell(wave.onset_frequency, 12)}"
            for wave in found.waves
        ]
    )
    growing = sum((wave.growth_rate or 0) > 1e-6 for wave in found.waves)
    yield f"Growing: {growing} of {len(found.waves)}. The onsets are for a uniform ring with no k_aa."


def _describe_ring_or_linkage(found: Inspection) -> Iterator[str]:
    kind = found.chain.topology.kind
    verdict = _STABILITY[found.stable]
    yield f"A {kind} of {found.chain.units} units, coupling {found.coupling}. Without inertia: {verdict}."
    yield from _stiffness_lines(found)
    if kind == "ring":
        yield from _wave_lines(found)
    yield from _target_lines(found)


def _describe(found: Inspection) -> Iterator[str]:
    chain = found.chain
    capacity = found.capacity
    assert capacity
    straight = _STABILITY[found.stable]
    yield f"{chain.units} units, coupling {found.coupling}. Straight, with nothing held: {straight}."
    yield from _stiffness_lines(found)
    right, left = (int((side * found.centres > found.radii).sum()) for side in (1, -1))
    yield f"Gershgorin discs: {right} right of zero, {left} left, {chain.units - right - left} across."
    if found.pairs:
        yield "Pairs, with other units held straight:"
        yield from _some([f"  {i}-{i + 1}: {p.origin} ({p.stated})" for i, p in enumerate(found.pairs, 1)])
    if found.stable_shapes is None:
        yield "Stable shapes: not searched for; that needs a shorter chain and k_e above 0."
    else:
        count = f"{'' if found.every_shape else 'at least '}{len(found.stable_shapes)}"
        yield f"Stable shapes under saturation (rad): {count}"
        yield from _some([_row(shape, 2) for shape in found.stable_shapes])
    yield from _target_lines(found)
    yield (
        f"Capacity: {capacity.stiffnesses} stiffnesses allow at most {capacity.output_bound} outputs. "
        f"The paper's count gives {capacity.paper_targets:.1f} targets of one output."
    )


def _data(found: Inspection) -> dict[str, Any]:
    from morphchain.analysis.saturation import MAX_SEARCHED

    spectrum = found.eigenvalues
    pairs = found.pairs
    return {
        "units": found.chain.units,
        "coupling": found.coupling,
        "stable": found.stable,
        "matrix": found.chain.matrix() if found.chain.units <= MAX_SEARCHED or found.waves else None,
        "eigenvalues": None if spectrum is None else [[z.real, z.imag] for z in spectrum],
        "gershgorin": {"centres": found.centres, "radii": found.radii},
        "pairs": pairs and [{"units": [i, i + 1], **pair._asdict()} for i, pair in enumerate(pairs, 1)],
        "stable_shapes": found.stable_shapes,
        "every_shape": found.every_shape,
        "targets": [vars(target) for target in found.targets],
        "capacity": found.capacity and found.capacity._asdict(),
        "closed": found.chain.closed,
        "waves": found.waves and [vars(wave) for wave in found.waves],
    }


def command(
    chain_file: Annotated[
        Path, typer.Argument(metavar="CHAIN", help="A chain file, or a task to learn first.")
    ],
    plot: Annotated[Path | None, typer.Option(help="Save the plots (.png, .svg or .pdf).")] = None,
    unit: Annotated[int | None, typer.Option(help="Give the work landscape of this unit.")] = None,
    pair: Annotated[
        tuple[int, int] | None, typer.Option(help="Give the force field of these two units.")
    ] = None,
    hardware: HardwareFiles = None,
    as_json: Json = False,
) -> None:
    """Show a chain's stiffness matrix, eigenvalues and stable shapes, or a ring's waves.

    Of a linkage it shows the matrix, the eigenvalues and the targets.

    The exit code is 0 even if the chain is unstable. A plot shows the work landscape of the unit
    with the lowest `k_o`, and the force field of that unit and a neighbour, unless `--unit` and `--pair`
    choose.

    `--json` gives `units`, `coupling`, `stable` (straight, with nothing held), `matrix`, `eigenvalues`
    (real and imaginary parts), `gershgorin` (`centres`, `radii`), `pairs` (`units`, `trace`, `determinant`,
    `discriminant`, `origin`, `stated`), `stable_shapes`, `every_shape` and `capacity` (`stiffnesses`,
    `paper_targets`, `output_bound`). Each of the `targets` has `name`, `angles`, `mse`, `stable`,
    `saturated_units`, `growth_rate`, `frequency` and `flutters`, with its inputs held. `--pair` adds
    `force_field` (`units`, `angles`, and `torques` by the second angle and then the first). `--unit` adds
    `work_landscape` (`unit`, `angles`, `work`, `shapes`, `settled`, `minima`).

    Results that would take too long are null: the eigenvalues beyond 2,048 units, and the matrix, pairs,
    stable shapes, flutter and work landscape beyond 128. A ring's waves take up to 300 units.
    """
    from morphchain.analysis.inspection import inspect_chain
    from morphchain.analysis.landscape import force_field, work_landscape
    from morphchain.models.sources import as_chain
    from morphchain.transfer.motion.report import predicted_motions_report
    from morphchain.viz.plots.rings import plot_ring_inspection
    from morphchain.viz.plots.stability import plot_inspection
    from morphchain.viz.plots.style import check_figure

    check_figure(plot)
    chain = as_chain(chain_file)
    kind = chain.topology.kind
    if kind != "chain" and (pair or unit is not None):
        flag = "--pair" if pair else "--unit"
        reason = "hinges cannot turn one or two at a time" if kind == "ring" else "landscape is not computed"
        raise InputError(f"{flag}: a {kind}'s {reason}; leave it out")
    overrides = hardware_from(hardware)
    with naming(chain_file):
        found = inspect_chain(chain, overrides)
    motions = predicted_motions_report(chain, overrides)
    extra = dict(motions.data)
    notes = motions.text()
    if pair:
        angles, field = force_field(chain, pair, overrides)
        extra["force_field"] = {"units": pair, "angles": angles, "torques": field}
        notes.append(f"The force field of units {pair[0]} and {pair[1]} is in --json and --plot.")
    if unit is not None:
        landscape = work_landscape(chain, unit, overrides)
        extra["work_landscape"] = vars(landscape) | {"minima": landscape.minima}
        notes += [f"Minima of unit {unit}'s work landscape (rad):", _row(landscape.minima, 2)]
    if plot and kind != "chain":
        plot_ring_inspection(found, plot)
    elif plot:
        softest = int(chain.k_o.argmin()) + 1
        first = min(softest, chain.units - 1)
        plot_inspection(
            found, plot, hardware=overrides, unit=unit or softest, pair=pair or (first, first + 1)
        )
    if plot:
        notes.append(f"Wrote {plot}")
    lines = _describe(found) if kind == "chain" else _describe_ring_or_linkage(found)
    finish(_data(found) | extra, *lines, *notes, as_json=as_json)
