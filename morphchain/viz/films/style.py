"""The colours and proportions of a picture."""

from dataclasses import dataclass
from typing import Any, Literal, Self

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
FAILED = PAINTS["failed"]  # a hue that neither a torque nor any other mark has

ThemeName = Literal["light", "dark"]


@dataclass(frozen=True)
class Theme:
    """The colours that depend on the background. Torques and marks look the same on any."""

    page: Colour
    """Under legends and insets."""
    ink: Colour
    faint: Colour
    """For lesser text."""
    edge: Colour
    """For the frames and axes of insets."""
    floor: Colour
    table: Colour
    rule: Colour
    wall: Colour
    bar: Colour
    rim: Colour
    """A puck's edge."""
    shadow: Colour


LIGHT = Theme(
    page=WHITE,
    ink=INK,
    faint=FAINT,
    edge=EDGE,
    floor=(222, 226, 232),
    table=PAINTS["table"],
    rule=PAINTS["rule"],
    wall=PAINTS["wall"],
    bar=PAINTS["bar"],
    rim=PAINTS["motor"],
    shadow=(40, 44, 56),
)
DARK = Theme(
    page=(13, 15, 20),
    ink=(232, 235, 240),
    faint=(156, 164, 177),
    edge=(58, 64, 76),
    floor=(8, 9, 12),
    table=(26, 30, 38),
    rule=(72, 80, 96),
    wall=(74, 83, 100),
    bar=(128, 139, 158),
    rim=(112, 122, 140),
    shadow=(0, 0, 0),
)
THEMES: dict[ThemeName, Theme] = {"light": LIGHT, "dark": DARK}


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
    readout: bool | None = None
    """Whether the robot's speed is written; by default only at a wall."""
    plot_speed: bool = False
    """Whether the speed is plotted against time, in place of the inset."""

    @classmethod
    def suited_to(cls, size: tuple[int, int], rows: int = 1, columns: int = 1, **options: Any) -> Self:
        """A point is a pixel in a picture 1280 wide, but never so small that text cannot be read."""
        width = 3 * size[0] / (columns + 2)
        height = 2 * size[1] / (rows + 1)
        return cls(max(min(width / 1280, height / 480), 0.6), width >= 320 and height >= 160, **options)
