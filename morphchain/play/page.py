"""The live page: it draws the playground for each frame, and hands it what the user does."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import viser

from morphchain.common.arrays import Floats
from morphchain.engine.pose import torque_colours
from morphchain.errors import InputError
from morphchain.models.hardware import Hardware, ideal_electronics_note
from morphchain.models.part_values import PART_VALUES
from morphchain.play.controls import TABS, ControlPanel, note
from morphchain.play.limits import bounded, readable_unit
from morphchain.play.playground import FRAME_TIME, SPEEDS, Playground
from morphchain.play.plots import LINE_COLOURS, RunPlots
from morphchain.play.server import LocalServer
from morphchain.play.teaching import TeachingStep
from morphchain.play.view import ELEVATIONS, SceneView, camera_position, prepare
from morphchain.play.widgets import Action, Widgets
from morphchain.viz.html.page import Html, tag

_PANEL_TIME = 0.2  # s between updates of the plots and the readout; more would only load the browser
_IDLE_TIME = 0.1  # s between looks for a browser, while none is connected
_MOST_WAITING = 500  # actions; a flood of messages loses its oldest ones, and takes no memory
_LAGGING = 0.85  # of the chosen playback speed, under which the page says that the computer cannot keep up
_MOST_NUMBERS = 16  # units; on a larger robot they would hide it, so only the chosen one has its number
_MOST_LISTED = 5  # failures, or numbers of parts, in the legend
_ELEVATION = ELEVATIONS["oblique"]
_NARROW_ASPECT = 0.6  # of that picture, under which the plots are folded away to widen it
_USUAL_ASPECT = 1.2  # of the picture between the two panels, until a browser reports its own


def pointer_on_table(camera: Any, point: Any, height: float) -> Floats:
    """Where the ray from the `camera`'s position through `point` meets the level `height`.

    viser reports the pointer on a plane that faces the camera, and we need it on the table.
    """
    try:
        eye, through = np.array([camera, point], dtype=float).reshape(2, 3)
    except (TypeError, ValueError):
        raise InputError("the pointer's position cannot be read") from None
    with np.errstate(all="ignore"):
        distance = (height - eye[2]) / (through[2] - eye[2])
        meeting = eye + distance * (through - eye)
    if not (distance > 0 and np.isfinite(meeting).all()):
        raise InputError("the pointer is off the table; look at the robot from higher up")
    return meeting


def _colour_bar() -> Html:
    """The pucks' colours, from the most negative torque to the most positive."""
    colours = np.round(255 * torque_colours(np.linspace(-1, 1, 5), 1.0))
    stops = ",".join(f"rgb{tuple(colour)}" for colour in colours.tolist())
    size = "display:inline-block; width:4em; height:.7em"
    return tag("span", style=f"{size}; background:linear-gradient(90deg,{stops})")


def _unequal_parts(hardware: Hardware) -> Iterator[str]:
    """A sentence for the failures, and one for the parts that have values of their own, if there are any."""

    def listed(items: Iterable[object]) -> str:
        words = list(map(str, items))
        return ", ".join(words[:_MOST_LISTED]) + (", …" if len(words) > _MOST_LISTED else "")

    if hardware.failures:
        yield f"Pink marks: {listed(failure.describe() for failure in hardware.failures)}."
    if own := [f"{part} {listed(table)}" for part in PART_VALUES if (table := getattr(hardware, part))]:
        yield f"With values of their own: {'; '.join(own)}."


