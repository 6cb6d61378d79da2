"""What a gait search looks for."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from morphchain.errors import InputError
from morphchain.files.schema import ANY_CASE, Count, Number, Settings


class Search(Settings):
    """The goal, the limits and the effort of a gait search.

    **Robots.** The search uses domain randomisation. Each robot is the nominal hardware with `puck_mass`,
    `hinge_damping`, `k_e`, `tau_max` and the hinge, table and wall friction drawn uniformly within
    ± `variation`. The `ranges` of `optimize` replace or add to these.

    **Fitness.** One walk scores w / max(2u, 1). Here w is the velocity, or the inverse cost of transport
    with the velocity's sign. The unsteadiness u is the largest of `repeat_error`, the relative spread and the
    inverse travel, each divided by its limit for a steady gait. A blow-up scores 0. On terrain a walk scores
    its progress, and a crossing earns a bonus for a short time or a low cost. A design's fitness is its mean
    score over the robots; for cost the mean is harmonic, which averages the costs themselves. With `ranges`,
    the generations walk on robots from the ends of those ranges. The worst quarter of the robots then
    decides, and each robot on which the gait fails lowers the fitness more.

    **Method.** CMA-ES starts from the best of the starting design and eight populations of random ones. Each
    generation walks on newly drawn robots. Hopeless designs are stopped early: all walk on the first robot,
    and only the better half goes on each time that the robots are doubled. Sixteen finalists then walk again,
    on up to four times the robots and for four times the cycles. PyBullet walks only the best of those, on
    robots from a separate random stream, so its verdict plays no part in the choice.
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
    """The largest torque in N·m, offset included; by default the starting drive's, or the motor's limit."""
    min_frequency: Number = Field(default=0.1, gt=0)
    """The drive's lowest frequency, in Hz. If it is not given, it follows the robot's unit of time."""
    max_frequency: Number = Field(default=1.0, gt=0)
    """The drive's highest frequency, in Hz. If it is not given, it follows the robot's unit of time."""
    stiffness: Number = Field(default=0.0, ge=0, le=1e3)
    """How far each stiffness may move, in N·m/rad."""
    generations: Count = Field(default=40, ge=1, le=100_000)
    """Generations of CMA-ES."""
    population: Count = Field(default=24, ge=4, le=1000)
    """Designs in a generation."""
    robots: Count = Field(default=4, ge=1, le=100)
    """Randomised robots that a generation's best designs walk on; with `ranges`, at least four."""
    variation: Number = Field(default=0.1, ge=0, le=0.5)
    """The robots' parameters vary by ± this fraction."""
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
