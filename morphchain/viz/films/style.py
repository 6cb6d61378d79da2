"""The colours and proportions of a picture."""

from dataclasses import dataclass
from typing import Self

from morphchain.models.urdf.visuals import COLOURS

Colour = tuple[int, ...]
"""Red, green and blue, from 0 to 255."""

PAINTS: dict[str, Colour] = {name: tuple(round(255 * part) for part in rgb) for name, rgb in COLOURS.items()}
INK = (34, 39, 48)
FAINT = (104, 111, 122)
EDGE = (208, 211, 216)
WHITE = (255, 255, 255)
TRAIL = (226, 122, 10)
GHOST = (70, 130, 200)


def shaded(colour: Colour, light: float) -> Colour:
    """`colour` under more or less `light` than 1."""
    return tuple(min(255, round(light * part)) for part in colour)


@dataclass(frozen=True)
class Style:
    """How a picture is drawn."""

    point: float
    """The unit of text and lines, in pixels."""
    text: bool
    """Whether there is room for text."""
    plain: bool = False
    """No shadows or fine rules, so that a GIF packs small."""
    paper: bool = False
    """For print: a white table with a scale bar, and no rules."""
    numbers: bool = False
    """Whether units are numbered."""
    inset: bool = True
    """Whether a walk has the inset that traces its gait."""
    legend: bool = True
    """Whether the torque scale, the keys and the clock stand under the picture."""
    trail: bool = True
    """Whether the centre of mass and its path are drawn."""

    @classmethod
    def suited_to(cls, size: tuple[int, int], panels: int = 1, **options: bool) -> Self:
        """A point is a pixel in a picture 1280 wide, but never so small that text cannot be read."""
        height = 2 * size[1] / (panels + 1)
        return cls(max(min(size[0] / 1280, height / 480), 0.6), size[0] >= 320 and height >= 160, **options)
