"""How an exported robot looks. It is made of primitives, so its file needs no meshes."""

from typing import NamedTuple

from morphchain.models.body import Body

COLOURS = {
    "puck": (0.84, 0.30, 0.24),
    "end": (0.62, 0.65, 0.69),
    "bar": (0.27, 0.31, 0.38),
    "motor": (0.21, 0.24, 0.30),
    "axle": (0.80, 0.82, 0.85),
    "object": (0.56, 0.36, 0.72),
    "held": (0.98, 0.76, 0.12),
    "driven": (0.00, 0.66, 0.47),
    "failed": (0.91, 0.12, 0.63),
    "clamp": (0.66, 0.47, 0.27),
    "table": (0.96, 0.96, 0.96),
    "rule": (0.70, 0.71, 0.72),
    "wall": (0.33, 0.37, 0.43),
}
"""Red, green and blue from 0 to 1. Films and the live window use them too."""


class Visual(NamedTuple):
    """A shape that is only seen, in the frame of its link. It has no mass, and nothing collides with it."""

    colour: str
    centre: tuple[float, float, float]
    size: tuple[float, ...]
    """An upright cylinder's radius and height, or a box's three sides, in m."""

    @property
    def is_box(self) -> bool:
        """Whether it is a box, and not a cylinder."""
        return len(self.size) == 3


def _disc(colour: str, x: float, radius: float, bottom: float, top: float) -> Visual:
    return Visual(colour, (x, 0, (bottom + top) / 2), (radius, top - bottom))


def bar_visuals(bar: int, pucks: dict[float, bool], body: Body) -> list[Visual]:
    """The shapes of a bar, of the pucks that it carries, and of their motors.

    Args:
        bar: The bar's index, from 0.
        pucks: Whether each puck has a motor, by the puck's place along the bar in m.
        body: The robot.
    """
    length = float(body.lengths[bar])
    radius = body.radius
    height = body.puck_height
    level = (2.4 + 0.8 * (bar % 2)) * height  # neighbours pass over each other
    shapes = [Visual("axle", (length / 2, 0, level), (length, 2 * body.bar_half_width, 0.7 * height))]
    for x, has_motor in pucks.items():
        shapes += [
            _disc("motor", x, radius, 0.1 * height, 1.4 * height),
            _disc("motor", x, (0.4 if has_motor else 0.28) * radius, 1.7 * height, 4 * height),
            _disc("axle", x, 0.15 * radius, 4 * height, 4.4 * height),
            # PyBullet paints a whole link in the colour of its last visual.
            _disc("puck" if has_motor else "end", x, 0.92 * radius, 1.4 * height, 1.7 * height),
        ]
    return shapes
