"""The control panel: a message, the robot and its clock, and a tab for each thing that a user can do."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import viser

from morphchain.errors import InputError
from morphchain.models.hardware import PARAMETERS
from morphchain.models.part_values import PART_VALUES
from morphchain.play.guidance import listed_angles
from morphchain.play.playground import SPEEDS, Playground
from morphchain.play.plots import ErrorPlot
from morphchain.play.setups import Surroundings
from morphchain.play.teaching import RULES, TeachingStep
from morphchain.play.widgets import Widgets
from morphchain.viz.html.page import Html, tag

TABS = ("Handle", "Drive", "Hardware", "Teach", "Save")

# The box has a fixed least height, or the controls would move under the pointer when the message changes.
_BOX = "margin:0 .6em .6em; padding:.5em .7em; min-height:5.3em; border-radius:4px; font-size:.85em;"
_NOTE = "margin:.1em .75em .6em; font-size:.8em; color:#5c6670"


def note(*content: str) -> Html:
    """A small paragraph in a panel."""
    return tag("p", *content, style=_NOTE)


def message(playground: Playground) -> Html:
    """A blow-up, or else why an action was refused, or else what to do next."""
    if playground.session.fault:
        text = (
            f"The simulation blew up at {playground.session.time:.1f} s: a hinge turned too fast, or the "
            "chain passed through itself. Weaken the drive or add damping, and press Reset."
        )
        return tag("div", text, role="alert", style=f"{_BOX} background:#ffe3e3; color:#8a1111")
    if notice := playground.notice:
        text = notice[0].upper() + notice[1:].removesuffix(".") + "."
        return tag("div", text, role="alert", style=f"{_BOX} background:#fff3bf; color:#5f3d00")
    return tag("div", playground.guidance(), style=f"{_BOX} background:#e7f5ff; color:#143a5a")


class ControlPanel:
    """The controls of the playground's present session. `tabs` has an empty tab for each of the `TABS`."""

    def __init__(
        self, widgets: Widgets, tabs: Mapping[str, viser.GuiTabHandle], playground: Playground
    ) -> None:
        self._widgets = widgets
        self._playground = playground
        self._session = playground.session
        self._teacher = playground.teacher
        self._add_header()
        with tabs["Handle"]:
            self._add_handling()
        with tabs["Drive"]:
            self._add_drive()
        with tabs["Hardware"]:
            self._add_hardware()
        with tabs["Teach"]:
            self._add_teaching()
        with tabs["Save"]:
            self._add_downloads()

    def _add_header(self) -> None:
        widgets = self._widgets
        playground = self._playground
        widgets.html(lambda: message(playground))
        recover = widgets.button(
            "Reset the robot", partial(playground.press, "Reset"), color="red", visible=False
        )
        widgets.keep(recover, "visible", lambda: bool(self._session.fault))
        undo = widgets.button(
            "Undo: bring back the old shapes",
            playground.undo,
            color="orange",
            icon=viser.Icon.ARROW_BACK_UP,
            hint="Shapes that are replaced are kept in the Robot list.",
        )
        widgets.keep(undo, "visible", lambda: playground.replaced is not None and self._is_idle())
        robots = widgets.dropdown(
            "Robot", playground.robots, lambda: playground.robot, playground.choose_robot
        )
        widgets.keep(robots, "options", lambda: playground.robots)
        widgets.dropdown(
            "Table",
            [table.value for table in Surroundings],
            lambda: self._session.setup.table.value,
            playground.choose_table,
        )
        widgets.dropdown("Playback", list(SPEEDS), lambda: playground.speed, playground.choose_speed)
        widgets.buttons(
            "Run",
            lambda: ("Resume" if playground.paused else "Pause", "Reset", "Start over"),
            playground.press,
            hint="Reset keeps your settings and what was learned. Start over does not.",
        )

    def _add_handling(self) -> None:
        widgets = self._widgets
        playground = self._playground
        session = self._session
        widgets.unit_slider(
            "Unit",
            session.setup.chain.units,
            lambda: playground.unit,
            playground.choose_unit,
            "The unit with the orange ring. Clicking a puck chooses it too.",
        )
        widgets.checkbox(
            "Held",
            lambda: playground.unit in session.holds.goals,
            playground.set_held,
            "A held hinge is fixed, as by the paper's screws.",
        )
        widgets.slider(session.limits["angle"], lambda: playground.angle, playground.set_angle)
        self._add_release("Let go of all hinges")
        widgets.divider()
        for name in session.throw_settings:
            read = partial(session.throw_settings.__getitem__, name)
            widgets.slider(session.limits[name], read, partial(session.set_throw, name))
        widgets.button("Throw a puck", session.throw, icon=viser.Icon.CIRCLE_ARROW_DOWN)
        widgets.divider()
        widgets.checkbox(
            "Follow robot",
            lambda: playground.follow,
            partial(setattr, playground, "follow"),
            "Whether the view moves with the robot.",
        )

    def _add_release(self, label: str) -> None:
        release = self._widgets.button(label, partial(self._session.hold_only, {}), color="gray")
        self._widgets.keep(release, "disabled", lambda: not (self._session.holds.goals and self._is_idle()))

    def _is_idle(self) -> bool:
        return self._teacher.step is TeachingStep.IDLE

    def _add_drive(self) -> None:
        widgets = self._widgets
        session = self._session
        live = session.drive

        def setting(name: str) -> tuple[Callable[[], Any], Callable[[Any], object]]:
            return lambda: getattr(live.drive, name), partial(session.set_drive, name)

        widgets.html(lambda: note("The drive is a periodic torque on the units with a green collar."))
        for name in ("amplitude", "frequency", "offset"):
            widgets.slider(session.limits[name], *setting(name))
        widgets.dropdown("Waveform", live.signals, lambda: live.signal, partial(session.set_drive, "signal"))
        if not live.drive.several:
            widgets.unit_slider(
                "Driven unit", session.setup.chain.units, *setting("unit"), hint="It is driven alone."
            )
        hint = "Whether the torque joins the motor's limited command. Otherwise it acts from outside."
        widgets.checkbox("Through motor", *setting("through_motor"), hint=hint)

    def _add_hardware(self) -> None:
        session = self._session
        if any(getattr(session.setup.hardware, part) for part in PART_VALUES):
            self._widgets.html(lambda: note("Parts with values of their own change in proportion."))
        for name in filter(PARAMETERS.__contains__, session.limits):
            read = partial(self._hardware_value, name)
            slider = self._widgets.slider(session.limits[name], read, partial(session.set_hardware, name))
            if PARAMETERS[name].needs_wall:
                self._widgets.keep(slider, "disabled", lambda: session.setup.table is not Surroundings.TILTED)
        if (limit := session.setup.chain.torque_limit) is not None:
            cap = self._widgets.html(lambda: note(f"The chain itself caps its motors at {limit:.3g} N·m."))
            self._widgets.keep(cap, "visible", lambda: session.setup.chain.torque_limit is not None)

    def _hardware_value(self, name: str) -> float:
        return getattr(self._session.setup.hardware, name)

    def _add_teaching(self) -> None:
        widgets = self._widgets
        teacher = self._teacher
        widgets.button("Bend a new shape", teacher.begin, icon=viser.Icon.HAND_GRAB)
        while_bending = [
            widgets.text(
                "Inputs",
                lambda: teacher.inputs_text,
                teacher.type_inputs,
                "The units that you will hold to call up the shape. By default, the one that is bent most, "
                "of those that no kept shape uses.",
            ),
            widgets.html(self._new_inputs),
            widgets.dropdown(
                "Rule",
                list(RULES),
                lambda: teacher.rule,
                teacher.choose_rule,
                "The contrastive rule is the paper's. The adjoint rule learns more shapes.",
            ),
            widgets.checkbox(
                "Keep old shapes",
                lambda: teacher.keep_earlier,
                partial(setattr, teacher, "keep_earlier"),
                "Also learn the shapes that the chain knows. Otherwise the new shape replaces them.",
            ),
            widgets.button("Learn", self._playground.learn, color="green", icon=viser.Icon.SCHOOL),
        ]
        for control in while_bending:
            widgets.keep(control, "visible", lambda: teacher.step is TeachingStep.BENDING)
        cancel = widgets.button("Cancel", teacher.reset, color="gray", hint="Put the robot back as it was.")
        widgets.keep(cancel, "visible", lambda: not self._is_idle())
        widgets.html(self._scores)
        self.error_plot = ErrorPlot(widgets, teacher)
        widgets.html(self._known_inputs)
        shapes = widgets.buttons("Hold inputs of", self._shape_buttons, self._try_shape)
        widgets.keep(shapes, "visible", lambda: bool(teacher.shapes) and self._is_idle())
        self._add_release("Let go of the inputs")

    def _new_inputs(self) -> Html:
        goals = self._session.holds.goals
        angles = {unit: goals[unit] for unit in self._teacher.inputs if unit in goals}
        return note(f"The new shape's inputs: {listed_angles(angles) or 'none yet'}.")

    def _known_inputs(self) -> Html:
        named = zip(self._shape_buttons(), self._teacher.shapes, strict=False)
        return tag(
            "div", *(note(tag("b", name), f": {listed_angles(shape.inputs)}") for name, shape in named)
        )

    def _shape_buttons(self) -> tuple[str, ...]:
        """They are numbered, since two shapes may have one name. The browser shows them as plain text."""
        shapes = self._teacher.shapes
        labels = [shape.name[:20] or "shape" for shape in shapes]
        if len(set(labels)) < len(labels):
            labels = [f"{number}: {label}" for number, label in enumerate(labels, 1)]
        return tuple(labels) or ("none",)

    def _try_shape(self, label: str) -> None:
        if label not in self._shape_buttons():
            raise InputError("there is no such shape")
        self._teacher.try_shape(self._shape_buttons().index(label))

    def _scores(self) -> Html:
        teacher = self._teacher
        sentences = []
        errors = teacher.errors()[1]
        if teacher.lesson and len(errors):
            score = f"{teacher.epoch} epochs, error {math.degrees(errors[-1]):.1f}° on the linear model."
            if teacher.step is TeachingStep.LEARNING:
                sentences.append(f"After {score}")
            elif teacher.lesson.failure:
                sentences.append(f"Not learned after {score}")
            else:
                sentences.append(f"Learned in {score} It passes 'validate' on {self._session.setup.backend}.")
        elif teacher.step is TeachingStep.LEARNING:
            sentences.append("Learning. The first time, this takes some seconds to compile.")
        if (error := teacher.robot_error()) is not None:
            sentences.append(f"The robot is now {math.degrees(error):.1f}° from the shape (RMS).")
        return note(" ".join(sentences))

    def _add_downloads(self) -> None:
        download = partial(self._widgets.download, content=self._playground.file)
        download("Chain (chain.json)", "chain.json", hint="Its stiffnesses, its task and its present drive.")
        download("Run (run.npz)", "run.npz", hint="For 'morphchain render' and load_trajectory.")
        download("Run as a table (run.csv)", "run.csv", hint="For a spreadsheet.")
        download("Hardware (hardware.toml)", "hardware.toml", hint="The present parameters, for --hardware.")
        kept = f"A run holds the last {self._session.kept_time:.3g} s."
        self._widgets.html(lambda: note(kept, " Reset, Throw and Learn start a new run."))
