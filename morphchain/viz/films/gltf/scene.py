"""A run as a glTF scene: the table with its wall, the robot, and a camera that follows as in a film.

Lengths are in m. The node `table` holds all else, in the run's own x and y, with z away from the table.
It turns them into glTF's axes, where y is up, and slopes by the table's tilt.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.output import atomic_path
from morphchain.files.text import PathLike
from morphchain.viz.films.cameras import CameraName, TopCamera, camera_named
from morphchain.viz.films.canvas import rectangle
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.gltf.document import Document, turns
from morphchain.viz.films.gltf.meshes import cylinder, joined, prism
from morphchain.viz.films.gltf.robot import RobotModel
from morphchain.viz.films.scenery import Obstacles, multiples, spacings
from morphchain.viz.films.shooting import plan_views
from morphchain.viz.films.solids import PUCK_HEIGHT
from morphchain.viz.films.style import Theme

MAX_PUCK_FRAMES = 1_000_000
"""The most keyframes × pucks, which gives a chain a file of about 65 MB."""

_PICTURE = (1280, 720)  # pixels, in which the camera's views are planned
_STAGE = np.array([0.1, 0.15, 0.9, 0.85]) * np.tile(_PICTURE, 2)
_MOST_RULES = 500  # along each side
# In puck radii.
_WALL_THICKNESS = 2.5
_RULE_SPACING = 3.0  # at least
_RULE_HALF_WIDTH = 0.025
_RULE_HEIGHT = 0.01


def _check_size(footage: Footage) -> None:
    frames = len(footage.times)
    pucks = footage.plays[0].run.positions.shape[1]
    if frames > (most := MAX_PUCK_FRAMES // pucks):
        raise InputError(
            f"the glTF would have {frames:,} keyframes, and the limit for {pucks:,} pucks is {most:,}; "
            "lower the fps, raise the speed, or give a start and an end"
        )


def _add_scenery(document: Document, table: int, footage: Footage, theme: Theme) -> None:
    """The table's top with its rules, the wall and the posts."""
    scene = footage.scenes[0]
    radius = scene.hardware.puck_radius
    box = footage.table_edges(0, _WALL_THICKNESS * radius)
    left, low, right, high = box.tolist()
    step = spacings(max(_RULE_SPACING * radius, (box[2:] - box[:2]).max() / _MOST_RULES))[0]
    half = _RULE_HALF_WIDTH * radius
    rules = [rectangle(x - half, low, x + half, high) for x in multiples(step, left + half, right - half)]
    rules += [rectangle(left, y - half, right, y + half) for y in multiples(step, low + half, high - half)]
    height = PUCK_HEIGHT * radius
    obstacles = Obstacles(scene)
    solids = {
        "top": ([prism(rectangle(*box), -radius, 0)], theme.table),
        f"rules, {step:g} m apart": ([prism(rule, 0, _RULE_HEIGHT * radius) for rule in rules], theme.rule),
        "wall": ([prism(outline, 0, height) for outline in obstacles.wall_in(box)], theme.wall),
        "posts": ([cylinder(size, 0, height, (x, y)) for x, y, size in obstacles.posts_in(box)], theme.wall),
    }
    for name, (meshes, colour) in solids.items():
        if meshes:
            document.node(name, table, mesh=document.mesh(name, (joined(meshes), colour)))


def _add_camera(document: Document, table: int, camera: TopCamera, views: Floats) -> None:
    eyes = np.array([camera.eye(*view) for view in views.tolist()])
    heights = eyes[:, 2]
    lens = document.camera(camera.field, _PICTURE[0] / _PICTURE[1], 0.1 * heights.min(), 100 * heights.max())
    rotation = Rotation.from_matrix(camera.axes.T).as_quat()
    document.node("camera", table, camera=lens, translation=eyes, rotation=rotation)


def write_gltf(
    footage: Footage,
    path: PathLike,
    *,
    fps: float,
    speed: float,
    camera: CameraName,
    zoom: float,
    theme: Theme,
    progress: Callable[[int, int], None] | None,
) -> None:
    """Write the `footage` of one run to a `.glb` file. The other arguments are as for `film`."""
    _check_size(footage)
    count = len(footage.times)
    document = Document(np.arange(count) / fps)
    shots = []
    for frame in range(count):
        shots.append(footage.shot(0, frame))
        if progress:
            progress(frame + 1, count)
    tilts = np.array([shot.tilt for shot in shots])
    table = document.node("table", None, stepped=True, rotation=turns(0, tilts - math.pi / 2))
    _add_scenery(document, table, footage, theme)
    RobotModel(document, table, footage.scenes[0], shots, theme).add(
        footage.torques(0) / (footage.limit or 1)
    )
    lens = camera_named(camera)(footage.scenes[0], _PICTURE, _STAGE)
    _add_camera(
        document, table, lens, plan_views(footage, [lens], _PICTURE, fps=fps, speed=speed, zoom=zoom)[0]
    )
    with atomic_path(path) as scratch:
        scratch.write_bytes(document.as_glb())
