"""The URDF of a terrain: one link with many shapes, which PyBullet searches quickly by a bounding tree."""

import math
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from morphchain.models.body import Body
from morphchain.models.terrain import LEVEL_RUN, Terrain
from morphchain.models.urdf.robot import add_shape, numbers, xml_text

_ROUNDING = 1e-3  # m: PyBullet rounds a box's edges by this radius


def _without_seams(points: np.ndarray) -> np.ndarray:
    """The points, as complex numbers, at which a line turns. Each seam drags a little on a sliding puck."""
    points = points[np.append(True, np.diff(points) != 0)]
    steps = np.diff(points)
    turning = np.ones(len(points), bool)
    turning[1:-1] = np.abs(np.angle(steps[1:] / steps[:-1])) > 1e-6
    return points[turning]


def _add_wall(link: Element, terrain: Terrain, body: Body) -> None:
    """A thin slab behind each segment of the line."""
    height = body.puck_height
    thickness = body.radius / 10  # also the most that a slab can stick out beyond a sharp corner
    corners = _without_seams(np.array(terrain.profile) @ (1, 1j))
    # Collisions with a very long shape are inexact, so the level runs grow in stages.
    runs = 2.0 ** np.arange(math.log2(LEVEL_RUN) + 1)
    corners = np.concatenate([corners[0] - runs[::-1], corners, corners[-1] + runs])
    directions = np.diff(corners) / np.abs(np.diff(corners))
    # Slabs that meet almost straight overlap, or their rounded edges would leave a groove.
    straightness = (directions[1:] / directions[:-1]).real.clip(0)
    overlaps = _ROUNDING * np.pad(straightness, 1)
    starts = corners[:-1] - overlaps[:-1] * directions
    ends = corners[1:] + overlaps[1:] * directions
    for start, end, direction in zip(starts, ends, directions, strict=True):
        centre = (start + end) / 2 - 0.5j * thickness * direction
        size = (abs(end - start), thickness, 8 * height)
        slab = add_shape(link, "collision", "box", (centre.real, centre.imag, height), size=size)
        slab[0].set("rpy", numbers(0, 0, np.angle(direction)))


def terrain_urdf(terrain: Terrain, body: Body) -> str:
    """The wall, if the terrain has a line for it, and the posts."""
    robot = Element("robot", name="terrain")
    link = SubElement(robot, "link", name="terrain")
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "mass", value="0")
    SubElement(inertial, "inertia", dict.fromkeys(("ixx", "iyy", "izz", "ixy", "ixz", "iyz"), "0"))
    if terrain.profile:
        _add_wall(link, terrain, body)
    height = body.puck_height
    for x, y, radius in terrain.posts:
        add_shape(link, "collision", "cylinder", (x, y, height), radius=radius, length=8 * height)
    return xml_text(robot)
