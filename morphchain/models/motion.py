"""A periodic motion that a chain should sustain by itself, with no drive."""

import math
import warnings
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from morphchain.common.arrays import Complexes, Floats
from morphchain.errors import InputError
from morphchain.files.schema import Angle, Number, Settings
from morphchain.models.body import compile_body
from morphchain.models.closure import closed_rates
from morphchain.models.drive import Phase, check_radians
from morphchain.models.hardware import Hardware
from morphchain.models.topology import FEWEST_IN_RING, Topology

MAX_MOTION_UNITS = 120
FEWEST_SHAPES = 3
"""Two shapes can only rock to and fro, which is a standing wave."""
LEAST_CAPTURED = 0.2
"""A movement has no rhythm to imitate if its harmonic holds less than this fraction of its variance."""

_MAX_RETURN = 2.5  # the step from the last shape back to the first, over the longest of the other steps
_MIN_STEPS = 50  # time steps in a cycle
_MIN_UPDATES = 8  # motor updates in a cycle
_MAX_OPENING = 0.02  # the fraction of a ring's wave that may be dropped to close it; `validate` allows 0.05
_WAVE_TOLERANCE = 0.05  # the fraction of a wave by which a rounded wavelength may fail to close


class Motion(Settings):
    """θ_i(t) ∝ amplitudes[i] · cos(2π · frequency · t + phases[i]). Saturation sets the overall size.

    Give one of `wavelength`, `phases` and `shapes`. A task file may name a `log` in their place.

    A motion may have up to 120 units. A cycle must last at least 50 time steps and 8 motor updates. From
    shapes or a log, only one harmonic is learned. If their mean shape is bent, it is dropped with a warning.
    On a ring, at most 2% of the wave may be of a kind that would open the ring, and that part is dropped.

    Learning a motion has its own defaults: a `rate` of 1, 20,000 `epochs` and a `tolerance` of 1e-12. On the
    simulated robot they are 100 epochs and a tolerance of 1e-4.
    """

    frequency: Number = Field(ge=0.001)
    """The frequency, in Hz."""
    wavelength: Number | None = None
    """The wavelength of a travelling wave, as a number of units. Each unit lags the one before it by
    2π / wavelength. A negative wavelength reverses the wave.
    """
    phases: tuple[Phase, ...] | None = None
    """A phase for each unit, in rad. It may exceed 2π."""
    amplitudes: tuple[Annotated[Number, Field(ge=0)], ...] | None = None
    """An amplitude for each unit, relative to the others. By default all are equal."""
    shapes: tuple[tuple[Angle, ...], ...] | None = None
    """One cycle, as every unit's angle in rad at three or more evenly spaced times. Do not repeat the
    first shape at the end. A task file may name a table that has a row for each shape.
    """
    growth: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """How fast the wave grows on the linear model, in 1/s; by default a factor of e in each cycle.

    A faster one starts more surely, but saturation then lowers its frequency more.
    """
    captured: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The fraction of the variance of `shapes`, or of a log, that the harmonic explains. It is computed."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [name for name in ("wavelength", "phases", "shapes") if getattr(self, name) is not None]
        if len(given) != 1:
            found = f"has both {given[0]} and {given[1]}" if given else "does not say how the units move"
            raise InputError(f"{found}; give one of wavelength, phases, shapes and log")
        if self.wavelength is not None and abs(self.wavelength) < 2:
            raise InputError(
                f"wavelength: is {self.wavelength:g}; give a number of units, over 2 in size, such as 4.2"
            )
        check_radians(self.phases or ())
        if self.amplitudes is not None and not any(self.amplitudes):
            raise InputError("amplitudes: none is above 0; give one for each unit, or leave them out")
        if self.shapes is not None:
            vars(self)["captured"] = self._explained_variance()  # the model is frozen once it is checked
        return self

    def _explained_variance(self) -> float:
        assert self.shapes is not None
        if self.amplitudes is not None:
            raise InputError("amplitudes: the shapes give them; remove them")
        if len(self.shapes) < FEWEST_SHAPES:
            raise InputError(f"shapes: has {len(self.shapes)}; a cycle takes at least {FEWEST_SHAPES}")
        if len({len(shape) for shape in self.shapes}) > 1:
            raise InputError("shapes: they differ in length; give each of them one angle for each unit")
        fractions = harmonic_fractions(np.array(self.shapes))
        if not fractions.any():
            raise InputError("shapes: nothing moves once a cycle; give one cycle of shapes that differ")
        if fractions[0] <= 1e-6:
            raise _not_one_cycle(fractions)
        return min(float(fractions[0]), 1.0)


def harmonic_fractions(shapes: Floats) -> Floats:
    """The fraction of the variance of `shapes` (T, N) in each harmonic, from the first on."""
    power = np.square(np.abs(np.fft.rfft(shapes, axis=0)[1:])).sum(axis=1) * 2 / len(shapes) ** 2
    if len(shapes) % 2 == 0:
        power[-1] /= 2  # the highest harmonic has no mirror image
    fractions: Floats = power / power.sum() if power.sum() > 1e-20 else np.zeros_like(power)
    return fractions


def _not_one_cycle(fractions: Floats) -> InputError:
    cycles = int(fractions.argmax()) + 1
    found = f"they seem to show {cycles} cycles" if cycles > 1 else "they show no clear rhythm"
    return InputError(
        f"shapes: {found}, and only {fractions[0]:.0%} of their movement repeats once a cycle; "
        "give exactly one cycle, or give them as a log"
    )


