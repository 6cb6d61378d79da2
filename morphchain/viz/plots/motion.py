"""Plots of a motion."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.models.chain import Chain
from morphchain.models.motion import Motion, wanted_wave
from morphchain.viz.plots.style import COLOURS, DIVERGING, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_wave(axes: Axes, chain: Chain, motion: Motion) -> None:
    """Two cycles of a wanted motion: each unit's angle in colour, against time."""
    wave = wanted_wave(motion, chain.topology)
    angles = np.outer(wave, np.exp(2j * np.linspace(0, math.tau, 200))).real / np.abs(wave).max()
    extent = (0, 2 / motion.frequency, chain.units + 0.5, 0.5)
    axes.imshow(
        angles, cmap=DIVERGING, vmin=-1, vmax=1, extent=extent, aspect="auto", interpolation="nearest"
    )
    axes.locator_params(axis="y", integer=True)
    axes.set(xlabel="time (s)", ylabel="unit", title="Wanted angles (red turns left)")


def draw_modes(axes: Axes, chain: Chain, motions: tuple[Motion, ...]) -> None:
    """The growth and the frequency of every small motion, with a line at each wanted frequency."""
    rates = LinearModel.of(chain).modes(motor_matrix(chain))[0]
    for motion in motions:
        axes.axhline(motion.frequency, color=GREY, linestyle=":")
    axes.axvline(0, color=GREY, linewidth=0.8)
    colours = [COLOURS[int(growth > 0)] for growth in rates.real]
    axes.scatter(rates.real, rates.imag / math.tau, c=colours, s=18, zorder=3)
    axes.set_xscale("symlog", linthresh=1)
    axes.set_xlim(right=max(2 * rates.real.max(), 1))
    axes.set(xlabel="growth rate (1/s)", ylabel="frequency (Hz)", title="Small waves (dotted: wanted)")
