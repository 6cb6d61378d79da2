"""The settings of a periodic driving torque, as tasks and chain files store them."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.quantities import parse_angle
from morphchain.files.schema import ANY_CASE, Angle, Count, Number, Settings

SignalName = Literal["sine", "square", "triangle", "chirp"]
SIGNALS: tuple[str, ...] = get_args(SignalName)

_SEVERAL: dict[str, Any] = {"units": (), "amplitudes": (), "phases": (), "wavelength": None}
"""The settings for several units, each at the value that leaves it off."""

# A wave's phases run on past a turn.
Phase = Annotated[float, BeforeValidator(lambda value: parse_angle(value, 1e6))]


def check_radians(phases: tuple[float, ...]) -> None:
    """Raise if `phases`, which may be of any size, are all whole multiples of 15."""
    if any(phases) and not any(phase % 15 for phase in phases):
        largest = max(phases, key=abs)
        raise InputError(f'phases: look like degrees, but a bare number is radians; write "{largest:g} deg"')


class Drive(Settings):
    """A torque `offset + amplitude · w(2π · frequency · t + phase)`, with |w| ≤ 1, on one unit or several.

    It drives several units if you give any of `units`, `amplitudes`, `phases` and `wavelength`. Those are
    the ones listed in `units`, or else all. An amplitude of 0 means no drive, and a walk then finds its
    period from the motion itself.
    """

    unit: Count = Field(default=4, ge=1)
    """The driven unit, from 1, unless several are driven."""
    signal: Annotated[SignalName, ANY_CASE] = "sine"
    """The waveform w: sine, square, triangle or chirp."""
    amplitude: Number = Field(default=0.03, ge=0)
    """The amplitude in N·m, on the unit that is driven hardest."""
    frequency: Number = Field(default=0.25, gt=0)
    """The frequency in Hz. A cycle must span at least 20 time steps."""
    offset: Number = 0.0
    """A constant torque on each driven unit, in N·m."""
    phase: Angle = 0.0
    """The phase at time 0, in rad."""
    end_frequency: Annotated[Number, Field(gt=0)] | None = None
    """A chirp's frequency at the end of the run, in Hz. By default it is twice the first frequency."""
    samples: tuple[Annotated[Number, Field(ge=-1, le=1)], ...] = ()
    """One period of w, in place of `signal`: evenly spaced, and joined by straight lines."""
    through_motor: bool = False
    """Whether the torque joins the motor's limited command. Otherwise it is external, as in the paper."""
    units: tuple[Annotated[Count, Field(ge=1)], ...] = ()
    """The driven units, from 1, in place of `unit`."""
    amplitudes: tuple[Annotated[Number, Field(ge=0)], ...] = ()
    """An amplitude for each driven unit, in N·m. An `amplitude` that is given too rescales them."""
    phases: tuple[Phase, ...] = ()
    """A phase for each driven unit, which is added to `phase`, in rad."""
    wavelength: Number | None = None
    """The wavelength of a travelling wave, as a number of units. Each unit lags the one before it by
    2π / wavelength. A negative wavelength reverses the wave.
    """

    @model_validator(mode="after")
    def _amplitude_of_the_largest(self) -> Self:
        if self.amplitudes and "amplitude" not in self.model_fields_set:
            vars(self)["amplitude"] = max(self.amplitudes)  # the model is frozen once it is checked
            self.model_fields_set.add("amplitude")
        return self

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: SerializerFunctionWrapHandler) -> Any:
        """A drive of one unit is stored as it always was, so that earlier versions read it."""
        return {name: value for name, value in handler(self).items() if name not in _SEVERAL or value}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.signal != "chirp" and self.end_frequency is not None:
            raise InputError("end_frequency applies to a chirp alone; remove it or choose that signal")
        if len(self.samples) == 1:
            raise InputError("samples needs at least two values; add more, or use offset")
        if self.wavelength is not None and abs(self.wavelength) < 1:
            raise InputError(f"wavelength: is {self.wavelength:g}; give a number of units, of size 1 or more")
        check_radians(self.phases)
        if len(set(self.units)) < len(self.units):
            raise InputError("units: lists a unit twice; remove one")
        if self.units:
            self.driven_units(max(self.units))
        return self

    @property
    def several(self) -> bool:
        """Whether it uses a setting for several units."""
        return any(getattr(self, name) for name in _SEVERAL)

    def driven_units(self, units: int) -> tuple[int, ...]:
        """The units that it drives, counted from 1.

        Args:
            units: The number of units in the chain, N.
        """
        driven = self.units or (tuple(range(1, units + 1)) if self.several else (self.unit,))
        for name in ("amplitudes", "phases"):
            if (count := len(getattr(self, name))) not in (0, len(driven)):
                raise InputError(
                    f"{name}: has {count} values for {len(driven)} driven units; "
                    "give one for each, or list the units to drive"
                )
        return driven

    def pattern(self, units: int) -> dict[int, tuple[float, float]]:
        """For each driven unit, its fraction of `amplitude`, and the rad by which it leads `phase`.

        Args:
            units: The number of units in the chain, N.
        """
        largest = max(self.amplitudes, default=0)
        lag = 2 * math.pi / self.wavelength if self.wavelength else 0.0
        pattern = {}
        for index, unit in enumerate(self.driven_units(units)):
            fraction = self.amplitudes[index] / largest if largest else 1.0
            lead = self.phases[index] if self.phases else 0.0
            pattern[unit] = (fraction, lead - lag * (unit - 1))
        return pattern

    @property
    def last_frequency(self) -> float:
        """The frequency at the end of a run, in Hz."""
        return self.end_frequency or self.frequency * (2 if self.signal == "chirp" else 1)

    def updated(self, changes: "Drive | None") -> Self:
        """This drive with the settings given in `changes`.

        A new signal also clears the old samples and end frequency. New units clear the old amplitudes and
        phases. A new wavelength clears the old phases, and new phases clear the old wavelength.
        """
        given = changes.given() if changes else {}
        return self.replace(**(self._outdated_by(given) | given))

    def _outdated_by(self, given: Mapping[str, Any]) -> dict[str, Any]:
        cleared: dict[str, Any] = {}
        if given.keys() & {"signal", "samples"}:
            cleared |= {"signal": "sine", "samples": (), "end_frequency": None}
        if "unit" in given:
            cleared |= _SEVERAL
        if given.get("units", self.units) != self.units:
            cleared |= {"amplitudes": (), "phases": ()}
        if given.keys() & {"phases", "wavelength"}:
            cleared |= {"phases": (), "wavelength": None}
        return cleared


