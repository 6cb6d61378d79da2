"""Stability without inertia: θ' = −Kθ is stable if every eigenvalue of K has a positive real part."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from morphchain.analysis.equilibrium import unit_array
from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arguments import checked
from morphchain.common.arrays import Bools, Complexes, Floats
from morphchain.errors import InputError
from morphchain.models.body import compile_body
from morphchain.models.chain import Chain
from morphchain.models.hardware import uniform_hardware
from morphchain.models.sources import ChainLike, as_chain
from morphchain.models.topology import REACH

MAX_DENSE = 2048
"""The longest chain whose eigenvalues are computed on request."""
MAX_DENSE_VERDICT = 300
"""The longest chain for which `is_stable` falls back on eigenvalues."""


class _Bands(NamedTuple):
    """A banded matrix. `upper[d - 1]` and `lower[d - 1]` lie d places off the diagonal."""

    diagonal: Floats
    upper: list[Floats]
    lower: list[Floats]


def free_units(chain: Chain, held: Iterable[int]) -> Bools:
    """A mask of the units that are not among the `held`, which count from 1."""
    return ~unit_array(dict.fromkeys(held, 0.0), chain.units, "held")[0]


def _bands(chain: Chain, free: Bools) -> _Bands:
    """K's diagonal, upper and lower bands, with each held unit decoupled and made stable."""
    upper = []
    lower = []
    for d, (even, odd) in enumerate(((chain.k_p, chain.k_a), (chain.k_pp, chain.k_aa)), 1):
        kept = free[:-d] & free[d:]
        upper.append((even - odd) * kept)
        lower.append((even + odd) * kept)
    return _Bands(np.where(free, chain.k_o + chain.k_e, 1.0), upper, lower)


def _balanced(bands: _Bands, sweeps: int = 12) -> _Bands:
    """A diagonally similar matrix that is closer to normal, and so has better conditioned eigenvalues.

    A chain that passes signals one way has eigenvalues whose condition grows exponentially with N. Scaling
    everything beyond one bond by the factor that minimises the Frobenius norm removes that; for
    nearest neighbours it makes |K_ij| = |K_ji| in one sweep.
    """
    upper = [band.copy() for band in bands.upper]
    lower = [band.copy() for band in bands.lower]
    if not (upper[1].any() or lower[1].any()):
        size = np.sqrt(np.abs(upper[0] * lower[0]))
        upper[0] = np.sign(upper[0]) * size
        lower[0] = np.sign(lower[0]) * size
        return _Bands(bands.diagonal, upper, lower)
    for sweep in range(2 * sweeps):
        # The sum of squares of the entries that span each bond, above the diagonal and below it.
        up = upper[0] ** 2 + np.convolve(upper[1] ** 2, [1, 1])
        down = lower[0] ** 2 + np.convolve(lower[1] ** 2, [1, 1])
        floor = 1e-12 * (up + down) + 1e-300
        factor = ((down + floor) / (up + floor)) ** 0.25
        # Neighbouring bonds share an entry, so they take turns.
        factor[sweep % 2 :: 2] = 1.0
        for d, across in enumerate((factor, factor[:-1] * factor[1:])):
            upper[d] *= across
            lower[d] /= across
    return _Bands(bands.diagonal, upper, lower)


def _spectrum(bands: _Bands, free: Bools) -> Complexes:
    diagonal, upper, lower = bands
    matrix = np.diag(diagonal)
    index = np.arange(len(diagonal))
    for d in range(1, REACH + 1):
        matrix[index[:-d], index[d:]] = upper[d - 1]
        matrix[index[d:], index[:-d]] = lower[d - 1]
    return np.sort(np.linalg.eigvals(matrix[np.ix_(free, free)]).astype(np.complex128))


def _dense_spectrum(chain: Chain, free: Bools) -> Complexes:
    """For a ring or a linkage: K is taken along the motions that keep its loops closed, at rest."""
    model = LinearModel(compile_body(chain.topology, uniform_hardware(chain.hardware())), free=free)
    return np.sort(np.linalg.eigvals(model.reduce(chain.matrix())).astype(np.complex128))


