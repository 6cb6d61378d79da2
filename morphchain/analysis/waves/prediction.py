"""What a chain should make of its task's motion, worked out with no simulation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.analysis.waves.cycle import SQUARE, Cycle, limit_cycle, overlap, size_at_load
from morphchain.analysis.waves.easing import eased
from morphchain.common.reprs import brief
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.motion import Motion, wanted_wave

# What a motion must meet, in `predict` and in `validate`.
LEAST_OVERLAP = 0.95
FREQUENCY_TOLERANCE = 0.05
LEAST_AMPLITUDE = 0.05
"""In rad RMS over the units. Anything smaller has not left the disturbance that it started from."""

_GIVE = 0.02  # of its overlap, which a wave is first guessed to lose to saturation

# How far the describing functions can be trusted, from random motions that were run on the planar backend.
_FREQUENCY_ERROR = 0.3  # as a share of the shift in frequency from the small wave to the cycle
_STIFFEST = 12.0  # the largest gain times the amplitude, over τ_max; past it, higher harmonics matter


def wanted_cycle(chain: Chain, motion: Motion) -> Cycle:
    """A motion on this chain, with an RMS amplitude of 1 rad."""
    return Cycle(wanted_wave(motion, chain.units, chain.closed), motion.frequency)


def amplitude_of(cycle: Cycle) -> float:
    """The RMS over the units of each one's amplitude, in rad."""
    return float(np.linalg.norm(cycle.wave) / math.sqrt(len(cycle.wave)))


def largest_amplitude(model: LinearModel, wanted: Cycle) -> float:
    """About the most, in rad RMS, that saturated motors can give a wave that still passes for `wanted`."""
    return size_at_load(model, eased(model, wanted, 1 - LEAST_OVERLAP), SQUARE)


def shortfalls(cycle: Cycle, wanted: Cycle) -> tuple[str, ...]:
    """Which of `no start`, `shape` and `frequency` a steady cycle fails by."""
    if amplitude_of(cycle) < LEAST_AMPLITUDE:
        return ("no start",)
    failed = {
        "shape": overlap(cycle.wave, wanted.wave) < LEAST_OVERLAP,
        "frequency": abs(cycle.frequency / wanted.frequency - 1) > FREQUENCY_TOLERANCE,
    }
    return tuple(cause for cause, fails in failed.items() if fails)


@brief("transfers", "causes", "amplitude", "frequency", "overlap", "growth_rate")
@dataclass(frozen=True, eq=False)
class MotionPrediction:
    """The learned wave on the linear model, and the limit cycle that saturation and friction make of it.

    The cycle comes from describing functions. They leave out higher harmonics, which matter in stiff
    chains, and the sticking that can stop a start. So there is no verdict for a stiff chain, where no cycle
    of the wanted shape is found, or where the frequency is missed by less than the method's error. `learn`
    warns if the motors can give under 0.1 rad.
    """

    causes: tuple[str, ...]
    """Why it should fail: `no start` or `frequency`. Empty if it should not, or there is `doubt`."""
    doubt: str
    """Why only a run can tell whether it passes; empty if there is a verdict."""
    amplitude: float
    """Of the cycle, in rad RMS over the units; if none was found, about the most that the motors give."""
    frequency: float
    """Of the cycle, in Hz; NaN if none was found, as is `overlap`."""
    overlap: float
    """Of the cycle with the wanted motion, from 0 to 1."""
    growth_rate: float
    """Of the small wave that is most like the wanted one, in 1/s."""
    linear_frequency: float
    """Of that wave, in Hz."""
    rival_growth_rate: float
    """The largest of any other small motion, in 1/s."""

    @property
    def transfers(self) -> bool | None:
        """Whether the motion should pass `validate`, if no rival takes over; None if there is `doubt`."""
        return None if self.doubt else not self.causes

    @property
    def outgrown(self) -> bool:
        """Whether some other small motion grows, and faster than the wanted one."""
        return self.rival_growth_rate > max(1.001 * self.growth_rate, 0.0)


def predicted_together(verdicts: Iterable[bool | None]) -> bool | None:
    """False if any prediction is to fail, or else None if any cannot tell, or else True."""
    distinct = set(verdicts)
    if False in distinct:
        return False
    return None if None in distinct else True


def _doubt(cycle: Cycle | None, wanted: Cycle, linear_frequency: float, gain: float) -> str:
    """Why the estimate gives no verdict, if so. `gain` is the motors' largest over τ_max, in 1/rad."""
    # The balance has several solutions, so one of another shape does not rule out the wanted one.
    if cycle is None or "shape" in shortfalls(cycle, wanted):
        return "the estimate found no steady cycle near the wanted one"
    if gain * amplitude_of(cycle) > _STIFFEST:
        return "the chain is too stiff for an estimate from one harmonic"
    excess = abs(cycle.frequency - wanted.frequency) - FREQUENCY_TOLERANCE * wanted.frequency
    if 0 < excess < _FREQUENCY_ERROR * abs(cycle.frequency - linear_frequency):
        return "the estimate misses the frequency by less than its own error"
    return ""


def predict_motion(chain: Chain, motion: Motion, hardware: Hardware | None = None) -> MotionPrediction:
    """The prediction for a robot of nominal parts, with `hardware` over the chain's own."""
    model = LinearModel.of(chain, hardware)
    motors = motor_matrix(chain)
    wanted = wanted_cycle(chain, motion)
    rates, waves = model.modes(motors)
    # Many modes of a long non-reciprocal chain look alike, so the frequency counts too.
    detuning = np.abs(rates.imag / (math.tau * wanted.frequency) - 1)
    own = int(np.argmax([overlap(wave, wanted.wave) for wave in waves] - detuning))
    linear_frequency = float(rates[own].imag / math.tau)
    cycle = limit_cycle(model, motors, eased(model, wanted, _GIVE)) if model.hardware.tau_max else None
    if rates.real.max() <= 0 or not model.hardware.tau_max:
        doubt = ""
        causes: tuple[str, ...] = ("no start",)
    else:
        doubt = _doubt(cycle, wanted, linear_frequency, np.abs(motors).max() / model.hardware.tau_max)
        causes = shortfalls(cycle, wanted) if cycle and not doubt else ()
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
