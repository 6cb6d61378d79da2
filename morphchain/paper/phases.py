"""The phase diagram of two saturating units, and their orbits under a sine (Extended Data Fig. 5)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from morphchain.analysis.landscape import classify_pair
from morphchain.analysis.saturation import stable_shapes, torques
from morphchain.common.arrays import Floats
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.viz.plots.style import COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATED = {"monostable": 1, "bistable": 2, "quadstable": 4}
# Each class's example as (K_ii, k_p, k_a), in N·m/rad, and the stable shapes that the paper's orbit visits.
_EXAMPLES = {
    "spiral source": ((-0.03, 0.0, 0.02), 4),
    "spiral sink": ((0.03, 0.0, 0.02), 1),
    "source": ((-0.045, 0.012, 0.0), 2),
    "sink": ((0.045, 0.012, 0.0), 1),
    "saddle": ((0.005, 0.03, 0.0), 2),
}
_DRIVE = 0.02  # N·m, on unit 1
_STEP = 8.0  # rad/(N·m): the time step over the damping
_PERIOD = 1000  # steps
_CYCLES = 2
_TRACES = np.linspace(-0.1, 0.1, 40)
_DETERMINANTS = np.linspace(-1e-3, 2.5e-3, 40)
_MAP = "map"
_COUPLED = "source with k_p 0.02"


class _PhasePoint(NamedTuple):
    """A pair on the phase diagram, with Table S2's count of stable shapes and ours."""

    kind: str
    trace: float
    determinant: float
    stated: int
    found: int


@dataclass(frozen=True, eq=False)
class _Orbit:
    chain: Chain
    shapes: Floats
    angles: Floats
    visited: int


def _pair(diagonal: float, k_p: float, k_a: float) -> Chain:
    return Chain.uniform(2, k_o=diagonal - Hardware().k_e, k_p=k_p, k_a=k_a)


def _orbit(chain: Chain) -> _Orbit:
    """Overdamped motion. An orbit visits a shape if the pair would come to rest there, were the drive cut."""
    shapes = stable_shapes(chain)
    hardware = chain.hardware()
    path = np.tile(shapes[0], (_CYCLES * _PERIOD, 1))
    for step in range(1, len(path)):
        drive = np.array([_DRIVE * np.sin(2 * np.pi * step / _PERIOD), 0.0])
        path[step] = path[step - 1] + _STEP * (torques(chain, path[step - 1], hardware) + drive)
    released = path[-_PERIOD::5].copy()
    for _ in range(_PERIOD // 2):
        released += _STEP * torques(chain, released, hardware)
    reached = np.abs(released[:, None] - shapes).max(axis=2) < 0.01
    return _Orbit(chain, shapes, path[-_PERIOD:], int(reached.any(axis=0).sum()))


def _map() -> list[_PhasePoint]:
    """Pairs of like units, over a grid of traces and determinants."""
    points = []
    for determinant in _DETERMINANTS.tolist():
        for trace in _TRACES.tolist():
            product = trace**2 / 4 - determinant  # K_12 K_21
            k_p = max(product, 0) ** 0.5
            k_a = max(-product, 0) ** 0.5
            chain = _pair(trace / 2, k_p, k_a)
            kind = classify_pair(chain.matrix())
            count = len(stable_shapes(chain))
            points.append(_PhasePoint(kind.origin, trace, determinant, _STATED[kind.stated], count))
    return points


def _jobs(full: bool) -> Jobs:
    pairs = {name: pair for name, (pair, _) in _EXAMPLES.items()} | {_COUPLED: (-0.045, 0.02, 0.0)}
    return {name: partial(_orbit, _pair(*pair)) for name, pair in pairs.items()} | {_MAP: _map}


def _evaluate(found: JobResults) -> Finding:
    fractions = {
        name: np.mean([point.stated == point.found for point in found[_MAP] if point.kind == name])
        for name in _EXAMPLES
    }
    checks = {f"every {name} has Table S2's count": fraction == 1 for name, fraction in fractions.items()}
    checks["each example's orbit visits as many shapes as the paper's"] = all(
        found[name].visited == visits for name, (_, visits) in _EXAMPLES.items()
    )
    checks["a reciprocal source with more coupling also visits two"] = found[_COUPLED].visited == 2
    visits = ", ".join(f"{found[name].visited} of {len(found[name].shapes)}" for name in _EXAMPLES)
    worst = min(fractions, key=fractions.__getitem__)
    orbits = [(name, point) for name in (*_EXAMPLES, _COUPLED) for point in found[name].angles[::5].tolist()]
    return Finding(
        f"the orbits visit {visits} shapes, but a {_COUPLED} visits {found[_COUPLED].visited}; "
        f"{fractions[worst]:.0%} of the {worst}s have the stated count",
        checks,
        ("series", "class", "trace", "determinant", "stated_shapes", "found_shapes", "angle_1", "angle_2"),
        [(_MAP, *point, None, None) for point in found[_MAP]]
        + [("orbit", name, None, None, None, None, *point) for name, point in orbits],
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    plane, *fields = canvas.subplots(2, 3).flat
    places = np.array([(point.trace, point.determinant) for point in found[_MAP]])
    counts = np.array([point.found for point in found[_MAP]])
    for colour, count in zip(("#dddddd", *COLOURS[3:]), np.unique(counts), strict=False):
        plane.plot(*places[counts == count].T, "s", color=colour, markersize=6, label=f"{count:g}")
    plane.plot(_TRACES, _TRACES**2 / 4, [0, 0], [0, 2.5e-3], [-0.1, 0.1], [0, 0], color="black", linewidth=1)
    plane.set(xlabel="trace", ylabel="determinant", title="Stable shapes found")
    plane.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4)
    plane.locator_params(nbins=5)
    angles = np.linspace(-3, 3, 151)
    for number, (axes, name) in enumerate(zip(fields, _EXAMPLES, strict=True), 1):
        orbit = found[name]
        plane.text(
            *classify_pair(orbit.chain.matrix())[:2], str(number), ha="center", va="center", weight="bold"
        )
        field = torques(orbit.chain, np.stack(np.meshgrid(angles, angles), axis=-1))
        size = np.linalg.norm(field, axis=-1)
        image = axes.imshow(size / size.max(), origin="lower", extent=(-3, 3, -3, 3), vmin=0)
        axes.streamplot(angles, angles, field[..., 0], field[..., 1], color="white", linewidth=0.5)
        axes.plot(*orbit.angles.T, color=COLOURS[1], linewidth=2.5)
        axes.plot(*orbit.shapes.T, "o", color="white", markeredgecolor="black", markersize=8)
        axes.set(
            xlabel="unit 1 (rad)", ylabel="unit 2 (rad)", title=f"{number}. {name}: visits {orbit.visited}"
        )
    canvas.colorbar(image, ax=fields[1::3], label="torque / largest")


PHASES = Experiment(
    "phases",
    "Extended Data Fig. 5, Table S2",
    "Trace and determinant give 1, 2 or 4 shapes; a sine tours four at a spiral source, two at a source.",
    _jobs,
    _evaluate,
    _draw,
    (13.0, 8.4),
)
