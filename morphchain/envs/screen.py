"""An environment's pictures and its window, opened when first needed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from morphchain.engine.backends import has_display
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError, check_choice

if TYPE_CHECKING:
    from morphchain.viz.films.frames import Painter, Viewer

RENDER_MODES = ("rgb_array", "human")

_with_window: "WeakSet[Screen]" = WeakSet()


def available_modes() -> list[str]:
    """The render modes that work on this machine."""
    return list(RENDER_MODES) if has_display() else ["rgb_array"]


def check_render_mode(mode: str | None) -> None:
    """Raise unless `mode` is None or works on this machine."""
    if mode is None:
        return
    check_choice("render_mode", mode, RENDER_MODES)
    if mode not in available_modes():
        raise InputError(
            "render_mode: 'human' opens a window, and there is no display that can show one; "
            "use 'rgb_array', with gymnasium.wrappers.RecordVideo for a film"
        )


class Screen:
    """Draws one episode after another."""

    def __init__(self) -> None:
        self._painter: Painter | None = None
        self._viewer: Viewer | None = None
        self._subject: object = None
        self._is_copy = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None, "_is_copy": True}

    def paint(self, scene: Scene, state: State, **annotations: Any) -> NDArray[np.uint8]:
        """RGB pixels. `annotations` are those of `Painter.paint`."""
        from morphchain.viz.films.frames import Painter

        if not self._painter or self._subject is not scene:
            self.close()
            self._painter = Painter(scene)
            self._subject = scene
        return self._painter.paint(state, **annotations)

    def show(self, scene: Scene, state: State, driven: Sequence[int]) -> None:
        """Show `state` in the window, which opens again only for other sizes, failures or terrain."""
        from morphchain.viz.films.frames import Viewer

        # A process has one window, so a copy runs unseen while another screen has it.
        if self._is_copy and any(screen is not self for screen in _with_window):
            return
        body = scene.body
        robot = body.topology, body.lengths.tolist(), body.radius, body.failures
        subject = robot, scene.puck and scene.puck.radius, scene.terrain
        if not self._viewer or self._subject != subject:
            self.close()
            self._viewer = Viewer(scene)
            self._subject = subject
            _with_window.add(self)
        self._viewer.show(state, driven=driven)

    def close(self) -> None:
        """Close the window. It is safe to call again."""
        if self._viewer:
            self._viewer.close()
        self._painter = self._viewer = None
        _with_window.discard(self)
