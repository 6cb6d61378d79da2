"""viser's controls, each tied to one value or one action of the playground.

viser calls back on its own thread. The callbacks here only put an action in a queue, so that a single thread
touches the simulation. After the actions, `refresh` makes each control show the value that really holds.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import viser

from morphchain.play.limits import Limit

Action = Callable[[], object]

_STALE = object()


class _Binding:
    """Keeps one attribute of a control at the value that `read` gives."""

    def __init__(self, handle: Any, attribute: str, read: Callable[[], Any]) -> None:
        self._handle = handle
        self._attribute = attribute
        self._read = read
        self.shown: Any = _STALE

    def refresh(self) -> None:
        value = self._read()
        if self.shown is _STALE or value != self.shown:
            self.shown = value
            setattr(self._handle, self._attribute, value)


class Widgets:
    """Adds controls to `gui`. What the user does with them is appended to `actions`."""

    def __init__(self, gui: viser.GuiApi, actions: deque[Action]) -> None:
        self.gui = gui
        self._actions = actions
        self._bindings: list[_Binding] = []

    def refresh(self) -> None:
        """Send the browser whatever has changed."""
        for binding in self._bindings:
            binding.refresh()

    def keep(self, handle: Any, attribute: str, read: Callable[[], Any]) -> _Binding:
        """Keep an attribute of a control, such as `disabled`, at the value that `read` gives."""
        binding = _Binding(handle, attribute, read)
        self._bindings.append(binding)
        return binding

    def _connect(self, handle: Any, read: Callable[[], Any], write: Callable[[Any], object]) -> Any:
        binding = self.keep(handle, "value", read)

        def apply(value: Any) -> None:
            if isinstance(handle, viser.GuiTextHandle):  # a text is not rewritten while the user types it
                write(value)
                binding.shown = read()
            else:  # the value may be refused or bounded, and the control must then move back
                binding.shown = _STALE
                write(value)

        @handle.on_update
        async def _(event: viser.GuiEvent) -> None:
            if event.client is not None:  # otherwise `refresh` made the change
                value = handle.value
                self._actions.append(lambda: apply(value))

        return handle

    def slider(self, limit: Limit, read: Callable[[], float], write: Callable[[float], object]) -> Any:
        """A slider over the range of `limit`. `read` and `write` work in SI units."""
        digits = max(0, len(f"{limit.step:f}".rstrip("0").partition(".")[2]))

        def shown(value: float) -> float:
            return round(min(max(value, limit.low), limit.high) / limit.size, digits) + 0.0

        label = f"{limit.label}, {limit.unit}" if limit.unit else limit.label
        ends = (shown(limit.low), shown(limit.high))
        handle = self.gui.add_slider(label, *ends, limit.step, shown(read()), hint=limit.hint)
        return self._connect(handle, lambda: shown(read()), lambda value: write(value * limit.size))

    def unit_slider(
        self, label: str, units: int, read: Callable[[], int], write: Callable[[int], object], hint: str
    ) -> Any:
        """A slider that chooses one of so many `units`."""
        return self._connect(self.gui.add_slider(label, 1, units, 1, read(), hint=hint), read, write)

    def checkbox(
        self, label: str, read: Callable[[], bool], write: Callable[[bool], object], hint: str
    ) -> Any:
        """A box to tick."""
        return self._connect(self.gui.add_checkbox(label, read(), hint=hint), read, write)

    def dropdown(
        self,
        label: str,
        options: Sequence[str],
        read: Callable[[], str],
        write: Callable[[str], object],
        hint: str | None = None,
    ) -> Any:
        """A list to choose from. The browser shows its options as plain text."""
        return self._connect(
            self.gui.add_dropdown(label, options, initial_value=read(), hint=hint), read, write
        )

    def text(self, label: str, read: Callable[[], str], write: Callable[[str], object], hint: str) -> Any:
        """A line of text to edit."""
        return self._connect(self.gui.add_text(label, read(), hint=hint), read, write)

    def html(self, read: Callable[[], str]) -> Any:
        """Markup from `read`, which must come from `viz.html.page.tag`, so that all text is escaped.

        viser's Markdown is never used: it runs the JavaScript expressions in its text.
        """
        handle = self.gui.add_html(str(read()))
        self.keep(handle, "content", lambda: str(read()))
        return handle

    def button(self, label: str, action: Action, **options: Any) -> Any:
        """A button. `options` are those of viser's `add_button`."""
        handle = self.gui.add_button(label, **options)

        @handle.on_click
        async def _(event: viser.GuiEvent) -> None:
            self._actions.append(action)

        return handle

    def buttons(
        self,
        label: str,
        read: Callable[[], tuple[str, ...]],
        press: Callable[[str], object],
        hint: str | None = None,
    ) -> Any:
        """A row of the buttons that `read` names."""
        handle = self.gui.add_button_group(label, read(), hint=hint)
        self.keep(handle, "options", read)

        @handle.on_click
        async def _(event: viser.GuiEvent) -> None:
            pressed = handle.value
            self._actions.append(lambda: press(pressed))

        return handle

    def download(self, label: str, name: str, content: Callable[[str], bytes], hint: str) -> Any:
        """A button that sends the file `name`, with its `content`, to the browser that pressed it."""
        handle = self.gui.add_button(label, hint=hint, icon=viser.Icon.DOWNLOAD)

        @handle.on_click
        async def _(event: viser.GuiEvent) -> None:
            if client := event.client:
                self._actions.append(
                    lambda: client.send_file_download(name, content(name), save_immediately=True)
                )

        return handle