@checked
def eigenvalues(chain: ChainLike, held: Iterable[int] = ()) -> Complexes:
    """The eigenvalues of the stiffness matrix K. Without inertia, positive real parts mean stability.

    Those of a long non-reciprocal chain are ill-conditioned, and a plain dense solver can get their sign
    wrong. So K is first rescaled, bond by bond, to a similar matrix that is closer to normal. With second
    neighbours that only reduces the problem, so treat the eigenvalues of long `aa` chains with care.

    `learn` first tries tests of stability that take linear time. If none decides, it computes eigenvalues
    up to 300 units, and beyond that says that stability was not determined.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        held: Units (from 1) that are held, and so left out of K.

    Returns:
        Complex stiffnesses in N·m/rad, by rising real part. A ring has N−3, less those held: K is taken
        along the motions that keep it closed. So is that of a linkage with loops.
    """
    chain = as_chain(chain)
    if chain.units > MAX_DENSE:
        raise InputError(f"eigenvalues are computed for up to {MAX_DENSE} units; this has {chain.units}")
    free = free_units(chain, held)
    if chain.topology.kind != "chain":
        return _dense_spectrum(chain, free)
    return _spectrum(_balanced(_bands(chain, free)), free)


def _symmetric_part_is_positive(bands: _Bands) -> bool:
    diagonal, upper, lower = bands
    packed = np.zeros((REACH + 1, len(diagonal)))
    packed[0] = diagonal
    for d in range(1, REACH + 1):
        packed[d, :-d] = (upper[d - 1] + lower[d - 1]) / 2
    # A Cholesky factor exists only if the matrix is positive definite.
    _, failed = scipy.linalg.lapack.dpbtrf(packed, lower=1)
    return not failed


def _determinant_is_positive(bands: _Bands) -> bool:
    diagonal, upper, lower = bands
    packed = np.zeros((3 * REACH + 1, len(diagonal)))
    packed[2 * REACH] = diagonal
    for d in range(1, REACH + 1):
        packed[2 * REACH - d, d:] = upper[d - 1]
        packed[2 * REACH + d, :-d] = lower[d - 1]
    factors, pivots, singular = scipy.linalg.lapack.dgbtrf(packed, REACH, REACH)
    # Each negative pivot and each exchange of rows changes the sign.
    flips = np.sum(factors[2 * REACH] < 0) + np.sum(pivots != np.arange(len(diagonal)))
    return not singular and bool(flips % 2 == 0)


def gershgorin_discs(chain: Chain) -> tuple[Floats, Floats]:
    """Each row's centre K_ii and radius Σ|K_ij|. Every eigenvalue lies in one of these discs."""
    return chain.k_o + chain.k_e, np.abs(np.delete(chain.gains(), REACH, axis=1)).sum(axis=1)


def is_stable(chain: Chain, held: Iterable[int] = ()) -> bool | None:
    """Whether K is stable with the `held` units fixed; None if that would take a large dense matrix.

    Tests in linear time come first. A positive definite symmetric part or discs in the right half-plane
    prove stability. A determinant or trace that is not positive proves the opposite, and so does
    a symmetric matrix that is not positive definite.
    """
    free = free_units(chain, held)
    if chain.topology.kind != "chain":
        is_small = chain.units <= MAX_DENSE_VERDICT
        return bool((_dense_spectrum(chain, free).real > 0).all()) if is_small else None
    bands = _bands(chain, free)
    if _symmetric_part_is_positive(bands):
        return True
    centres, radii = gershgorin_discs(chain)
    if np.all((centres > radii)[free]):
        return True
    bands = _balanced(bands)
    if _symmetric_part_is_positive(bands):
        return True
    symmetric = all(np.array_equal(*pair) for pair in zip(bands.upper, bands.lower, strict=True))
    if symmetric or centres[free].sum() <= 0 or not _determinant_is_positive(bands):
        return False
    return bool(_spectrum(bands, free)[0].real > 0) if chain.units <= MAX_DENSE_VERDICT else None
