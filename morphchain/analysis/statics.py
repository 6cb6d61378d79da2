"""Where one robot rests: the balance of its motors, its skeleton and friction.

Only the failures that a body has at time 0 count here. `Body.at` gives the body of a later time.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from morphchain.analysis.equilibrium import deflection, unit_array
from morphchain.analysis.linear_model import effective_gains
from morphchain.analysis.stability import is_stable
from morphchain.common.arrays import Bools, Floats
from morphchain.models.body import Body
from morphchain.models.chain import Chain
from morphchain.models.kinematics import along_bars, bar_spans, bar_turns
from morphchain.models.topology import REACH

_NO_SKELETON = 1e-12  # N·m/rad; stands for 0, so that a saturated hinge runs far away and is not singular
_ACTIVE_SETS = 100  # the search usually ends within three, but it can cycle
_REWEIGHTINGS = 40  # enough for the friction's torques to settle to about a per cent


def commands(chain: Chain, body: Body, angles: Floats) -> Floats:
    """The torques that the motors would give at these true `angles`, if they did not saturate."""
    readings = angles * ~body.failed("encoder") + body.encoder_offset
    return -body.starting_gain * (chain.gains() * readings[..., body.topology.neighbours]).sum(axis=-1)


def linearised(chain: Chain, body: Body, saturated: Bools | None = None) -> Chain:
    """The stiffnesses that this robot has: its own skeletons, and no feedback from `saturated` motors."""
    gains = effective_gains(chain.gains(), body)
    gains[:, REACH] += body.k_e
    if saturated is not None:
        gains[saturated] = 0.0
        gains[saturated, REACH] = np.maximum(body.k_e[saturated], _NO_SKELETON)
    return Chain.from_gains(gains, 0.0, closed=chain.closed, linkage=chain.linkage)


def saturated_rest(
    chain: Chain, body: Body, inputs: Mapping[int, float], drag: Floats | float = 0.0
) -> tuple[Floats, Bools]:
    """The true angles at equilibrium under the torques `drag`, and the motors at their limit there.

    This is an active-set method that starts from the linear model. A saturated motor is replaced by its
    constant torque, and the hinges are solved for again.
    """
    held, angles_held = unit_array(inputs, chain.units, "inputs")
    jammed = body.failed("jam")
    held |= jammed
    angles_held[jammed] = 0.0
    from_offsets = commands(chain, body, np.zeros(chain.units))
    sides = np.zeros(chain.units)
    for _ in range(_ACTIVE_SETS):
        saturated = sides != 0
        load = np.where(held, angles_held, drag + np.where(saturated, sides * body.tau_max, from_offsets))
        angles = deflection(linearised(chain, body, saturated), held, load, body)
        asked = commands(chain, body, angles)
        released = saturated & (sides * asked < body.tau_max * (1 - 1e-9))
        added = ~held & ~saturated & (np.abs(asked) > body.tau_max)
        if not (released | added).any():
            break
        sides = np.where(added, np.sign(asked), sides * ~released)
    return angles, saturated


def buckles(chain: Chain, body: Body, held: Iterable[int], saturated: Bools | None = None) -> bool:
    """Whether the stiffnesses are unstable or singular even without inertia, with the `held` units fixed."""
    fixed = [*held, *(np.flatnonzero(body.failed("jam")) + 1).tolist()]
    is_loose = saturated is not None and not body.topology.loops and not body.k_e[saturated].all()
    return is_loose or is_stable(linearised(chain, body, saturated), fixed) is False


def sliding_friction(body: Body, angles: Floats, rates: Floats) -> Floats:
    """The torque that friction puts on each hinge while the robot creeps through `angles` at `rates`.

    The robot as a whole slides and turns so as to minimise the dissipation Σ μ m g |v|, which is the same
    as balancing the forces on it. The table's torques are given to the joints of the spanning tree.
    """
    topology = body.topology
    spans = bar_spans(body, angles)
    places = along_bars(topology, spans)
    # Each puck's velocity, as a complex number, if the first bar stood still.
    own = along_bars(topology, 1j * bar_turns(topology, rates) * spans)
    limits = body.hardware.table_friction * body.hardware.gravity * body.masses
    # Iteratively reweighted least squares, with weights of m/|v|, converges to the minimum of Σ m |v|.
    weights = np.ones(len(places))
    floor = 1e-3 * np.abs(own).max() + 1e-300
    for _ in range(_REWEIGHTINGS):
        arms = places - np.average(places, weights=weights)
        turn = np.sum(weights * (own * arms.conj()).imag) / np.sum(weights * np.abs(arms) ** 2)
        velocities = own - np.average(own, weights=weights) - 1j * turn * arms
        weights = body.masses * floor / (np.abs(velocities) + floor)
    forces = -limits * velocities / (np.abs(velocities) + floor)

    # A bar bears the forces on the pucks beyond it, and a joint the torques on the bars beyond it.
    borne = topology.puck_tree.subtree_sums(forces)[topology.bar_pucks[:, 1]]
    borne[topology.closing_bars] = 0.0
    at_joints = topology.joint_signs * topology.bar_tree.subtree_sums((spans.conj() * borne).imag)
    torques = -body.hinge_friction * np.sign(rates)
    torques[topology.joints[1:]] += at_joints[1:]
    return torques
