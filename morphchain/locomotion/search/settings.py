"""What a gait search looks for."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from morphchain.errors import InputError
from morphchain.files.schema import ANY_CASE, Count, Number, Settings

SIGNS = {"left": -1, "right": 1}
"""Of the velocity along x, in each direction."""


class Search(Settings):
    """The goal, the limits and the effort of a gait search.

    A robot is the nominal hardware with `puck_mass`, `hinge_damping`, `k_e`, `tau_max` and the hinge, table
    and wall friction each drawn uniformly within ± `variation`. A design's merit is the mean over robots of
    w / max(2u, 1). Here w is the velocity, or the inverse cost of transport with the velocity's sign. u is
    the largest of `repeat_error`, the relative spread and the inverse travel, each over its limit for a
    steady gait. A blow-up counts as 0. For cost the mean is harmonic, which averages the costs themselves.
    On terrain, designs rank by progress, and those that cross by their time or their cost.

    CMA-ES starts from the best of the starting design and eight populations of random ones. Each generation
    walks on newly drawn robots. The ten best winners, CMA-ES's mean and the two starting points then walk
    again, on three times the robots and for four times the cycles. PyBullet walks only the best of those,
    so its verdict chooses nothing, and its robots come from a separate random stream.
    """

    objective: Annotated[Literal["speed", "cost"], ANY_CASE] = "speed"
    """speed, or cost (of transport)."""
    direction: Annotated[Literal["any", "left", "right"], ANY_CASE] = "any"
    """any, left (towards −x) or right."""
    signal: Annotated[Literal["free", "sine", "square", "triangle"], ANY_CASE] = "free"
    """free (any waveform), sine, square or triangle."""
    knots: Count = Field(default=8, ge=2, le=64)
    """Points in a period of a free waveform."""
    peak_torque: Annotated[Number, Field(gt=0, le=1e3)] | None = None
    """In N·m, offset included; by default that of the starting drive, or the motor's limit."""
    min_frequency: Number = Field(default=0.1, ge=0.01)
    """Of the drive, in Hz."""
    max_frequency: Number = Field(default=1.0, ge=0.01)
    """Of the drive, in Hz."""
    stiffness: Number = Field(default=0.0, ge=0, le=1e3)
    """How far each stiffness may move, in N·m/rad."""
    generations: Count = Field(default=40, ge=1, le=100_000)
    """Of CMA-ES."""
    population: Count = Field(default=24, ge=4, le=1000)
    """Designs in a generation."""
    robots: Count = Field(default=4, ge=1, le=100)
    """Randomised robots that each design walks on."""
    variation: Number = Field(default=0.1, ge=0, le=0.5)
    """The robots' figures vary by ± this share."""
    trials: Count = Field(default=8, ge=1, le=1000)
    """Fresh robots that confirm the winner in PyBullet."""
    cycles: Count = Field(default=10, ge=2, le=1000)
    """Cycles to measure in each walk."""
    warmup: Count = Field(default=2, ge=0, le=1000)
    """Cycles before those, which are not measured."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_frequency > self.max_frequency:
            raise InputError(
                f"min_frequency {self.min_frequency:g} Hz is above max_frequency {self.max_frequency:g} Hz; "
                "change one of them"
            )
        return self
