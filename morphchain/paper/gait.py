"""One sine carries a multistable chain round its shapes, and along a wall (Fig. 3e-g)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from morphchain.analysis.saturation import stable_shapes
from morphchain.common.arrays import Floats
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.locomotion.walking import TWIN_WARMUP, Walk, reciprocal_twin, walk
from morphchain.models.shape_plane import shape_plane
from morphchain.paper.experiment import Experiment, Finding, JobResults
from morphchain.viz.plots.stability import draw_shapes
from morphchain.viz.plots.style import GREY, draw_chain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _WalkAndShapes(NamedTuple):
    walk: Walk
    shapes: Floats


def _run(coupling: str, backend: str = "pybullet") -> _WalkAndShapes:
    chain = learn(load_bundled("walker")).chain
    chain = chain if coupling == "a" else reciprocal_twin(chain)
    return _WalkAndShapes(walk(chain, warmup=TWIN_WARMUP, backend=backend), stable_shapes(chain))


def _evaluate(found: JobResults) -> Finding:
    active = found["a"].walk.gait
    passive = found["p"].walk.gait
    shapes = found["a"].shapes
    rows = []
    for coupling, (result, _) in found.items():
        run = result.trajectory
        columns = np.column_stack([run.time, shape_plane(run.angles), run.centre])
        rows += [(coupling, *row) for row in columns.tolist()]
    return Finding(
        f"{len(shapes)} stable shapes; a makes {abs(active.turns):.2f} turns and "
        f"{active.distance_per_cycle:.3f} m a cycle; "
        f"p makes {abs(passive.turns):.2f} turns and {passive.distance_per_cycle:.3f} m ({passive.kind})",
        {
            "the chain has four stable shapes": len(shapes) == 4,
            "a makes one turn of (P1, P2) a cycle, within 0.1": abs(abs(active.turns) - 1) < 0.1,
            "p makes under 0.1 turns a cycle": abs(passive.turns) < 0.1,
            "a walks steadily in PyBullet": active.steady,
            "p has no steady gait": not passive.steady,
        },
        ("coupling", "time", "p1", "p2", "centre_x", "centre_y"),
        rows,
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    top, bottom = canvas.subfigures(2, 1, height_ratios=(2, 1), squeeze=False)[:, 0]
    stable, *planes = top.subplots(1, 3)
    draw_shapes(stable, found["a"].walk.trajectory.scene.body, found["a"].shapes)
    for axes, (coupling, (result, shapes)) in zip(planes, found.items(), strict=True):
        run = result.trajectory
        cycles = run.time * result.drive.frequency
        late = cycles >= TWIN_WARMUP
        dots = axes.scatter(*shape_plane(run.angles[late]).T, c=cycles[late] % 1, s=4, cmap="twilight")
        axes.plot(*shape_plane(shapes).T, "o", color="white", markeredgecolor="black", markersize=8)
        axes.set(
            xlabel="P1 (rad)", ylabel="P2 (rad)", title=coupling, aspect="equal", xlim=(-3, 3), ylim=(-3, 3)
        )
    top.colorbar(dots, ax=planes, label="phase of the drive (cycles)")
    table = bottom.subplots()
    run = found["a"].walk.trajectory
    for sample in np.linspace(0.2, 0.97, 4) * len(run.time):
        draw_chain(table, run.positions[int(sample)], colour=GREY, markersize=9)
    phases = np.angle(shape_plane(run.angles) @ np.array([1, 1j]))
    table.scatter(*run.centre.T, c=phases, s=3, cmap="hsv", zorder=3)
    table.axhline(0, color="black")
    table.set_title("a along the wall: the centre of mass, coloured by the angle of P1 + i P2")


GAIT = Experiment(
    "gait",
    "Fig. 3e-g",
    "One sine cycles a chain through four shapes only if it is non-reciprocal, and that makes it walk.",
    lambda full: {coupling: partial(_run, coupling) for coupling in "ap"},
    _evaluate,
    _draw,
    (13.0, 6.4),
)
