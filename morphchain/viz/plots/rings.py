"""The waves of a ring: which grow, how fast they run, and the k_a that starts each."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from morphchain.analysis.inspection import Inspection
from morphchain.analysis.rings import RingWave
from morphchain.files.text import PathLike
from morphchain.viz.plots.learning import draw_matrix
from morphchain.viz.plots.stability import draw_spectrum
from morphchain.viz.plots.style import COLOURS, GREY, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw_by_number(axes: Axes, waves: list[RingWave], field: str, style: str, label: str = "") -> None:
    values = np.array([getattr(wave, field) for wave in waves], dtype=float)
    axes.plot(
        [wave.number for wave in waves], values, style, markersize=min(6, 200 / len(waves)), label=label
    )
    axes.set(xlabel="wavelengths round the ring", xlim=(1.5, waves[-1].number + 0.5))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def plot_ring_inspection(found: Inspection, path: PathLike) -> None:
    """Save a ring's matrix and its eigenvalues, and each wave's growth, frequency and onset."""
    rows = 2 if found.waves else 1
    with figure(path, (12.0, 4.0 * rows)) as canvas:
        parts = canvas.subfigures(rows, 1, squeeze=False)[:, 0]
        matrix, spectrum = parts[0].subplots(1, 2)
        draw_matrix(matrix, found.chain)
        draw_spectrum(spectrum, found)
        if not found.waves:
            return
        growth, frequency, onset = parts[1].subplots(1, 3)
        _draw_by_number(growth, found.waves, "growth_rate", "o-")
        growth.axhline(0, color=GREY, linewidth=0.8)
        growth.set(ylabel="growth rate (1/s)", title="Growth")
        _draw_by_number(frequency, found.waves, "frequency", "o-", "this ring")
        _draw_by_number(frequency, found.waves, "onset_frequency", "s--", "at onset")
        frequency.set(ylabel="frequency (Hz)", title="Frequency", ylim=(0, None))
        frequency.legend()
        _draw_by_number(onset, found.waves, "onset_k_a", "o-", "onset")
        onset.axhline(abs(found.chain.k_a.mean()), color=COLOURS[1], linestyle=":", label="this ring's mean")
        onset.set(ylabel="|k_a| (N·m/rad)", title="Onset", ylim=(0, None))
        onset.legend()
