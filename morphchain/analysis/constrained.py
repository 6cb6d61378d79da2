"""The equilibrium of any body, with its loops closed.

The free hinges f and the multipliers λ, which are the forces in the loops, satisfy

    (K θ − τ + Jᵀ λ)_f = 0        g(θ) = 0

where g is the `closure_error` and J its Jacobian. Newton's method solves them. With no loops they are linear.
"""

import numpy as np
import scipy

from morphchain.common.arrays import Bools, Floats
from morphchain.models.body import Body
from morphchain.models.closure import closure_error, closure_hessian, closure_jacobian

_NEWTON_STEPS = 60  # a solution that exists is found in about ten
_LONGEST_STEP = 0.3  # rad; a longer one can leap to another branch, such as a loop turned inside out
_CONVERGED = 1e-11  # in rad, with the torques counted in units of the largest stiffness
_SINGULAR = 1e-12  # the ratio of singular values under which a direction is undetermined


def constrained_rest(
    body: Body, stiffness: Floats, held: Bools, load: Floats, start: Floats | None = None
) -> Floats:
    """Every hinge's angle in rad, or NaN if there is no single equilibrium.

    Args:
        body: Gives the lengths of the bars.
        stiffness: K, (N, N), in N·m/rad.
        held: Which hinges are held.
        load: A held hinge's angle in rad, and the torque on any other in N·m.
        start: Angles near the solution. By default the held hinges are turned to theirs from rest.
    """
    free = ~held
    scale = np.abs(stiffness).max() or 1.0
    angles = np.zeros(len(load)) if start is None else np.array(start)
    multipliers = np.zeros(len(closure_error(body, angles)))
    for _ in range(_NEWTON_STEPS):
        jacobian = closure_jacobian(body, angles)
        torques = (stiffness @ angles - load) / scale + jacobian.T @ multipliers
        residual = np.concatenate([np.where(held, angles - load, torques), closure_error(body, angles)])
        tangent = stiffness / scale + closure_hessian(body, angles, multipliers)
        system = np.block([[tangent, jacobian.T], [jacobian, np.zeros((len(jacobian), len(jacobian)))]])
        system[: len(held)][held] = np.eye(len(held), len(system))[held]
        # Held hinges may repeat a constraint, which leaves its force undetermined. Least squares bears that.
        step, _, rank, _ = scipy.linalg.lstsq(system, -residual, _SINGULAR, lapack_driver="gelsy")
        if np.abs(residual).max() < _CONVERGED:
            needed = len(held) + (np.linalg.matrix_rank(jacobian[:, free]) if jacobian[:, free].size else 0)
            return np.where(held, load, angles) if rank >= needed else np.full(len(load), np.nan)
        if body.topology.loops:
            step /= max(np.abs(step[: len(held)]).max() / _LONGEST_STEP, 1.0)
        angles += step[: len(held)]
        multipliers += step[len(held) :]
    return np.full(len(load), np.nan)
