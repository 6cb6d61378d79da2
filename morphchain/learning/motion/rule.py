"""The local rule for a motion.

Every hinge is moved through the wanted wave, and unit i measures the torque h_i that holds it there. Then

    δK_ij = −γ_i ⟨h_i θ_j⟩,    γ_i = rate / Σ_j ⟨θ_j²⟩,

over the units j that it senses, where ⟨⟩ is the mean over a cycle. This takes h to zero, where the chain
makes the wave by itself. It is the normalised least-mean-squares rule. Waves and torques are complex
amplitudes, for which ⟨h θ⟩ = Re(h θ*) / 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arrays import Complexes, Floats
from morphchain.models.topology import Topology


def neighbours_of(wave: Complexes, reach: int, topology: Topology) -> Complexes:
    """What each unit senses of a wave, laid out as `Chain.gains`. It is 0 beyond `reach` units."""
    return wave[topology.neighbours] * topology.within(reach)


def local_update(holding: Complexes, neighbours: Complexes, rate: float) -> Floats:
    """The change of each unit's gains, (N, slots), from what it alone measures in each motion.

    Args:
        holding: Its own holding torque, (motion, N), in N·m.
        neighbours: The angles that it senses, (motion, N, slots), in rad.
        rate: The fraction of its torque that one step would remove, if those angles were all in phase.
    """
    activity = np.sum(np.abs(neighbours) ** 2, axis=(0, 2))
    correlations = (holding[..., None] * neighbours.conj()).real.sum(axis=0)
    return -rate * correlations / np.maximum(activity, 1e-300)[:, None]


@dataclass(frozen=True, eq=False)
class MotionProblem:
    """The waves to learn, on the linear model.

    `passive` holds the torques that each wave needs with the motors off, (motion, N). `neighbours` holds the
    angles that each unit senses in each wave, (motion, N, slots).
    """

    body: LinearModel
    passive: Complexes
    neighbours: Complexes

    @classmethod
    def of(cls, body: LinearModel, waves: Sequence[tuple[Complexes, complex]], reach: int) -> "MotionProblem":
        """The problem of learning some `waves`, each given with its complex rate s = growth + iω, in 1/s."""
        passive = [body.project(body.passive_torques(wave, rate)) for wave, rate in waves]
        neighbours = [
            neighbours_of(body.sensed(wave, rate), reach, body.body.topology) for wave, rate in waves
        ]
        return cls(body, np.array(passive), np.array(neighbours))

    def holding(self, gains: Floats) -> Complexes:
        """The torque h that holds each unit on each wave, (motion, N), with the motors on these `gains`."""
        return self.passive + self.body.project((gains * self.neighbours).sum(axis=2).T).T

    @cached_property
    def _passive_power(self) -> float:
        return max(float(np.vdot(self.passive, self.passive).real), 1e-300)

    def error(self, holding: Complexes) -> float:
        """The mean square of the `holding` torques, as a fraction of that with the motors off."""
        return float(np.vdot(holding, holding).real) / self._passive_power

    def fixed_point(self, gains: Floats) -> Floats:
        """The gains at which the rule ends, solved directly: the smallest change that minimises h."""
        sizes = np.maximum(np.linalg.norm(self.neighbours, axis=(0, 2)), 1e-150)[:, None]
        # Column (i, d) is what gains[i, d] adds to h, scaled as γ_i scales that unit's steps.
        own_rows = self.body.project(
            np.repeat(np.eye(self.body.units, dtype=complex), gains.shape[1], axis=1)
        )
        effects = np.vstack([own_rows * (sensed / sizes).ravel() for sensed in self.neighbours])
        holding = self.holding(gains).ravel()
        wanted = -np.concatenate([holding.real, holding.imag])
        change = np.linalg.lstsq(np.vstack([effects.real, effects.imag]), wanted, rcond=1e-6)[0]
        return gains + change.reshape(gains.shape) / sizes * self.neighbours.any(axis=0)
