"""A prediction of how a chain will perform its task's motion, made without a simulation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.analysis.waves.cycle import (
    SQUARE_WAVE_GAIN,
    Cycle,
    least_torque_cycle,
    limit_cycle,
    overlap,
    size_at_load,
)
from morphchain.common.reprs import brief
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.motion import Motion, wanted_wave

# What a motion must meet, in `predict` and in `validate`.
MIN_OVERLAP = 0.95
FREQUENCY_TOLERANCE = 0.05
MIN_AMPLITUDE = 0.05
"""In rad RMS over the units. Anything smaller has not left the disturbance that it started from."""

_EXPECTED_LOSS = 0.02  # the first guess of how much overlap a wave loses to saturation

# The limits within which describing functions can be trusted. They come from random motions on planar.
_FREQUENCY_ERROR = 0.3  # as a fraction of the shift in frequency from the small wave to the cycle
_MAX_SATURATION = 12.0  # the largest gain times the amplitude, over τ_max; beyond it, higher harmonics matter
_MAX_SWING = math.pi / 2  # rad; a chain that swings further runs into itself


def wanted_cycle(chain: Chain, motion: Motion) -> Cycle:
    """A motion on this chain, with an RMS amplitude of 1 rad."""
    return Cycle(wanted_wave(motion, chain.topology), motion.frequency)


def amplitude_of(cycle: Cycle) -> float:
    """The RMS over the units of each one's amplitude, in rad."""
    return float(np.linalg.norm(cycle.wave) / math.sqrt(len(cycle.wave)))


def largest_amplitude(model: LinearModel, wanted: Cycle) -> float:
    """An estimate of the largest amplitude, in rad RMS, that the motors can give a wave like `wanted`."""
    return size_at_load(model, least_torque_cycle(model, wanted, 1 - MIN_OVERLAP), SQUARE_WAVE_GAIN)


def failed_criteria(cycle: Cycle, wanted: Cycle) -> tuple[str, ...]:
    """Which of `no start`, `shape` and `frequency` a steady cycle fails by."""
    if amplitude_of(cycle) < MIN_AMPLITUDE:
        return ("no start",)
    failed = {
        "shape": overlap(cycle.wave, wanted.wave) < MIN_OVERLAP,
        "frequency": abs(cycle.frequency / wanted.frequency - 1) > FREQUENCY_TOLERANCE,
    }
    return tuple(cause for cause, fails in failed.items() if fails)


@brief("transfers", "causes", "amplitude", "frequency", "overlap", "growth_rate")
@dataclass(frozen=True, eq=False)
class MotionPrediction:
    """The learned wave on the linear model, and the limit cycle that saturation and friction make of it.

    The cycle comes from describing functions (harmonic balance). That method leaves out higher harmonics,
    which matter in stiff chains, and static friction, which can keep a motion from starting. So it gives no
    verdict if the chain is stiff, if a hinge would swing by over 90°, if no cycle of the wanted shape is
    found, or if the method's own error may explain a missed frequency. `learn` warns if the motors
    can give less than 0.1 rad.
    """

    causes: tuple[str, ...]
    """Why it should fail: `no start` or `frequency`. Empty if it should not, or there is `doubt`."""
    doubt: str
    """Why only a run can tell whether it passes; empty if there is a verdict."""
    amplitude: float
    """The cycle's amplitude in rad, as the RMS over the units. If no cycle was found, it is an estimate of
    the largest amplitude that the motors can give."""
    frequency: float
    """The cycle's frequency, in Hz. It is NaN if no cycle was found, and so is `overlap`."""
    overlap: float
    """How closely the cycle's shape matches the wanted motion, from 0 to 1."""
    growth_rate: float
    """The growth rate of the linear mode that is most like the wanted wave, in 1/s."""
    linear_frequency: float
    """The frequency of that mode, in Hz."""
    rival_growth_rate: float
    """The largest growth rate of any other linear mode, in 1/s."""

    @property
    def transfers(self) -> bool | None:
        """Whether the motion should pass `validate`, unless another mode takes over. None on any `doubt`."""
        return None if self.doubt else not self.causes

    @property
    def outgrown(self) -> bool:
        """Whether some other mode grows, and faster than the wanted one."""
        return self.rival_growth_rate > max(1.001 * self.growth_rate, 0.0)


def predicted_together(verdicts: Iterable[bool | None]) -> bool | None:
    """False if any prediction is to fail, or else None if any cannot tell, or else True."""
    distinct = set(verdicts)
    if False in distinct:
        return False
    return None if None in distinct else True


def _why_no_verdict(cycle: Cycle | None, wanted: Cycle, linear_rate: complex, gain: float) -> str:
    """Why the estimate gives no verdict, if so.

    `linear_rate` is the eigenvalue of the mode that is most like the wanted wave, in 1/s. `gain` is the
    motors' largest over τ_max, in 1/rad.
    """
    # The balance has several solutions, so one of another shape does not rule out the wanted one.
    if cycle is None or "shape" in failed_criteria(cycle, wanted):
        return "the estimate found no steady cycle near the wanted one"
    if np.abs(cycle.wave).max() > _MAX_SWING:
        return "the motors would swing the hinges too far for a linear model; a torque_limit prevents that"
    if gain * amplitude_of(cycle) > _MAX_SATURATION:
        return "the chain is too stiff for an estimate from one harmonic"
    excess = abs(cycle.frequency - wanted.frequency) - FREQUENCY_TOLERANCE * wanted.frequency
    # The estimate's error is known only for a cycle that grows out of this mode. Designed ones often do not.
    if excess > 0 and linear_rate.real <= 0:
        return "the estimate misses the frequency, but its error is unknown for this chain"
    if 0 < excess < _FREQUENCY_ERROR * abs(cycle.frequency - linear_rate.imag / math.tau):
        return "the estimate misses the frequency by less than its own error"
    return ""


def predict_motion(chain: Chain, motion: Motion, hardware: Hardware | None = None) -> MotionPrediction:
    """The prediction for the robot that the hardware states, with `hardware` over the chain's own."""
    model = LinearModel.of(chain, hardware)
    motors = motor_matrix(chain, model.body)
    wanted = wanted_cycle(chain, motion)
    rates, waves = model.modes(motors)
    # Many modes of a long non-reciprocal chain look alike, so the frequency counts too.
    detuning = np.abs(rates.imag / (math.tau * wanted.frequency) - 1)
    own = int(np.argmax([overlap(wave, wanted.wave) for wave in waves] - detuning))
    linear_frequency = float(rates[own].imag / math.tau)
    cycle = (
        limit_cycle(model, motors, least_torque_cycle(model, wanted, _EXPECTED_LOSS))
        if model.hardware.tau_max
        else None
    )
    if rates.real.max() <= 0 or not model.hardware.tau_max:
        doubt = ""
        causes: tuple[str, ...] = ("no start",)
    else:
        doubt = _why_no_verdict(cycle, wanted, rates[own], np.abs(motors).max() / model.hardware.tau_max)
        causes = failed_criteria(cycle, wanted) if cycle and not doubt else ()
    return MotionPrediction(
        causes=causes,
        doubt=doubt,
        amplitude=amplitude_of(cycle) if cycle else largest_amplitude(model, wanted),
        frequency=cycle.frequency if cycle else math.nan,
        overlap=overlap(cycle.wave, wanted.wave) if cycle else math.nan,
        growth_rate=float(rates[own].real),
        linear_frequency=linear_frequency,
        rival_growth_rate=float(np.delete(rates.real, own).max(initial=-math.inf)),
    )