def acting_drive(drive: Drive | None) -> Drive | None:
    """`drive`, unless it applies no torque."""
    return drive if drive and (drive.amplitude or drive.offset) else None


def drive_by_unit(drive: Drive, units: int) -> Floats:
    """Each unit's amplitude in N·m, phase in rad and offset in N·m, (N, 3). They are 0 if undriven."""
    by_unit = np.zeros((units, 3))
    for unit, (fraction, lead) in drive.pattern(units).items():
        by_unit[unit - 1] = fraction * drive.amplitude, drive.phase + lead, drive.offset
    return by_unit


def drive_notice(drive: Drive, units: int) -> str:
    """What a builder must know: that an exported chain has this drive, and what must apply it."""
    driven = drive.driven_units(units)
    place = f"unit {driven[0]}" if len(driven) == 1 else f"{len(driven)} units"
    terms = []
    if drive.amplitude:
        signal = "sampled" if drive.samples else drive.signal
        terms.append(f"a {signal} wave of up to {drive.amplitude:g} N·m at {drive.frequency:g} Hz")
    if drive.offset:
        terms.append(f"a constant {drive.offset:g} N·m")
    torque = f"{' and '.join(terms)}, on {place}"
    if drive.through_motor:
        return f"The motors must add a drive to their commands, before clipping: {torque}."
    return f"The chain needs an external drive, which its gains and motors do not supply: {torque}."
