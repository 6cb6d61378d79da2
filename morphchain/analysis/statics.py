"""Where one robot rests: the balance of its motors, its skeleton and friction."""

from collections.abc import Iterable, Mapping

import numpy as np

from morphchain.analysis.equilibrium import deflection, unit_array
from morphchain.analysis.stability import is_stable
from morphchain.common.arrays import Bools, Floats
from morphchain.models.chain import REACH, Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions
from morphchain.models.parts import Parts


def commands(chain: Chain, angles: Floats) -> Floats:
    """The torques −Gθ that the motors are asked for, before saturation."""
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(angles, REACH), 2 * REACH + 1)
    return -(chain.gains() * neighbours).sum(axis=1)


def linearised(chain: Chain, parts: Parts, saturated: Bools | None = None) -> Chain:
    """The stiffnesses that this robot has: its own skeletons, and no feedback from `saturated` motors."""
    gains = chain.gains()
    if saturated is not None:
        gains[saturated] = 0.0
    gains[:, REACH] += parts.k_e
    return Chain.from_gains(gains, 0.0)


def saturated_rest(
    chain: Chain, parts: Parts, inputs: Mapping[int, float], drag: Floats | float = 0.0
) -> tuple[Floats, Bools]:
    """The equilibrium with saturation, under the torques `drag`, and the motors at their limit there.

    This is an active-set method that starts from the linear model. A saturated hinge rests at
    (drag ± τ_max)/k_e, so it is held there while the others are solved for again.
    """
    held, angles_held = unit_array(inputs, chain.units, "inputs")
    linear = linearised(chain, parts)
    sides = np.zeros(chain.units)
    for _ in range(100):
        saturated = sides != 0
        stops = (sides * parts.tau_max + drag) / np.maximum(parts.k_e, 1e-12)
        load = np.select([held, saturated], [angles_held, stops], drag)
        angles = deflection(linear, held | saturated, load)
        asked = commands(chain, angles)
        released = saturated & (sides * asked < parts.tau_max * (1 - 1e-9))
        added = ~held & ~saturated & (np.abs(asked) > parts.tau_max)
        if not (released | added).any():
            break
        sides = np.where(added, np.sign(asked), sides * ~released)
    return angles, saturated


def buckles(chain: Chain, parts: Parts, held: Iterable[int], saturated: Bools | None = None) -> bool:
    """Whether the stiffnesses are unstable or singular even without inertia, with the `held` units fixed."""
    return is_stable(linearised(chain, parts, saturated), held) is False


def _sum_beyond(terms: np.ndarray) -> np.ndarray:
    """For each hinge, the sum of `terms` over the pucks beyond it."""
    return np.cumsum(terms[::-1])[::-1][2:]


def sliding_friction(hardware: Hardware, parts: Parts, angles: Floats, rates: Floats) -> Floats:
    """The torque that friction puts on each hinge while the chain creeps through `angles` at `rates`.

    The chain as a whole slides and turns so as to minimise the dissipation Σ μ m g |v|, which is the same
    as balancing the forces on it.
    """
    places = puck_positions(angles, hardware.bar_length) @ [1, 1j]
    places -= places.mean()
    # Each puck's velocity, as a complex number, if the first bar stood still.
    own = np.concatenate([[0, 0], np.cumsum(1j * np.cumsum(rates) * np.diff(places)[1:])])
    limits = hardware.table_friction * hardware.gravity * parts.masses
    # Iteratively reweighted least squares, with weights of m/|v|, converges to the minimum of Σ m |v|.
    weights = np.ones(len(places))
    floor = 1e-3 * np.abs(own).max() + 1e-300
    for _ in range(40):
        arms = places - np.average(places, weights=weights)
        turn = np.sum(weights * (own * arms.conj()).imag) / np.sum(weights * np.abs(arms) ** 2)
        velocities = own - np.average(own, weights=weights) - 1j * turn * arms
        weights = parts.masses * floor / (np.abs(velocities) + floor)
    forces = -limits * velocities / (np.abs(velocities) + floor)
    force = _sum_beyond(forces)
    moment = _sum_beyond(places.conj() * forces)
    return (moment - places[1:-1].conj() * force).imag - hardware.hinge_friction * np.sign(rates)
