"""Small waves θ = Re(v e^{st}) of a free robot, about the straight chain or a ring's polygon.

    (s² M + s c + k_e + e^{−sT} G) v = 0

G is the motors' part of K, and T the `loop_lag`. A ring obeys it along the motions that keep it closed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from morphchain.analysis.modes import loop_lag, state_matrix
from morphchain.common.arrays import Complexes, Floats
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.ring import closure_jacobian, ring_headings


def overlap(wave: Complexes, other: Complexes) -> float:
    """|u*·v|² / (|u|² |v|²): 1 for waves that differ only in size and timing, and 0 if either is still."""
    sizes = np.vdot(wave, wave).real * np.vdot(other, other).real
    return float(abs(np.vdot(wave, other)) ** 2 / sizes) if sizes else 0.0


def motor_matrix(chain: Chain) -> Floats:
    """G, the N×N part of K that the motors give, in N·m/rad."""
    return chain.matrix() - chain.k_e * np.eye(chain.units)


@dataclass(frozen=True, eq=False)
class LinearBody:
    """The passive robot, with nominal parts."""

    units: int
    closed: bool
    hardware: Hardware

    @classmethod
    def of(cls, chain: Chain, hardware: Hardware | None = None) -> "LinearBody":
        """The body of a chain, with `hardware` over its own."""
        return cls(chain.units, chain.closed, chain.hardware(hardware))

    @cached_property
    def freedoms(self) -> Floats:
        """Orthonormal columns that span the hinges' possible motions: N of them, or N−3 in a ring."""
        return null_space(closure_jacobian(np.zeros(self.units))) if self.closed else np.eye(self.units)

    @cached_property
    def _puck_motions(self) -> tuple[Complexes, Floats]:
        """Each puck's shift, as x + iy, and its turn, for a radian of each hinge. Momenta stay zero."""
        layout = Chain.uniform(self.units, closed=self.closed)
        headings = ring_headings(np.zeros(self.units)) if self.closed else np.zeros(layout.bars)
        spans = self.hardware.bar_length * np.exp(1j * headings)
        bar_turns = np.tri(layout.bars, self.units, -1)
        before = np.tri(layout.pucks, layout.bars, -1)  # the bars that lead up to each puck
        places = before @ spans
        places -= places.mean()
        shifts = before @ (1j * spans[:, None] * bar_turns)
        shifts -= shifts.mean(axis=0)
        turns = bar_turns[layout.carriers]

        mass = self.hardware.puck_mass
        spin = self.hardware.puck_inertia
        angular_momenta = mass * (places.conj() @ shifts).imag + spin * turns.sum(axis=0)
        recoil = angular_momenta / (mass * np.vdot(places, places).real + spin * layout.pucks)
        return shifts - 1j * np.outer(places, recoil), turns - recoil

    @property
    def shifts(self) -> Floats:
        """(x or y, puck, hinge): how far each puck moves for each hinge, in m/rad."""
        return np.stack([self._puck_motions[0].real, self._puck_motions[0].imag])

    @cached_property
    def _swept(self) -> Floats:
        """What a unit mass, or a unit drag, on every puck is to the hinges."""
        return (self._puck_motions[0].conj().T @ self._puck_motions[0]).real

    @cached_property
    def inertia(self) -> Floats:
        """M, (N, N), in kg·m²."""
        turns = self._puck_motions[1]
        return self.hardware.puck_mass * self._swept + self.hardware.puck_inertia * turns.T @ turns

    @cached_property
    def damping(self) -> Floats:
        """The hinges' damping and the table's viscous drag, (N, N), in N·m·s/rad."""
        return self.hardware.hinge_damping * np.eye(self.units) + self.hardware.table_drag * self._swept

    def possible(self, values: Complexes) -> Complexes:
        """The part of some angles that a ring can take, or of some torques that its bars do not bear."""
        return self.freedoms @ (self.freedoms.T @ values) if self.closed else values

    def passive_torques(self, wave: Complexes, rate: complex) -> Complexes:
        """The torques, in N·m, that move the robot through a `wave` at the complex `rate` s, motors off."""
        return (rate**2 * self.inertia + rate * self.damping) @ wave + self.hardware.k_e * wave

    def sensed(self, wave: Complexes, rate: complex) -> Complexes:
        """The wave as the motors see it, one `loop_lag` late."""
        return wave * np.exp(-rate * loop_lag(self.hardware))

    def modes(self, motors: Floats) -> tuple[Complexes, Complexes]:
        """The eigenvalues s in 1/s, one of each conjugate pair, and their waves as rows, for G = `motors`."""
        basis = self.freedoms
        inertia, damping, motors = (basis.T @ each @ basis for each in (self.inertia, self.damping, motors))
        k_e = np.full(len(inertia), self.hardware.k_e)
        rates, vectors = np.linalg.eig(state_matrix(inertia, damping, k_e, motors, loop_lag(self.hardware)))
        upper = rates.imag >= 0
        return rates[upper].astype(complex), (basis @ vectors[: len(inertia), upper]).T.astype(complex)
