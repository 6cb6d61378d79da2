"""The uncertainty of each fitted parameter.

With J the Jacobian of the logged angles in the unknowns, the covariance is (JᵀJ/σ² + the prior)⁻¹. Each
deviation is marginal: it allows for every other unknown moving too. σ² is the variance of the residuals,
multiplied by their correlation time in samples. The shifts that the model's own errors would cause are added.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from morphchain.calibration.problem import FINE_STEP, FitProblem
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief

_DETERMINED = 0.25  # the largest relative deviation of a parameter that counts as determined
_NEGLIGIBLE = 0.5  # of its typical size; a parameter near zero is judged against this instead of itself
_CONFOUNDED = 0.8  # the correlation above which one parameter can stand in for another
MIN_NOISE = 1e-4  # rad: the model itself is no better
_TABLE_FRICTION_ERROR = 0.2  # of its effect on each hinge, since real pucks do not slide on one point
_RANK_TOLERANCE = 2e-3  # the relative error of the Jacobian; smaller singular values count as zero


@brief()
@dataclass(frozen=True)
class Estimate:
    """One fitted parameter, in SI units."""

    value: float
    """The best fit, which means little unless it is `determined`."""
    uncertainty: float
    """One standard deviation, given the parameters that were not fitted."""
    determined: bool
    """Whether the uncertainty is under 25% of the value, or is small beside a usual value."""
    confounded_with: tuple[str, ...]
    """If it is not determined: the parameters that can make up for a change in it."""

    @property
    def remark(self) -> str:
        """The uncertainty, or why there is none to give."""
        if self.determined:
            return f"± {self.uncertainty:.2g}"
        if self.confounded_with:
            return f"NOT DETERMINED: the log cannot tell it from {', '.join(self.confounded_with)}"
        return "NOT DETERMINED: it has too little effect on this log"


def noise_level(angles: Floats) -> float:
    """The RMS of the white noise, from fourth differences, in which smooth motion cancels."""
    sizes = np.sort(np.abs(np.diff(angles, 4, axis=0)).ravel())
    # The largest 5% are left out, as they may be impacts.
    # The lower 95% of a normal variable's sizes have 0.871 of its RMS.
    return float(np.sqrt(np.mean(sizes[: math.ceil(0.95 * len(sizes))] ** 2) / 70) / 0.871)


def _correlation_time(residuals: Floats) -> float:
    """How many samples count as one: the residuals' autocorrelation, summed up to its first zero."""
    power = np.abs(np.fft.rfft(residuals, 2 * len(residuals), axis=0)) ** 2
    lags = np.fft.irfft(power.sum(axis=1))[: len(residuals)]
    positive = np.logical_and.accumulate(lags > 0)
    return float(2 * lags[positive].sum() / lags[0] - 1) if lags[0] > 0 else 1.0


def _repeats(logged: Floats) -> float:
    """For how many rows a typical reading stays the same, as a coarse encoder's does with its error."""
    changes = np.diff(logged, axis=0, prepend=np.inf).T.ravel() != 0
    return float(np.sum(np.bincount(np.cumsum(changes)) ** 2) / logged.size)


def residual_variance(problem: FitProblem, residuals: Floats) -> float:
    """σ² in rad²: the variance of the residuals, times the number of samples that are correlated."""
    freedom = max(residuals.size - len(problem.unknowns.each("prior")), 1)
    correlated = max(_correlation_time(residuals), _repeats(problem.logged))
    return max(float(np.sum(residuals**2)) / freedom * correlated, MIN_NOISE**2)


def _model_errors(problem: FitProblem, x: Floats, residuals: Floats, jacobian: Floats) -> Iterator[Floats]:
    """Ways in which the model's angles, (T, N), are likely to be off even with the true parameters."""
    # The integrator is of first order, so its error is about the change from doubling the time step.
    yield problem.until(math.inf, 2 * FINE_STEP).residuals(x) - residuals
    if "table_friction" in problem.unknowns.parameters:
        at = problem.unknowns.parameters.index("table_friction")
        effect = _TABLE_FRICTION_ERROR * x[at] * jacobian[:, at].reshape(residuals.shape)
        yield effect / 2
        for hinge in np.eye(residuals.shape[1]):
            yield effect * hinge


def _covariance(problem: FitProblem, x: Floats) -> Floats:
    residuals = problem.residuals(x)
    jacobian = problem.jacobian(x, residuals, central=True)
    variance = residual_variance(problem, residuals)
    prior = problem.unknowns.each("prior")

    norms = np.linalg.norm(jacobian, axis=0) + 1e-300
    left, singular_values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    singular_values[singular_values <= _RANK_TOLERANCE] = 0.0
    informative = singular_values[:, None] * right * norms
    # Inverting in units of the prior keeps the matrix well conditioned.
    whitened = informative * prior
    covariance = np.linalg.inv(whitened.T @ whitened / variance + np.eye(len(x))) * np.outer(prior, prior)

    shift_per_error = covariance @ informative.T @ left.T / variance
    for error in _model_errors(problem, x, residuals, jacobian):
        shift = shift_per_error @ error.ravel()
        covariance += np.outer(shift, shift)
    return covariance


def estimates(problem: FitProblem, x: Floats) -> dict[str, Estimate]:
    """Each parameter of the best fit `x`, with its uncertainty."""
    parameters = problem.unknowns.parameters
    hardware = problem.unknowns.hardware(x)
    typical = problem.unknowns.typical
    covariance = _covariance(problem, x)
    deviations = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(deviations, deviations)
    found = {}
    for i, name in enumerate(parameters):
        value = getattr(hardware, name)
        size = max(x[i], _NEGLIGIBLE) if name in typical else 1.0  # a logarithm's deviation is relative
        determined = bool(deviations[i] <= _DETERMINED * size)
        partners = [
            other for j, other in enumerate(parameters) if j != i and abs(correlations[i, j]) > _CONFOUNDED
        ]
        uncertainty = float(deviations[i] * typical.get(name, value))
        found[name] = Estimate(value, uncertainty, determined, () if determined else tuple(partners))
    return found
