"""The settings of a periodic driving torque, as tasks and chain files store them."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from morphchain.errors import InputError
from morphchain.files.schema import ANY_CASE, Angle, Count, Number, Settings

SignalName = Literal["sine", "square", "triangle", "chirp"]
SIGNALS: tuple[str, ...] = get_args(SignalName)


class Drive(Settings):
    """A torque `offset + amplitude · w(2π · frequency · t + phase)` on one unit, with |w| ≤ 1.

    `w` is the named `signal`. If `samples` are given, they are one period of `w` instead: evenly spaced,
    and joined by straight lines. Over the whole run a chirp goes from `frequency` to `end_frequency`, which
    is twice as high by default.

    The torque is external, as in the paper, unless `through_motor` adds it to the motor's limited command.
    """

    unit: Count = Field(default=4, ge=1)
    """The driven unit, from 1."""
    signal: Annotated[SignalName, ANY_CASE] = "sine"
    """"sine", "square", "triangle" or "chirp"."""
    amplitude: Number = Field(default=0.03, ge=0)
    """In N·m."""
    frequency: Number = Field(default=0.25, gt=0)
    """In Hz."""
    offset: Number = 0.0
    """A constant torque, in N·m."""
    phase: Angle = 0.0
    """In rad."""
    end_frequency: Annotated[Number, Field(gt=0)] | None = None
    """Where a chirp ends, in Hz."""
    samples: tuple[Annotated[Number, Field(ge=-1, le=1)], ...] = ()
    """One period of a signal of one's own, from −1 to 1."""
    through_motor: bool = False
    """Whether the motor applies it, within its limit."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.signal != "chirp" and self.end_frequency is not None:
            raise InputError("end_frequency applies to a chirp alone; remove it or choose that signal")
        if len(self.samples) == 1:
            raise InputError("samples needs at least two values; add more, or use offset")
        return self

    @property
    def last_frequency(self) -> float:
        """The frequency at the end of a run, in Hz."""
        return self.end_frequency or self.frequency * (2 if self.signal == "chirp" else 1)

    def updated(self, changes: "Drive | None") -> Self:
        """This drive with the settings given in `changes`. A new signal replaces the old one whole."""
        given = changes.given() if changes else {}
        if given.keys() & {"signal", "samples"}:
            given = {"signal": "sine", "samples": (), "end_frequency": None} | given
        return self.replace(**given)
