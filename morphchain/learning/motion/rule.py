"""The local rule for a motion.

Every hinge is moved through the wanted wave, and unit i measures the torque h_i that holds it there. Then

    δK_ij = −γ_i ⟨h_i θ_j⟩,    γ_i = rate / Σ_j ⟨θ_j²⟩,

over the units j that it senses, where ⟨⟩ is the mean over a cycle. This takes h to zero, where the chain
moves so by itself. Waves and torques are complex amplitudes, for which ⟨h θ⟩ = Re(h θ*) / 2.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.analysis.waves.linear import LinearBody
from morphchain.arrays import Complexes, Floats
from morphchain.models.chain import REACH

OFFSETS = np.arange(-REACH, REACH + 1)


def neighbours_of(wave: Complexes, reach: int, closed: bool) -> Complexes:
    """(N, 5), laid out as `Chain.gains`: what each unit senses of a wave. It is 0 beyond `reach` units."""
    places = np.arange(len(wave))[:, None] + OFFSETS
    exists = closed | ((places >= 0) & (places < len(wave)))
    return wave[places % len(wave)] * (exists & (np.abs(OFFSETS) <= reach))


def local_update(holding: Complexes, neighbours: Complexes, rate: float) -> Floats:
    """The change of each unit's gains, (N, 5), from its own `holding` torque and its `neighbours`' angles."""
    activity = np.sum(np.abs(neighbours) ** 2, axis=1, keepdims=True)
    return -rate * (holding[:, None] * neighbours.conj()).real / np.maximum(activity, 1e-300)


@dataclass(frozen=True, eq=False)
class Lesson:
    """A wave on the linear model: the `passive` torques that it takes, and what the `neighbours` show."""

    body: LinearBody
    passive: Complexes
    neighbours: Complexes

    @classmethod
    def of(cls, body: LinearBody, wave: Complexes, rate: complex, reach: int) -> "Lesson":
        """The lesson of a `wave` at the complex `rate` s = growth + iω, in 1/s."""
        neighbours = neighbours_of(body.sensed(wave, rate), reach, body.closed)
        return cls(body, body.possible(body.passive_torques(wave, rate)), neighbours)

    def holding(self, gains: Floats) -> Complexes:
        """The torque h that holds each unit on the wave, with the motors on these `gains`."""
        return self.body.possible(self.passive + (gains * self.neighbours).sum(axis=1))

    @cached_property
    def _passive_power(self) -> float:
        return max(float(np.vdot(self.passive, self.passive).real), 1e-300)

    def error(self, holding: Complexes) -> float:
        """The mean square of the `holding` torques, as a share of that with the motors off."""
        return float(np.vdot(holding, holding).real) / self._passive_power

    def fixed_point(self, gains: Floats) -> Floats:
        """Where the rule ends from these `gains`, solved directly: the least change that minimises h."""
        units = self.body.units
        sizes = np.maximum(np.linalg.norm(self.neighbours, axis=1, keepdims=True), 1e-150)
        # Column (i, d) is what gains[i, d] adds to h, scaled as γ_i scales that unit's steps.
        effects = self.body.possible(np.repeat(np.eye(units, dtype=complex), len(OFFSETS), axis=1))
        effects = effects * (self.neighbours / sizes).ravel()
        holding = self.holding(gains)
        wanted = -np.concatenate([holding.real, holding.imag])
        change = np.linalg.lstsq(np.vstack([effects.real, effects.imag]), wanted, rcond=1e-6)[0]
        return gains + change.reshape(gains.shape) / sizes * (self.neighbours != 0)