def check_one_cycle(motion: Motion) -> None:
    """Refuse shapes that are not one cycle, and warn if the last does not lead back to the first.

    `Motion` itself does not check this, so that a stored chain opens whatever it was trained on.
    """
    if motion.shapes is None:
        return
    shapes = np.array(motion.shapes)
    fractions = harmonic_fractions(shapes)
    if fractions[0] < max(LEAST_CAPTURED, fractions.max()):
        raise _not_one_cycle(fractions)
    steps = np.linalg.norm(np.diff(shapes, axis=0, append=shapes[:1]), axis=1)
    if steps[-1] > _MAX_RETURN * steps[:-1].max():
        warnings.warn(
            "shapes: the last does not lead back to the first, so they may be more or less than one cycle; "
            "give exactly one cycle, or give them as a log",
            stacklevel=2,
        )


def _first_harmonic(shapes: tuple[tuple[float, ...], ...]) -> Complexes:
    return 2 * np.fft.fft(shapes, axis=0)[1] / len(shapes)


def _as_given(motion: Motion, topology: Topology) -> Complexes:
    units = topology.units
    if motion.shapes is not None:
        return _first_harmonic(motion.shapes)
    phases = np.array(motion.phases or ())
    if motion.wavelength is not None:
        waves = units / motion.wavelength
        phases = -math.tau * (round(waves) if topology.kind == "ring" else waves) * np.arange(units) / units
    amplitudes = np.array(motion.amplitudes or (1.0,))
    return amplitudes / amplitudes.max() * np.exp(1j * phases)


def _closing(wave: Complexes, topology: Topology) -> Complexes:
    """The part of a small wave that keeps every loop closed."""
    body = compile_body(topology, Hardware())
    rest = np.zeros(len(wave))
    return closed_rates(body, rest, wave.real) + 1j * closed_rates(body, rest, wave.imag)


def _opening(motion: Motion, topology: Topology) -> float:
    """The fraction of a motion's mean square that would pull a loop open."""
    wave = _as_given(motion, topology)
    return float(1 - (np.linalg.norm(_closing(wave, topology)) / np.linalg.norm(wave)) ** 2)


def wanted_wave(motion: Motion, topology: Topology) -> Complexes:
    """Each unit's complex amplitude v, with θ = Re(v e^{iωt}). The mean of |v|² is 1."""
    wave = _closing(_as_given(motion, topology), topology)
    return wave * math.sqrt(topology.units) / np.linalg.norm(wave)


def _check_ring(motion: Motion, ring: Topology) -> None:
    units = ring.units
    if units <= FEWEST_IN_RING:
        raise InputError(
            f"units: a ring of {units} carries no travelling wave; use {FEWEST_IN_RING + 1} or more"
        )
    lengths = ", ".join(f"{units / waves:.4g}" for waves in range(2, min((units + 1) // 2, 8)))
    if motion.wavelength is not None:
        waves = units / abs(motion.wavelength)
        if abs(waves - round(waves)) > _WAVE_TOLERANCE:
            raise InputError(
                f"motion.wavelength: {waves:.2f} waves do not close round a ring of {units}; "
                f"choose a wavelength of {lengths}"
            )
    if (opening := _opening(motion, ring)) > _MAX_OPENING:
        raise InputError(
            f"motion: {opening:.0%} of it would pull the ring open, since a ring's hinges can neither all "
            f"bend one way nor carry a single wave round it; try an even wave of wavelength {lengths}"
        )


def check_pace(motion: Motion, hardware: Hardware) -> None:
    """Raise if a motion is too fast for the time step, or for the control loop."""
    fastest = 1 / (_MIN_STEPS * hardware.timestep)
    if motion.frequency > fastest:
        raise InputError(
            f"motion.frequency: {motion.frequency:g} Hz is too fast for a timestep of {hardware.timestep:g} "
            f"s, as a cycle takes {_MIN_STEPS} steps; use at most {fastest:.3g} Hz, or a shorter timestep"
        )
    if 0 < hardware.control_rate < _MIN_UPDATES * motion.frequency:
        raise InputError(
            f"motion.frequency: {motion.frequency:g} Hz is too fast for a control_rate of "
            f"{hardware.control_rate:g} Hz, as a cycle takes {_MIN_UPDATES} updates; lower the frequency"
        )


def check_motion(motion: Motion, topology: Topology, hardware: Hardware) -> None:
    """Raise unless `motion` suits a body of this `topology` on this `hardware`."""
    units = topology.units
    check_pace(motion, hardware)
    if units > MAX_MOTION_UNITS:
        raise InputError(f"units: is {units:,}; a motion takes at most {MAX_MOTION_UNITS}")
    lists = {"phases": motion.phases, "amplitudes": motion.amplitudes}
    lists["shapes[1]"] = motion.shapes[0] if motion.shapes else None
    for name, values in lists.items():
        if values is not None and len(values) != units:
            raise InputError(
                f"motion.{name}: has {len(values)} values; give one for each of the {units} units"
            )
    if topology.kind == "ring":
        _check_ring(motion, topology)
    elif topology.is_constrained and (opening := _opening(motion, topology)) > _MAX_OPENING:
        raise InputError(
            f"motion: {opening:.0%} of it would pull the linkage apart; give phases with which each loop "
            "stays closed, such as those of wavelength = 3 on a honeycomb"
        )