class LivePage:
    """Shows `playground` on `server`. Every browser that connects sees and handles the same robot."""

    def __init__(self, server: LocalServer, playground: Playground) -> None:
        self._server = server
        self._playground = playground
        self._actions: deque[Action] = deque(maxlen=_MOST_WAITING)
        self._since_panels = 0.0
        self._widgets = Widgets(server, self._actions)
        self._cramped: set[int] = set()  # the browsers for which the plots have been folded away
        server.run_script("page.js", title="morphchain")
        self._add_panels()
        self._build()

        @server.on_client_disconnect
        async def _(client: viser.ClientHandle) -> None:
            self._actions.append(playground.drop)

    # Building

    def _add_panels(self) -> None:
        """Add the two panels and their tabs. They outlast a session, and so stay as the user has them."""
        gui = self._server.gui
        gui.set_panel_label("morphchain")
        gui.main_panel.dock_right()
        gui.main_panel.set_width(370)
        group = gui.add_tab_group(order=1e15)  # under the controls that are added later
        self._tabs = {label: group.add_tab(label) for label in TABS}
        self._plot_panel = gui.add_panel()
        self._plot_tab = self._plot_panel.add_tab("Live")
        self._plot_panel.dock_left()
        self._plot_panel.set_width(270)

    def _build(self) -> None:
        """Make the controls, the plots and the 3D view of the present session."""
        self._session = self._playground.session
        self._widgets.clear()
        self._controls = ControlPanel(self._widgets, self._tabs, self._playground)
        prepare(self._server, camera_position(self._session.scene, _ELEVATION, _USUAL_ASPECT))
        self._build_view()
        with self._plot_tab:
            self._widgets.html(self._readout)
            self._widgets.html(lambda: tag("div", *map(note, _unequal_parts(self._session.setup.hardware))))
            self._plots = RunPlots(self._widgets, self._session)
            self._widgets.html(self._legend)
        self._actions.clear()  # they were meant for the old controls
        self._aspects: dict[int, float] = {}  # of the window of each browser whose camera has been aimed

    def _build_view(self) -> None:
        self._scene = self._session.scene
        self.view = SceneView(self._server, self._scene, numbers=self._scene.chain.units <= _MOST_NUMBERS)
        self.view.robot.pucks.handle.on_click(self._on_click)
        self.view.robot.pucks.handle.on_drag(self._on_drag)
        self.view.robot.loose.handle.on_drag(self._on_drag)

    def _aim_cameras(self) -> None:
        """Frame the robot in each new window, and again when a window changes its shape."""
        aspects = {}
        for number, client in self._server.get_clients().items():
            # The camera's numbers come from the browser, and viser has not checked them.
            with contextlib.suppress(TypeError, ValueError, ArithmeticError, IndexError):
                camera = client.camera
                aspects[number] = round(bounded(camera.aspect, 0.2, 10), 1)
                position = camera_position(self._scene, _ELEVATION, aspects[number])
                is_unturned = np.linalg.norm(np.cross(camera.position, position)) < 1e-3 * position @ position
                if number not in self._aspects or (aspects[number] != self._aspects[number] and is_unturned):
                    camera.position = position
                    camera.look_at = (0.0, 0.0, 0.0)
        self._aspects = aspects

    def _make_room(self) -> None:
        """Fold the plots away, once for each browser in which the panels leave only a strip of the table."""
        cramped = {number for number, aspect in self._aspects.items() if aspect < _NARROW_ASPECT}
        if cramped - self._cramped:
            self._plot_panel.minimize()
        remaining = cramped | (self._cramped & self._aspects.keys())
        if self._cramped and not remaining:
            self._plot_panel.expand()
        self._cramped = remaining

    # The pointer

    async def _on_click(self, event: Any) -> None:
        self._actions.append(partial(self._click, event))

    def _click(self, event: Any) -> None:
        point = None
        with contextlib.suppress(
            InputError, TypeError, ValueError
        ):  # it only tells the units of a puck apart
            ahead = np.add(event.ray_origin, event.ray_direction)
            point = self.view.on_table(pointer_on_table(event.ray_origin, ahead, self.view.puck_height))
        self._playground.click(event.instance_index, point)

    async def _on_drag(self, event: Any) -> None:
        if event.phase == "end":
            self._actions.append(self._playground.drop)
        else:
            self._actions.append(partial(self._drag, event, event.client.camera.position))

    def _drag(self, event: Any, camera: Any) -> None:
        is_loose = event.target.name == self.view.robot.loose.handle.name
        puck = self._scene.chain.pucks if is_loose else event.instance_index
        point = pointer_on_table(camera, event.end_position, self.view.puck_height)
        self._playground.drag(puck, self.view.on_table(point))

    # Text

    def _readout(self) -> Html:
        playground = self._playground
        session = self._session
        unit, size = session.speed_unit
        speed = round(session.mean_speed / size, 1) + 0  # with no sign on a zero
        rows = {"Time": f"{session.time:.1f} s", "Mean speed": f"{speed:g} {unit}"}
        is_running = not (playground.paused or session.fault)
        if is_running and playground.achieved_speed < _LAGGING * SPEEDS[playground.speed]:
            rows["Time"] += f", at {playground.achieved_speed:.1g}×"
        cells = [tag("div", tag("b", name), tag("div", value)) for name, value in rows.items()]
        return tag("div", *cells, style="display:grid; grid:auto/1fr 1fr; margin:.5em .75em; font-size:.85em")

    def _legend(self) -> Html:
        session = self._session
        keys = zip(session.plotted_units.tolist(), LINE_COLOURS, strict=False)
        units = [tag("b", f"{unit} ", style=f"color:{colour}") for unit, colour in keys]
        limit = session.setup.acting_hardware.tau_max
        unit, size = readable_unit("N·m", limit or 1.0)
        tilt = math.degrees(session.setup.acting_hardware.tilt)
        table = f"Table tilted by {tilt:.2g}°" if tilt else "Level table"
        electronics = (
            "ideal electronics" if ideal_electronics_note(session.setup.hardware) else "electronics as set"
        )
        return tag(
            "div",
            note("Lines: units ", *units),
            note(f"Pucks: −{limit / size:.3g} ", _colour_bar(), f" {limit / size:.3g} {unit}"),
            note(f"{table}, squares of {self.view.cell:g} m; {session.setup.backend}; {electronics}."),
        )

    # Running

    def frame(self, seconds: float) -> None:
        """Do what the user has asked for, let `seconds` of wall time pass, and draw."""
        playground = self._playground
        acted = bool(self._actions)
        for _ in range(len(self._actions)):
            playground.attempt(self._actions.popleft())
            if playground.session is not self._session:
                with self._server.atomic():
                    self.view.remove()
                    self._build()
                    self._widgets.refresh()
                break
            self._match_view()
        self._aim_cameras()
        self._make_room()
        playground.advance(seconds)
        self._match_view()
        with self._server.atomic():
            self._draw(seconds)
            self._since_panels += seconds
            if acted or self._since_panels >= _PANEL_TIME:
                self._refresh_panels()

    def _match_view(self) -> None:
        """Make the 3D view again if other things stand on the table now."""
        if self._session.scene is self._scene:
            return
        focus = self.view.focus
        with self._server.atomic():
            self.view.remove()
            self._build_view()
            if self._session.time:  # it was no reset, so the robot stays where it was
                self.view.look_at(focus)

    def _draw(self, seconds: float) -> None:
        playground = self._playground
        teacher = playground.teacher
        pose = self._session.pose
        if teacher.step is TeachingStep.BENDING:  # every hinge is held, and the nuts mark the inputs
            pose = replace(pose, held=sorted(teacher.inputs))
        self.view.show(pose, teacher.outline(), [playground.unit], self._session.failed)
        if playground.follow and not playground.dragging:  # else the table would slide under the pointer
            self.view.follow(pose, seconds)

    def _refresh_panels(self) -> None:
        self._widgets.refresh()
        if self._since_panels >= _PANEL_TIME:
            self._since_panels = 0.0
            self._plots.refresh()
            self._controls.error_plot.refresh()

    def run(self) -> None:
        """Keep to real time until Ctrl-C. The robot waits while no browser is connected."""
        last = time.monotonic()
        while True:
            is_watched = bool(self._server.get_clients())
            time.sleep(max(last + FRAME_TIME - time.monotonic(), 0.002) if is_watched else _IDLE_TIME)
            now = time.monotonic()
            if is_watched:
                self.frame(now - last)
            last = now
