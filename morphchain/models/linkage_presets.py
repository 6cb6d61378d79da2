"""Stars and honeycombs, and the hinges that a linkage has by default.

Stored tasks and chains refer to units by the numbers that this file gives them, so those must never change.
"""

import functools
import math
import re
from collections import defaultdict

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError

MAX_BARS = 600
"""The checks and the linear model of a linkage use dense matrices, which take about a second at this size."""

Bar = tuple[int, int]
Hinge = tuple[int, int, int]
Drawing = tuple[tuple[tuple[float, float], ...], tuple[Bar, ...]]

_MOST_ARMS = 6  # with more, the first pucks of the arms are closer than one bar


def _star(arms: int, bars: int) -> Drawing:
    """Puck 0 is the centre. The first arm points up, and the others follow anticlockwise."""
    if not (3 <= arms <= _MOST_ARMS and bars >= 1):
        raise InputError(f"a star has 3 to {_MOST_ARMS} arms of at least 1 bar; write one such as star:3x4")
    pucks = [(0.0, 0.0)]
    ends = []
    for arm in range(arms):
        heading = math.pi / 2 + math.tau * arm / arms
        for step in range(1, bars + 1):
            ends.append((0 if step == 1 else len(pucks) - 1, len(pucks)))
            pucks.append((step * math.cos(heading), step * math.sin(heading)))
    return tuple(pucks), tuple(ends)


def _honeycomb(cells: list[tuple[int, int]]) -> Drawing:
    """Hexagons that stand on a corner. A cell is its row, and its place along x in half widths."""
    numbers: dict[tuple[int, int], int] = {}
    bars: dict[frozenset[int], Bar] = {}
    # Corners lie on a grid of half widths by half bars, on which equal ones are exactly equal.
    corners = ((0, -2), (1, -1), (1, 1), (0, 2), (-1, 1), (-1, -1))
    for row, column in cells:
        pucks = [numbers.setdefault((column + x, 3 * row + y), len(numbers)) for x, y in corners]
        for ends in zip(pucks, pucks[1:] + pucks[:1], strict=True):
            bars.setdefault(frozenset(ends), ends)
    return tuple((x * math.sqrt(3) / 2, y / 2) for x, y in numbers), tuple(bars.values())


@functools.lru_cache(maxsize=32)
def preset(name: str) -> Drawing:
    """The pucks and the bars of a preset, whose bars have a length of 1."""
    if name == "honeycomb:7":
        return _honeycomb([(0, 1), (0, 3), (1, 0), (1, 2), (1, 4), (2, 1), (2, 3)])
    match = re.fullmatch(r"(star|honeycomb):(\d{1,9})x(\d{1,9})", name)
    if not match:
        raise InputError(
            f"'{name:.40}' is not a preset; write star:ARMSxBARS or honeycomb:ROWSxCOLUMNS, such as star:3x4"
        )
    first, second = int(match[2]), int(match[3])
    if first * second > MAX_BARS:
        raise InputError(f"{name} has more than the {MAX_BARS} bars that a linkage can have; make it smaller")
    if match[1] == "star":
        return _star(first, second)
    if not first * second:
        raise InputError("a honeycomb has at least 1 row of 1 cell; write one such as honeycomb:2x3")
    return _honeycomb([(row, 2 * column + row % 2) for row in range(first) for column in range(second)])


def _faces(pucks: Floats, bars: list[Bar]) -> list[list[Hinge]]:
    """The corners of each face of the drawing, in the order of a walk that keeps the face on its left."""
    around = defaultdict(list)
    for a, b in bars:
        around[a].append(b)
        around[b].append(a)
    for puck, others in around.items():
        others.sort(key=lambda other, puck=puck: np.angle((pucks[other] - pucks[puck]) @ (1, 1j)))  # type: ignore[misc]
    faces = []
    walked = set()
    for a, b in [*bars, *(ends[::-1] for ends in bars)]:
        corners = []
        while (a, b) not in walked:
            walked.add((a, b))
            c = around[b][around[b].index(a) - 1]
            corners.append((a, b, c))
            a, b = b, c
        if corners:
            faces.append(corners)
    return faces


def _area(pucks: Floats, corners: list[Hinge]) -> float:
    """Twice a face's signed area. The outer face's is the least, and is never positive."""
    starts, ends, _ = (pucks @ (1, 1j))[np.array(corners).T]
    return float((starts.conj() * ends).imag.sum())


def _from_lowest(pucks: Floats, corners: list[Hinge]) -> list[Hinge]:
    """A cell's corners, starting from its lowest, or from the leftmost of its lowest."""
    x, y = pucks[[puck for _, puck, _ in corners]].round(9).T
    first = np.lexsort((x, y))[0]
    return corners[first:] + corners[:first]


def default_hinges(pucks: Floats, bars: list[Bar]) -> list[Hinge]:
    """A hinge in each corner of each cell, cell by cell, and then those between the other adjacent bars."""
    faces = _faces(pucks, bars)
    outer = min(faces, key=lambda corners: _area(pucks, corners))
    of_cells = [corner for face in faces if face is not outer for corner in _from_lowest(pucks, face)]
    # The cells' corners already link all the bars of a puck that faces outwards only once.
    outward = np.bincount([puck for _, puck, _ in outer], minlength=len(pucks))
    numbers = {frozenset(ends): bar for bar, ends in enumerate(bars)}

    def bars_of(corner: Hinge) -> tuple[int, int]:
        return numbers[frozenset(corner[:2])], numbers[frozenset(corner[1:])]

    # A hinge along an arm is passed twice, and the way from its lower bar is kept.
    others = sorted((corner for corner in outer if outward[corner[1]] > 1), key=lambda c: (c[1], bars_of(c)))
    hinges: dict[frozenset[int], Hinge] = {}
    for corner in of_cells + others:
        if corner[0] != corner[2]:
            hinges.setdefault(frozenset(bars_of(corner)), corner)
    return list(hinges.values())
