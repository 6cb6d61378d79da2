"""Pictures of a simulation while it runs, one state at a time."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morphchain.common.arrays import Floats
from morphchain.engine.pose import Pose, torque_colours
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError
from morphchain.models.target import check_unit
from morphchain.viz.films.framing import bounds, check_size, live_view, widened
from morphchain.viz.films.overlay import LEGEND_HEIGHT, Legend, legend_keys
from morphchain.viz.films.panel import Panel, Shot, stage
from morphchain.viz.films.raster import Raster
from morphchain.viz.films.style import LIGHT, Style
from morphchain.viz.films.targets import laid_on, target_shape
from morphchain.viz.takes import SLACK

_TRAIL_POINTS = 2000


def _pose(scene: Scene, state: State, held: Sequence[int], driven: Sequence[int]) -> Pose:
    units = scene.body.topology.units
    if state.positions.shape != (scene.body.topology.pucks, 2):
        raise InputError(f"state: is not one sample of a chain of {units} units; pick one with `.at(index)`")
    for unit in (*held, *driven):
        check_unit(unit, units, "marked units")
    colours = torque_colours(state.torques, scene.hardware.tau_max)
    failed = sorted({failure.unit for failure in scene.body.failures_by(float(state.time) + SLACK)})
    return Pose(state.positions, state.object, colours, held, driven, failed)


class Painter:
    """Paints states of `scene`, from either backend, as a film would."""

    def __init__(self, scene: Scene, size: tuple[int, int] = (640, 360)) -> None:
        width, height = check_size(size)
        self._scene = scene
        self._style = Style.suited_to((width, height))
        self._inner = width, height - self._style.text * round(LEGEND_HEIGHT * self._style.point)
        self._stage = stage(self._inner, self._style, wall=scene.wall)
        self._panel = Panel(scene, self._style)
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
        scene = self._scene
        pose = _pose(scene, state, held, driven)
        ghost = None if target is None else laid_on(target_shape(scene, target), pose.positions)
        time = float(state.time)
        centre = np.average(state.positions, axis=0, weights=scene.body.masses)
        if time < self._time:
            self._trail.clear()
        elif time == self._time:
            self._trail.pop()
        self._trail.append(centre)
        self._time = time

        box = bounds(scene, state)
        if ghost is not None:
            box = widened(box, ghost, scene.hardware.puck_radius)
        canvas = Raster(self._inner)
        failures = [(each.unit, each.kind) for each in scene.body.failures_by(time + SLACK)]
        shot = Shot(pose, np.array(self._trail), caption, ghost, failures=failures)
        self._panel.draw(canvas, shot, live_view(scene, box, centre, self._stage))
        parts = [canvas.pixels]
        if self._style.text:
            keys = legend_keys(
                failures=[kind for _, kind in failures],
                target=ghost is not None,
                held=held,
                driven=driven,
                clamp=scene.clamped,
            )
            parts.append(
                Legend(self._inner[0], self._style.point, scene.hardware.tau_max, keys, LIGHT).draw(time)
            )
        return np.vstack(parts)[..., :3].copy()


class Viewer:
    """Shows states of `scene`, from either backend, in PyBullet's window. A process can open only one."""

    def __init__(self, scene: Scene) -> None:
        from morphchain.engine.bullet.window import RobotWindow

        self._scene = scene
        self._window = RobotWindow(scene)

    def show(self, state: State, *, held: Sequence[int] = (), driven: Sequence[int] = ()) -> None:
        """Show `state`, no faster than real time. Closing the window raises `KeyboardInterrupt`."""
        self._window.show(float(state.time), _pose(self._scene, state, held, driven))

    def close(self) -> None:
        """Close the window. It is safe to call again."""
        self._window.close()
