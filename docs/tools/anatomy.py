"""The tutorial's diagram of unit, bar and puck, laid out by the product's own scene."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, Circle

import morphchain as mc
from morphchain.viz.plots.style import COLOURS, GREY, figure

_ANGLES = (-0.45, 0.8, -0.5)
_HEADING = 0.1
_MARKED = 2  # the unit whose angle is drawn


def _label(axes: Axes, text: str, point: np.ndarray, offset: tuple[float, float]) -> None:
    line = {"arrowstyle": "-", "color": "black", "linewidth": 0.8, "shrinkB": 0}
    axes.annotate(text, point, point + offset, ha="center", va="center", arrowprops=line, zorder=5)


def _draw_angle(axes: Axes, centre: np.ndarray) -> None:
    before = _HEADING + sum(_ANGLES[: _MARKED - 1])
    after = before + _ANGLES[_MARKED - 1]
    ahead = centre + 0.085 * np.array([np.cos(before), np.sin(before)])
    axes.plot(*np.transpose([centre, ahead]), "--", color=COLOURS[1], linewidth=1.2, zorder=3)
    ends = np.degrees([before, after])
    axes.add_patch(Arc(centre, 0.08, 0.08, theta1=ends[0], theta2=ends[1], color=COLOURS[1], lw=2, zorder=3))
    _label(axes, "angle θ₂; positive turns left", centre + np.array([0.04, -0.004]), (0.075, -0.04))


def draw_anatomy(path: str) -> None:
    """Draw three units with their four bars and five pucks."""
    scene = mc.Scene(mc.Chain.uniform(len(_ANGLES)), angles=_ANGLES, heading=_HEADING)
    with mc.Simulation(scene, backend="planar") as simulation:
        pucks = simulation.state().positions
    radius = scene.hardware.puck_radius
    with figure(path, (7.3, 2.9)) as canvas:
        axes = canvas.subplots()
        axes.plot(*pucks.T, color="#555555", linewidth=7, solid_capstyle="round", zorder=2)
        for number, centre in enumerate(pucks):
            has_motor = 1 <= number <= len(_ANGLES)
            axes.add_patch(Circle(centre, radius, facecolor="#cfe6f5" if has_motor else "#e6e6e6", ec=GREY))
            if has_motor:
                axes.add_patch(Circle(centre, 0.011, color=COLOURS[0], zorder=4))
                axes.text(*centre, str(number), color="white", ha="center", va="center_baseline", zorder=5)
        _label(axes, "unit: a hinge with a motor,\nan encoder and a spring", pucks[1] + (0, 0.011), (0, 0.05))
        _label(axes, "bar: a rigid link", (pucks[0] + pucks[1]) / 2, (0.015, -0.06))
        _label(axes, "puck: the mass,\nwhich slides on the table", pucks[3] + (0, radius), (-0.01, 0.03))
        _label(axes, "end pucks\nhave no motor", pucks[4] + (0.01, -0.02), (0.04, -0.025))
        _draw_angle(axes, pucks[_MARKED])
        axes.set(aspect="equal", xlim=(-0.04, 0.375), ylim=(-0.075, 0.09))
        axes.set_axis_off()
