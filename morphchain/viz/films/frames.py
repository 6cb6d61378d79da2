"""Pictures of a simulation while it runs, one moment at a time."""

from collections import deque
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from morphchain.arrays import Floats
from morphchain.engine.bullet.puppet import Pose, torque_colours
from morphchain.engine.bullet.window import PuppetWindow
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError
from morphchain.models.kinematics import puck_positions
from morphchain.models.task import check_unit
from morphchain.viz.films.drawing import Style
from morphchain.viz.films.framing import bounds, glance
from morphchain.viz.films.overlay import LEGEND_HEIGHT, draw_clock, draw_legend
from morphchain.viz.films.panel import Panel, stage

MIN_SIDE, MAX_SIDE = 32, 4096
_TRAIL_POINTS = 2000


def check_size(size: Sequence[int]) -> tuple[int, int]:
    """`size` as a width and a height in pixels, or else an error."""
    sides = list(size) if np.iterable(size) else []
    if len(sides) != 2 or not all(isinstance(n, Integral) and MIN_SIDE <= int(n) <= MAX_SIDE for n in sides):
        raise InputError(f"size: is {size}; give a width and a height from {MIN_SIDE} to {MAX_SIDE} pixels")
    return int(sides[0]), int(sides[1])


def _pose(scene: Scene, state: State, held: Sequence[int], driven: Sequence[int]) -> Pose:
    units = scene.chain.units
    if state.positions.shape != (units + 2, 2):
        raise InputError(f"state: is not one moment of a chain of {units} units; pick one with `.at(index)`")
    for unit in (*held, *driven):
        check_unit(unit, units, "marked units")
    return Pose(
        state.positions, state.object, torque_colours(state.torques, scene.hardware.tau_max), held, driven
    )


def _ghost(scene: Scene, target: ArrayLike, positions: Floats) -> Floats:
    """The shape with the angles `target`, turned and moved to lie as close to `positions` as it can."""
    angles = np.asarray(target, dtype=float)
    if angles.shape != (scene.chain.units,) or not np.isfinite(angles).all():
        raise InputError(f"target: give {scene.chain.units} finite angles in radians")
    shape, chain = puck_positions(angles, scene.hardware.bar_length) @ (1, 1j), positions @ (1, 1j)
    shape -= shape.mean()
    placed = chain.mean() + shape * np.exp(1j * np.angle(np.vdot(shape, chain)))
    return np.stack([placed.real, placed.imag], axis=-1)


class Painter:
    """Paints states of `scene`, from either backend, as a film would. Close it, or use a `with` block."""

    def __init__(self, scene: Scene, size: tuple[int, int] = (640, 360)) -> None:
        self._scene, self._size = scene, check_size(size)
        self._style = Style.suited_to(self._size)
        self._foot = round(LEGEND_HEIGHT * self._style.point) if self._style.text else 0
        inner = self._size[0], self._size[1] - self._foot
        self._stage = stage(inner, self._style, wall=scene.wall)
        self._panel: Panel | None = Panel(scene, inner, self._style)
        self._trail: deque[Floats] = deque(maxlen=_TRAIL_POINTS)
        self._time = -np.inf

    def paint(
        self,
        state: State,
        *,
        caption: str = "",
        held: Sequence[int] = (),
        driven: Sequence[int] = (),
        target: ArrayLike | None = None,
    ) -> NDArray[np.uint8]:
        """RGB pixels (height, width, 3), with the shape of the angles `target` as a ghost under the chain.

        The trail joins the states painted so far, and starts again when time goes back.
        """
        if self._panel is None:
            raise InputError("this painter is closed; make another")
        scene, pose = self._scene, _pose(self._scene, state, held, driven)
        ghost = None if target is None else _ghost(scene, target, state.positions)
        time, centre = float(state.time), np.average(state.positions, axis=0, weights=scene.parts.masses)
        if time < self._time:
            self._trail.clear()
        elif time == self._time:
            self._trail.pop()
        self._trail.append(centre)
        self._time = time

        box = bounds(scene, state)
        if ghost is not None:
            radius = scene.hardware.puck_radius
            box[:2] = np.minimum(box[:2], ghost.min(axis=0) - radius)
            box[2:] = np.maximum(box[2:], ghost.max(axis=0) + radius)
        view = glance(scene, box, centre, self._stage)
        image = Image.new("RGB", self._size)
        image.paste(self._panel.draw(pose, view, np.array(self._trail), caption, ghost=ghost))
        if self._style.text:
            shown = {
                "target": ghost is not None,
                "held": len(held),
                "driven": len(driven),
                "centre of mass": 1,
            }
            keys = [key for key in shown if shown[key]]
            legend = draw_legend((image.width, self._foot), self._style.point, scene.hardware.tau_max, keys)
            image.paste(legend, (0, image.height - self._foot))
            draw_clock(image, self._style.point, time)
        return np.array(image)

    def close(self) -> None:
        """Free the camera. It is safe to call again."""
        if self._panel:
            self._panel.close()
            self._panel = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_panel": self._panel is not None}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        """A copy keeps the trail, and opens a camera of its own."""
        vars(self).update(kept)
        inner = self._size[0], self._size[1] - self._foot
        self._panel = Panel(self._scene, inner, self._style) if kept["_panel"] else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Viewer:
    """Shows states of `scene`, from either backend, in PyBullet's window. A process can open only one."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._window = scene, PuppetWindow(scene)

    def show(self, state: State, *, held: Sequence[int] = (), driven: Sequence[int] = ()) -> None:
        """Show `state`, no faster than real time. Closing the window raises `KeyboardInterrupt`."""
        self._window.show(float(state.time), _pose(self._scene, state, held, driven))

    def close(self) -> None:
        """Close the window. It is safe to call again."""
        self._window.close()
