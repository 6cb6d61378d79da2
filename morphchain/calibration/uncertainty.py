"""How well a log pins down each fitted figure.

With S the sensitivity of the logged angles to the unknowns, the covariance is (SᵀS/σ² + the prior)⁻¹. Each
deviation is marginal: it allows for every other unknown moving too. σ² is the scatter about the fit, counted
once for each stretch of related samples. To that is added how far the model's own errors would move the fit.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Floats
from morphchain.calibration.fitting import FINE, TYPICAL, Problem

_DETERMINED = 0.25  # the largest relative deviation of a figure that counts as determined
_NEGLIGIBLE = 0.5  # of TYPICAL: a figure near zero is judged against this instead of itself
LEAST_NOISE = 1e-4  # rad: the model itself is no better
_TABLE_LAW = 0.2  # of table friction's effect on each hinge: real pucks do not slide on one point
_RANK = 2e-3  # the relative error of the sensitivities; a weaker combination of them is no information


@dataclass(frozen=True)
class Estimate:
    """One fitted figure, in SI units."""

    value: float
    """The best fit, which means little unless it is `determined`."""
    uncertainty: float
    """One standard deviation, given the figures that were not fitted."""
    determined: bool
    confounded_with: tuple[str, ...]
    """If it is not determined: the figures that can make up for a change in it."""

    @property
    def remark(self) -> str:
        """The uncertainty, or why there is none to give."""
        if self.determined:
            return f"± {self.uncertainty:.2g}"
        if self.confounded_with:
            return f"NOT DETERMINED: the log cannot tell it from {', '.join(self.confounded_with)}"
        return "NOT DETERMINED: it has too little effect on this log"


def roughness(angles: Floats) -> float:
    """White noise, from fourth differences, in which smooth motion cancels. The largest are left out."""
    sizes = np.sort(np.abs(np.diff(angles, 4, axis=0)).ravel())
    # The lower 95% of a normal variable's sizes have 0.871 of its RMS.
    return float(np.sqrt(np.mean(sizes[: math.ceil(0.95 * len(sizes))] ** 2) / 70) / 0.871)


def _correlation_time(misfit: Floats) -> float:
    """How many samples count as one: the residuals' autocorrelation, summed up to its first zero."""
    power = np.abs(np.fft.rfft(misfit, 2 * len(misfit), axis=0)) ** 2
    lags = np.fft.irfft(power.sum(axis=1))[: len(misfit)]
    positive = np.logical_and.accumulate(lags > 0)
    return float(2 * lags[positive].sum() / lags[0] - 1) if lags[0] > 0 else 1.0


def _repeats(logged: Floats) -> float:
    """For how many rows a typical reading stays the same, as a coarse encoder's does with its error."""
    changes = np.diff(logged, axis=0, prepend=np.inf).T.ravel() != 0
    return float(np.sum(np.bincount(np.cumsum(changes)) ** 2) / logged.size)


def _model_errors(problem: Problem, x: Floats, misfit: Floats, slopes: Floats) -> Iterator[Floats]:
    """Ways in which the model's angles, (T, N), are likely to be off even with the true figures."""
    # The model is about as far from that of no time step as from that of twice its step.
    yield problem.until(math.inf, 2 * FINE).misfit(x) - misfit
    if "table_friction" in problem.names:
        at = problem.names.index("table_friction")
        effect = _TABLE_LAW * x[at] * slopes[:, at].reshape(misfit.shape)
        yield effect / 2
        for hinge in np.eye(misfit.shape[1]):
            yield effect * hinge


def _covariance(problem: Problem, x: Floats, misfit: Floats) -> Floats:
    slopes = problem.sensitivity(x, central=True)
    scatter = np.sum(misfit**2) / max(misfit.size - len(x), 1)
    variance = max(scatter * max(_correlation_time(misfit), _repeats(problem.logged)), LEAST_NOISE**2)
    sizes = np.linalg.norm(slopes, axis=0) + 1e-300
    left, strengths, right = np.linalg.svd(slopes / sizes, full_matrices=False)
    informative = (strengths * (strengths > _RANK))[:, None] * right * sizes * problem.prior
    whitened = np.linalg.inv(informative.T @ informative / variance + np.eye(len(x)))
    covariance = whitened * np.outer(problem.prior, problem.prior)
    shifts = covariance @ (informative / problem.prior).T @ left.T / variance
    for error in _model_errors(problem, x, misfit, slopes):
        covariance = covariance + np.outer(*[shifts @ error.ravel()] * 2)
    return covariance


def estimates(problem: Problem, x: Floats) -> dict[str, Estimate]:
    """Each figure of the best fit `x`, with its uncertainty."""
    covariance = _covariance(problem, x, problem.misfit(x))
    names, hardware = problem.names, problem.hardware(x)
    deviations = np.sqrt(np.diag(covariance))
    sizes = [
        max(value, _NEGLIGIBLE) if name in TYPICAL else 1.0 for name, value in zip(names, x, strict=False)
    ]
    found = {}
    for i, name in enumerate(names):
        value, determined = getattr(hardware, name), bool(deviations[i] <= _DETERMINED * sizes[i])
        links = np.abs(covariance[i]) / (deviations[i] * deviations)
        partners = [other for j, other in enumerate(names) if j != i and links[j] > 0.8 and not determined]
        found[name] = Estimate(
            value, float(deviations[i] * TYPICAL.get(name, value)), determined, tuple(partners)
        )
    return found
