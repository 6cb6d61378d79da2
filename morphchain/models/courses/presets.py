"""The stretches of ground that have a name. Each is drawn from the origin towards +x."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.quantities import parse_length
from morphchain.files.schema import ANY_CASE, Angle, Count, Settings
from morphchain.models.terrain import MAX_POINTS

Length = Annotated[float, BeforeValidator(parse_length)]
_Size = Annotated[Length, Field(ge=0, le=500)]
_Height = Annotated[Length, Field(ge=-10, le=10)]
_Spacing = Annotated[Length, Field(ge=1e-3, le=100)]
_Repeats = Annotated[Count, Field(ge=1, le=1000)]


class Stretch(Settings):
    """A part of a course."""

    lead: _Size = 0.15
    """The length of the level ground before it, in m."""
    side: Annotated[Literal["both", "left", "right"], ANY_CASE] = "both"
    """On which side of the robot the course lies."""

    def line(self) -> Floats:
        """Its points (K, 2) in m, the first at the origin."""
        raise NotImplementedError

    def posts(self) -> Floats:
        """The x, y and radius of each of its posts, (K, 3), in m."""
        return np.zeros((0, 3))


class Flat(Stretch):
    """Level ground."""

    length: _Size = 1.0
    """Its length, in m."""

    def line(self) -> Floats:
        """Its two ends."""
        return np.array([(0, 0), (self.length, 0)])


class Ramp(Stretch):
    """An even slope, in the plane of the tilted table."""

    angle: Angle = math.radians(10)
    """Its angle in the table's plane, in rad. A negative angle goes down."""
    length: _Size = 1.0
    """Its length along the slope, in m."""

    @model_validator(mode="after")
    def _no_overhang(self) -> Self:
        if abs(self.angle) > math.pi / 2:
            raise InputError(f'angle: {self.angle:g} rad is past upright; write degrees as in "20deg"')
        return self

    def line(self) -> Floats:
        """Its foot and its top."""
        return self.length * np.array([(0, 0), (math.cos(self.angle), math.sin(self.angle))])


class Step(Stretch):
    """One upright step."""

    height: _Height = 0.02
    """The height of a step in the table's plane, in m. A negative height goes down."""

    def line(self) -> Floats:
        """Its foot and its edge."""
        return np.array([(0, 0), (0, self.height)])


class Steps(Step):
    """A flight of steps."""

    count: _Repeats = 3
    """The number of steps."""
    width: _Spacing = 0.3
    """The width of each tread, in m."""

    def line(self) -> Floats:
        """The foot and the edge of each."""
        corners = np.arange(2 * self.count)
        return np.column_stack([corners // 2 * self.width, (corners + 1) // 2 * self.height])


class Gap(Stretch):
    """A trench with upright sides."""

    width: _Size = 0.1
    """Its width, in m."""
    depth: Annotated[Length, Field(ge=0, le=10)] = 0.3
    """Its depth, in m."""

    def line(self) -> Floats:
        """Its four corners."""
        depth = self.depth if self.width > 1e-6 else 0
        return np.array([(0, 0), (0, -depth), (self.width, -depth), (self.width, 0)])


class Rough(Stretch):
    """Straight pieces between random heights."""

    height: Annotated[Length, Field(ge=0, le=10)] = 0.03
    """The range of the heights, which are drawn uniformly about 0, in m."""
    length: _Size = 1.0
    """Its length, in m."""
    spacing: _Spacing = 0.1
    """The distance between corners, in m."""
    seed: Annotated[Count, Field(ge=0)] = 0
    """The seed of the random heights."""

    @model_validator(mode="after")
    def _few_enough(self) -> Self:
        most = MAX_POINTS // 2 - 1  # it lies on both sides
        if round(self.length / self.spacing) > most:
            raise InputError(f"spacing: gives over {most:,} pieces; widen it, or shorten the length")
        return self

    def line(self) -> Floats:
        """Its corners. Both ends are on the level."""
        pieces = max(round(self.length / self.spacing), 1)
        heights = np.random.default_rng(self.seed).uniform(-0.5, 0.5, pieces - 1) * self.height
        return np.column_stack([np.linspace(0, self.length, pieces + 1), np.pad(heights, 1)])


class Posts(Stretch):
    """A row of round posts over level ground."""

    radius: Annotated[Length, Field(ge=1e-3, le=10)] = 0.02
    """The radius of each post, in m."""
    count: _Repeats = 3
    """The number of posts."""
    spacing: _Spacing = 0.3
    """The distance between their centres, in m."""
    height: _Height = 0.0
    """The height of their centres above the wall, in m. At 0 they are bumps."""

    def line(self) -> Floats:
        """The ends of the ground beneath them."""
        return np.array([(0, 0), ((self.count - 1) * self.spacing + 2 * self.radius, 0)])

    def posts(self) -> Floats:
        """The x, y and radius of each post in the row."""
        return np.array(
            [(self.radius + index * self.spacing, self.height, self.radius) for index in range(self.count)]
        )


PRESETS: dict[str, type[Stretch]] = {
    kind.__name__.lower(): kind for kind in (Ramp, Step, Steps, Gap, Rough, Posts, Flat)
}


def parameters(kind: type[Stretch]) -> list[str]:
    """The names of a stretch's own parameters, the main one first."""
    return [name for name in kind.model_fields if name not in Stretch.model_fields]
