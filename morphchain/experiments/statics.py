"""What the equations of motion say about one robot near a shape, without running them."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from scipy.linalg import companion

from morphchain.analysis.equilibrium import deflection, spread
from morphchain.analysis.stability import MAX_DENSE_VERDICT, is_stable
from morphchain.arrays import Bools, Floats
from morphchain.engine.scene import Scene
from morphchain.models.chain import REACH, Chain
from morphchain.models.kinematics import puck_positions, shape_mass_matrix

NEUTRAL = 1e-6
"""Growth rates under this, in 1/s, are rounding errors."""

_PADE = np.array([1.0, 12.0, 60.0, 120.0])  # exp(−x) ≈ P(−x)/P(x), highest power first


def commands(chain: Chain, angles: Floats) -> Floats:
    """The torques −Gθ that the motors are asked for, before saturation."""
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(angles, REACH), 2 * REACH + 1)
    return -(chain.gains() * neighbours).sum(axis=1)


def linearised(scene: Scene, saturated: Bools | None = None) -> Chain:
    """The stiffnesses that this robot has: its own skeletons, and no feedback from `saturated` motors."""
    gains = scene.chain.gains()
    if saturated is not None:
        gains[saturated] = 0.0
    gains[:, REACH] += scene.parts.k_e
    return Chain.from_gains(gains, 0.0)


def saturated_rest(
    scene: Scene, inputs: Mapping[int, float], drag: Floats | float = 0.0
) -> tuple[Floats, Bools]:
    """The rest next to the linear model's under the torques `drag`, and the motors at their limit there.

    A saturated hinge rests at (drag ± τ_max)/k_e, so it is held there while the others are solved for again.
    """
    held, angles_held = spread(inputs, scene.chain.units, "inputs")
    chain, parts = linearised(scene), scene.parts
    sides = np.zeros(chain.units)
    for _ in range(100):
        saturated = sides != 0
        stops = (sides * parts.tau_max + drag) / np.maximum(parts.k_e, 1e-12)
        angles = deflection(chain, held | saturated, np.select([held, saturated], [angles_held, stops], drag))
        asked = commands(scene.chain, angles)
        released = saturated & (sides * asked < parts.tau_max * (1 - 1e-9))
        added = ~held & ~saturated & (np.abs(asked) > parts.tau_max)
        if not (released | added).any():
            break
        sides = np.where(added, np.sign(asked), sides * ~released)
    return angles, saturated


def growth(scene: Scene, angles: Floats, held: Bools, saturated: Bools | None = None) -> float:
    """The growth rate in 1/s of small motions about `angles`, or NaN if the chain is too long to tell.

        M(θ) θ'' + c θ' + k_e θ + G θ(t − T) = 0

    T is the delay plus half a control period, taken by its third-order Padé approximant.
    """
    if scene.chain.units > MAX_DENSE_VERDICT or not np.isfinite(angles).all():
        return math.nan
    hardware, block = scene.hardware, np.ix_(~held, ~held)
    stiffness, one = linearised(scene, saturated).matrix()[block], np.eye((~held).sum())
    lag = hardware.delay
    if hardware.control_rate:
        lag += max(1 / hardware.control_rate - hardware.timestep, 0.0) / 2
    forces, rows = [stiffness, hardware.hinge_damping * one], []
    if lag > 1e-6:
        # The sensed angles are −θ + 2·(even part of P)/P(Ts) θ, with three states for each hinge.
        skeleton = np.diag(scene.parts.k_e[~held])
        motors = stiffness - skeleton
        forces = [skeleton - motors, forces[1], np.kron(2 * _PADE[1:] * [1, 0, 1], motors)]
        rows = [np.kron(np.hstack([[[1, 0], [0, 0], [0, 0]], companion(_PADE)]), one) / lag]
    with suppress(np.linalg.LinAlgError):
        accelerations = -np.linalg.solve(shape_mass_matrix(angles, hardware)[block], np.hstack(forces))
        motion = np.vstack([np.eye(len(one), accelerations.shape[1], k=len(one)), accelerations, *rows])
        return float(np.linalg.eigvals(motion).real.max())
    return math.nan


def buckles(scene: Scene, held: Bools, saturated: Bools | None = None) -> bool:
    """Whether the stiffnesses are unstable or singular even without inertia."""
    return is_stable(linearised(scene, saturated), (np.flatnonzero(held) + 1).tolist()) is False


def sliding_friction(scene: Scene, angles: Floats, rates: Floats) -> Floats:
    """The torque that friction puts on each hinge while the chain creeps through `angles` at `rates`.

    The chain as a whole slides and turns so as to waste least, Σ μ m g |v|, which balances the forces.
    """
    hardware = scene.hardware
    places = puck_positions(angles, hardware.bar_length) @ [1, 1j]
    places -= places.mean()
    own = np.concatenate([[0, 0], np.cumsum(1j * np.cumsum(rates) * np.diff(places)[1:])])
    limits = hardware.table_friction * hardware.gravity * scene.parts.masses
    weights, floor = np.ones(len(places)), 1e-3 * np.abs(own).max() + 1e-300
    for _ in range(40):
        arms = places - np.average(places, weights=weights)
        turn = np.sum(weights * (own * arms.conj()).imag) / np.sum(weights * np.abs(arms) ** 2)
        velocities = own - np.average(own, weights=weights) - 1j * turn * arms
        weights = scene.parts.masses * floor / (np.abs(velocities) + floor)
    forces = -limits * velocities / (np.abs(velocities) + floor)
    beyond, moments = (np.cumsum(terms[::-1])[::-1][2:] for terms in (forces, places.conj() * forces))
    return (moments - places[1:-1].conj() * beyond).imag - hardware.hinge_friction * np.sign(rates)
