"""The uncertainty of each fitted parameter.

With J the Jacobian of the logged angles in the unknowns, the covariance is (JᵀJ/σ² + the prior)⁻¹. Each
deviation is marginal: it allows for every other unknown moving too. σ² is the variance of the residuals,
multiplied by their correlation time in samples. The shifts that the model's own errors would cause are added.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morphchain.calibration.joint import JointProblem
from morphchain.calibration.problem import FINE_STEP, POSITIVE, FitProblem, Unknowns
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief

_DETERMINED = 0.25  # the largest relative deviation of a parameter that counts as determined
_NEGLIGIBLE = 0.5  # of its typical size; a parameter near zero is judged against this instead of itself
# The largest deviations of these that count as determined: the spreads assumed of a calibrated robot.
_CALIBRATED = {"encoder_offset": math.radians(0.3), "motor_gain": 0.05}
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
    """Whether the uncertainty is under 25% of the value, or is small beside a usual value.

    For an encoder's offset it must be under 0.3°, and for a motor's gain under 0.05.
    """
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


def residual_variance(problem: FitProblem | JointProblem, residuals: Floats) -> float:
    """σ² in rad²: the variance of the residuals, times the number of samples that are correlated."""
    freedom = max(residuals.size - len(problem.each("prior")), 1)
    correlated = max(_correlation_time(residuals), _repeats(problem.logged))
    return max(float(np.sum(residuals**2)) / freedom * correlated, MIN_NOISE**2)


class Sensitivity(NamedTuple):
    """How one log's readings depend on its unknowns, and the ways in which the model is likely to be off."""

    jacobian: Floats
    model_errors: Floats
    """(ways, T, N) in rad, which remain even with the true parameters."""


def sensitivity(problem: FitProblem, x: Floats) -> Sensitivity:
    """The `Sensitivity` of a log at `x`."""
    residuals = problem.residuals(x)
    jacobian = problem.jacobian(x, residuals, central=True)
    # The integrator is of first order, so its error is about the change from doubling the time step.
    doubled, fine = (problem.until(math.inf, steps * FINE_STEP).residuals(x) for steps in (2, 1))
    errors = [doubled - fine]
    if "table_friction" in problem.unknowns.parameters:
        friction = x * problem.unknowns.pack({"table_friction": 1})
        effect = _TABLE_FRICTION_ERROR * (jacobian @ friction).reshape(residuals.shape)
        errors += [effect / 2, *(effect * hinge for hinge in np.eye(residuals.shape[1]))]
    return Sensitivity(jacobian, np.array(errors))


def _covariance(problem: JointProblem, sensitivities: Sequence[Sensitivity], variance: float) -> Floats:
    jacobian = problem.stacked([each.jacobian for each in sensitivities])
    prior = problem.each("prior")

    norms = np.linalg.norm(jacobian, axis=0) + 1e-300
    left, singular_values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    singular_values[singular_values <= _RANK_TOLERANCE] = 0.0
    informative = singular_values[:, None] * right * norms
    # Inverting in units of the prior keeps the matrix well conditioned.
    whitened = informative * prior
    information = whitened.T @ whitened / variance + np.eye(len(prior))
    covariance = np.linalg.inv(information) * np.outer(prior, prior)

    shift_per_error = covariance @ informative.T @ left.T / variance
    for error in np.concatenate([each.model_errors for each in sensitivities], axis=1):
        shift = shift_per_error @ error.ravel()
        covariance += np.outer(shift, shift)
    return covariance


class Key(NamedTuple):
    """A parameter's `name`, and the `unit` that has it: from 1, or None for the whole robot."""

    name: str
    unit: int | None = None

    def __str__(self) -> str:
        """Its path in a hardware file."""
        return self.name if self.unit is None else f"units.{self.unit}.{self.name}"


def _linearised(unknowns: Unknowns, x: Floats) -> dict[Key, tuple[float, Floats]]:
    """Each parameter's value, and its gradient in x. The units' damping and friction have a mean too."""
    found = {}
    for name, values in unknowns.values(x).items():
        slopes = values if name in POSITIVE else unknowns.typical.get(name, 1.0)
        gradients = np.array([unknowns.pack({name: slopes * entry}) for entry in np.eye(len(values))])
        if name not in _CALIBRATED:
            found[Key(name)] = float(values.mean()), gradients.mean(axis=0)
        if name in unknowns.per_unit:
            found |= {Key(name, at + 1): (float(values[at]), gradients[at]) for at in range(len(values))}
    return found


def _tolerance(unknowns: Unknowns, name: str, value: float) -> float:
    """The largest deviation at which a parameter counts as determined."""
    return _CALIBRATED.get(name) or _DETERMINED * max(value, _NEGLIGIBLE * unknowns.typical.get(name, 0.0))


def _is_partner(key: Key, other: Key, unknowns: Unknowns) -> bool:
    """Whether `other` is an unknown apart from `key`: no mean over the units, and no term of its mean."""
    is_mean = other.unit is None and other.name in unknowns.per_unit
    return other != key and not is_mean and Key(other.name) != key


def estimates(
    problem: JointProblem, x: Floats, sensitivities: Sequence[Sensitivity], variance: float
) -> dict[Key, Estimate]:
    """Each parameter of the best fit `x`, with its uncertainty, given the residuals' `variance` in rad²."""
    robot = problem.robot
    linearised = _linearised(robot, problem.split(x)[0])
    gradients = np.array([gradient for _, gradient in linearised.values()])
    first_log = slice(gradients.shape[1])
    covariance = gradients @ _covariance(problem, sensitivities, variance)[first_log, first_log] @ gradients.T
    deviations = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(deviations, deviations)
    found = {}
    for i, (key, (value, _)) in enumerate(linearised.items()):
        determined = bool(deviations[i] <= _tolerance(robot, key.name, value))
        partners = [
            str(other)
            for other, correlation in zip(linearised, correlations[i], strict=True)
            if abs(correlation) > _CONFOUNDED and _is_partner(key, other, robot)
        ]
        found[key] = Estimate(value, float(deviations[i]), determined, () if determined else tuple(partners))
    return found
