"""The limit cycle that saturation makes of a growing wave, by harmonic balance.

Each motor and each dry friction is replaced by its describing function: the first harmonic of its response
to a sine. The shape, size and frequency that then balance every hinge are solved for together.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arrays import Complexes, Floats

SQUARE_WAVE_GAIN = 4 / math.pi
"""The first harmonic of a square wave of height 1: the most that a saturated motor gives."""

# Friction is sampled over half a cycle, since the other half repeats it with the opposite sign.
_PHASES = np.exp(1j * math.tau * (np.arange(16) + 0.5) / 32)
_SMOOTHING = 0.05  # below this fraction of a puck's top speed its friction fades, so the solver has gradients

# The starting guesses of the solver, in turn: the load of the hardest-working motor over its limit, and the
# frequency over that of the small wave. Deeper saturation slows a wave, so later guesses are slower.
_GUESSES = ((1.15, 1.0), (1.25, 0.8), (1.25, 0.5))


class Cycle(NamedTuple):
    """θ = Re(wave · exp(2πi · frequency · t)), in rad and Hz."""

    wave: Complexes
    frequency: float


def overlap(wave: Complexes, other: Complexes) -> float:
    """|u*·v|² / (|u|² |v|²): 1 for waves that differ only in size and phase, and 0 if either is still."""
    sizes = np.vdot(wave, wave).real * np.vdot(other, other).real
    return float(abs(np.vdot(wave, other)) ** 2 / sizes) if sizes else 0.0


def saturation_gain(depth: Floats) -> Floats:
    """The describing function of saturation. `depth` is the command's amplitude over the motor's limit."""
    ratio = 1 / np.maximum(depth, 1.0)
    return (np.arcsin(ratio) + ratio * np.sqrt(1 - ratio**2)) * 2 / math.pi


def friction_torques(model: LinearModel, wave: Complexes) -> Complexes:
    """The first harmonic of the torques, in N·m, that overcome dry friction on the table and in hinges."""
    hardware = model.hardware
    displacements = model.displacements
    velocities = (1j * (displacements @ wave)[..., None] * _PHASES).real
    speeds = np.hypot(*velocities)
    directions = velocities / (np.hypot(speeds, _SMOOTHING * speeds.max(axis=1, keepdims=True)) + 1e-300)
    weight = model.body.masses * hardware.gravity
    forces = hardware.table_friction * weight * 2 * (directions * _PHASES.conj()).mean(axis=-1)
    in_hinges = SQUARE_WAVE_GAIN * model.body.hinge_friction * 1j * wave / (np.abs(wave) + 1e-300)
    return np.tensordot(forces, displacements, 2) + in_hinges


def needed_torques(model: LinearModel, cycle: Cycle) -> Complexes:
    """What the motors must give to keep a `cycle` going, in N·m."""
    passive = model.passive_torques(cycle.wave, 1j * math.tau * cycle.frequency)
    return model.project(passive + friction_torques(model, cycle.wave))


def size_at_load(model: LinearModel, cycle: Cycle, load: float) -> float:
    """The factor on a `cycle` at which its hardest-working motor gives `load` times its limit; 0 if none."""

    def excess(size: float) -> float:
        torques = needed_torques(model, cycle._replace(wave=size * cycle.wave))
        return float((np.abs(torques) - load * model.body.tau_max).max())

    least, most = np.array([1e-6, math.pi]) / np.abs(cycle.wave).max()
    if excess(least) >= 0:
        return 0.0
    return float(most if excess(most) <= 0 else scipy.optimize.brentq(excess, least, most, rtol=1e-6))


def _imbalance(model: LinearModel, motors: Floats, cycle: Cycle) -> Complexes:
    commands = model.commands(motors, cycle.wave, 1j * math.tau * cycle.frequency)
    given = commands * saturation_gain(np.abs(commands) / (model.body.tau_max + 1e-300))
    return model.basis.T @ (needed_torques(model, cycle) - given)


def _balance(model: LinearModel, motors: Floats, guess: Cycle) -> Cycle | None:
    reference = model.basis.T @ guess.wave

    def cycle_of(unknowns: Floats) -> Cycle:
        return Cycle(model.basis @ unknowns[:-1].view(complex), float(unknowns[-1]))

    def residuals(unknowns: Floats) -> Floats:
        cycle = cycle_of(unknowns)
        # Dividing by the size keeps the solver from the rest state. The last equation fixes the phase.
        imbalance = _imbalance(model, motors, cycle) / (model.hardware.tau_max * np.linalg.norm(cycle.wave))
        return np.append(imbalance.view(float), np.vdot(reference, unknowns[:-1].view(complex)).imag)

    start = np.append(reference.view(float), guess.frequency)
    solution = scipy.optimize.least_squares(residuals, start, xtol=1e-6, ftol=1e-4, max_nfev=30)
    cycle = cycle_of(solution.x)
    return cycle if np.abs(solution.fun).max() < 1e-3 and cycle.frequency > 0 else None


def limit_cycle(model: LinearModel, motors: Floats, near: Cycle) -> Cycle | None:
    """The cycle that the gains G = `motors` keep up, sought from the shape and frequency `near`.

    Returns:
        The cycle, or None if the balance has no solution there. Its stability is not checked.
    """
    for load, slowing in _GUESSES:
        guess = near._replace(frequency=slowing * near.frequency)
        size = size_at_load(model, guess, load)
        cycle = _balance(model, motors, guess._replace(wave=size * guess.wave)) if size else None
        # Friction also balances a small cycle, but that is the unstable threshold for starting.
        if cycle and (np.abs(motors @ cycle.wave) > model.body.tau_max).any():
            return cycle
    return None


def least_torque_cycle(model: LinearModel, wanted: Cycle, loss: float) -> Cycle:
    """The cycle near `wanted`, and of the same size, that needs the least torque.

    An uneven wave contains a little of the robot's longest bending modes. Their inertia grows as N⁴, so they
    take most of the torque, and they saturate a few motors long before the others. Tikhonov regularisation
    filters them out.

    Args:
        model: The robot.
        wanted: The cycle to stay near.
        loss: The most by which the `overlap` with `wanted` may fall below 1.
    """
    basis = model.basis
    impedance = basis.T @ model.passive_torques(basis.astype(complex), 1j * math.tau * wanted.frequency)
    _, singular_values, directions = np.linalg.svd(impedance)
    components = directions @ (basis.T @ wanted.wave)
    costs = np.square(singular_values / max(np.median(singular_values), 1e-300))

    def wave_for(weight: float) -> Complexes:
        """The wave that minimises |wave − wanted|² + weight · |torque|²."""
        wave: Complexes = basis @ (directions.conj().T @ (components / (1 + weight * costs)))
        return wave * np.linalg.norm(wanted.wave) / np.linalg.norm(wave)

    def margin(weight: float) -> float:
        return overlap(wave_for(weight), wanted.wave) - (1 - loss)

    if margin(0.0) < 0:  # a jammed hinge alone costs more than the loss
        return wanted._replace(wave=wave_for(0.0))
    weight = 1.0 if margin(1.0) >= 0 else scipy.optimize.brentq(margin, 0.0, 1.0)
    return wanted._replace(wave=wave_for(weight))
