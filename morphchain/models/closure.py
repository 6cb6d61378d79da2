"""The constraints on a body's hinge angles: its loops close, and its dependent hinges follow the others.

A ring has three. Each loop gives two, for the gap at the far end of its closing bar, and each dependent hinge
gives one. An open chain has none.
"""

import numpy as np
import scipy

from morphchain.common.arrays import Bools, Complexes, Floats
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.kinematics import along_bars, bar_spans, bar_turns

_CLOSED = 1e-12  # for each hinge, in bar lengths and in radians
_NEWTON_STEPS = 50  # a shape that can close does so in under ten
_PROJECTION_STEPS = 100  # a target that closes takes under twenty; one that does not converges more slowly
_LONGEST_STEP = 0.2  # rad
_UNNAMED_WEIGHT = 1e-3  # only to choose among the shapes that are equally near


def _violations(body: Body, spans: Complexes, turns: Floats, angles: Floats) -> Floats:
    """The constraints along the last axis. They are linear in the bars' spans and turns, and the angles."""
    topology = body.topology
    places = along_bars(topology, spans)
    near, far = topology.bar_pucks[topology.closing_bars].T
    gaps = (places[..., near] + spans[..., topology.closing_bars] - places[..., far]) / body.longest_bar
    behind, ahead = topology.hinge_bars[topology.dependent_hinges].T
    excess = angles[..., topology.dependent_hinges] - (turns[..., ahead] - turns[..., behind])
    return np.concatenate([gaps.real, gaps.imag, excess], axis=-1)


def closure_error(body: Body, angles: Floats) -> Floats:
    """By how much `angles` miss each constraint: a gap in lengths of the longest bar, or an angle in rad."""
    return _violations(body, bar_spans(body, angles), bar_turns(body.topology, angles), angles)


def closure_jacobian(body: Body, angles: Floats) -> Floats:
    """The derivative of `closure_error`, (constraints, N). The hinges can move only in its null space."""
    hinges = np.eye(body.topology.units)
    turns = bar_turns(body.topology, hinges)
    return _violations(body, 1j * bar_spans(body, angles) * turns, turns, hinges).T


def closure_hessian(body: Body, angles: Floats, multipliers: Floats) -> Floats:
    """The second derivative of `multipliers` · `closure_error`: the stiffness of the forces in the loops."""
    topology = body.topology
    # Each bar's span depends on its own turn alone, and its second derivative is minus itself.
    curvatures = np.diag(-bar_spans(body, angles))
    still = np.zeros((topology.bars, topology.bars)), np.zeros((topology.bars, topology.units))
    turns = bar_turns(topology, np.eye(topology.units))
    return (turns * (_violations(body, curvatures, *still) @ multipliers)) @ turns.T


def closed_angles(body: Body, angles: Floats) -> Floats:
    """The angles near these, in rad, that meet the constraints."""
    if not body.topology.is_constrained:
        return angles
    for _ in range(_NEWTON_STEPS):
        error = closure_error(body, angles)
        if np.abs(error).max() < _CLOSED * len(angles):
            return angles
        angles = angles - np.linalg.lstsq(closure_jacobian(body, angles), error)[0]
    unequal = ", or bars whose lengths can close it" if body.hardware.bars else ""
    raise InputError(f"angles: no {body.topology.kind} closes near these; choose smaller ones{unequal}")


def nearest_closed(body: Body, angles: Floats, named: Bools) -> Floats:
    """The closed shape whose `named` hinges are nearest to their `angles`, in rad. The others make way.

    The shape is reached from rest in short steps, as a robot would reach it, so no loop turns inside out.
    """
    weights = np.where(named, 1.0, _UNNAMED_WEIGHT)
    shape = closed_angles(body, np.zeros(len(angles)))
    for _ in range(_PROJECTION_STEPS):
        allowed = scipy.linalg.null_space(closure_jacobian(body, shape))
        wanted = np.where(named, angles - shape, 0.0)
        step = allowed @ np.linalg.lstsq(weights[:, None] * allowed, wanted)[0]
        shape = closed_angles(body, shape + step / max(np.abs(step).max() / _LONGEST_STEP, 1.0))
        if np.abs(step).max() < _CLOSED * len(angles):
            break
    return shape


def closed_rates(body: Body, angles: Floats, rates: Floats) -> Floats:
    """The hinge speeds nearest to `rates` that keep to the constraints."""
    if not (body.topology.is_constrained and rates.any()):
        return rates
    jacobian = closure_jacobian(body, angles)
    opening = jacobian @ rates
    if np.abs(opening).max() < _CLOSED * len(angles):
        return rates
    return rates - np.linalg.lstsq(jacobian, opening)[0]
