"""viser's controls, each tied to one value or one action of the playground.

viser calls back on its own thread. The callbacks here only put an action in a queue, so that a single thread
touches the simulation. After the actions, `refresh` makes each control show the value that really holds.
In the browser, `page.js` keeps that value back while the user is still editing the control.
"""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import viser

from morphchain.play.limits import Limit
from morphchain.play.server import LocalServer

Action = Callable[[], object]

_STALE = object()
_TYPED_DIGITS = 2  # decimals that a box takes beyond its slider's step; it drops the keys of any more


class _Binding:
    """Calls `show` with the value that `read` gives, whenever that has changed."""

    def __init__(self, read: Callable[[], Any], show: Callable[[Any], None]) -> None:
        self._read = read
        self._show = show
        self.shown: Any = _STALE

    def refresh(self) -> None:
        value = self._read()
        if self.shown is _STALE or value != self.shown:
            self.shown = value
            self._show(value)


class Widgets:
    """Adds controls to the page of `server`. What the user does with them is appended to `actions`."""

    def __init__(self, server: LocalServer, actions: deque[Action]) -> None:
        self.gui = server.gui
        self._server = server
        self._actions = actions
        self._bindings: list[_Binding] = []
        self._handles: list[Any] = []

    def refresh(self) -> None:
        """Send the browser whatever has changed."""
        for binding in self._bindings:
            binding.refresh()

    def clear(self) -> None:
        """Take all its controls off the page."""
        self._bindings.clear()
        while self._handles:
            self._handles.pop().remove()

    def own(self, handle: Any) -> Any:
        """Count a part of the page among those that `clear` removes."""
        self._handles.append(handle)
        return handle

    def keep(self, handle: Any, attribute: str, read: Callable[[], Any]) -> None:
        """Keep an attribute of a control, such as `disabled`, at the value that `read` gives."""
        self._bindings.append(_Binding(read, partial(setattr, handle, attribute)))

    def _connect(self, handle: Any, read: Callable[[], Any], write: Callable[[Any], object]) -> Any:
        binding = _Binding(read, partial(self._server.show_value, handle))
        self._bindings.append(binding)

        def apply(value: Any) -> None:
            binding.shown = _STALE  # the value may be refused or bounded, and the control must then move back
            write(value)

        self._server.on_entry(handle, lambda value: self._actions.append(partial(apply, value)))
        return self.own(handle)

    def slider(self, limit: Limit, read: Callable[[], float], write: Callable[[float], object]) -> Any:
        """A slider over the range of `limit`, with a box to type in. `read` and `write` work in SI units."""
        label = f"{limit.label}, {limit.unit}" if limit.unit else limit.label
        low, high = limit.ends
        digits = limit.digits + _TYPED_DIGITS

        def shown() -> float:
            return min(max(round(read() / limit.size, digits) + 0.0, low), high)

        def enter(value: float) -> None:
            if not 0 <= value < low:  # else these are the first digits of a number, such as the 2 of 200
                write(value * limit.size)
            limit.check_shown(value, shown())

        handle = self.gui.add_slider(label, low, high, limit.step, shown(), hint=limit.hint)
        handle.precision = digits
        return self._connect(handle, shown, enter)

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
        handle = self.own(self.gui.add_html(str(read())))
        self.keep(handle, "content", lambda: str(read()))
        return handle

    def divider(self) -> None:
        """A line between two groups of controls."""
        self.own(self.gui.add_divider())

    def button(self, label: str, action: Action, **options: Any) -> Any:
        """A button. `options` are those of viser's `add_button`."""
        handle = self.own(self.gui.add_button(label, **options))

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
        handle = self.own(self.gui.add_button_group(label, read(), hint=hint))
        self.keep(handle, "options", read)

        @handle.on_click
        async def _(event: viser.GuiEvent) -> None:
            pressed = handle.value
            self._actions.append(lambda: press(pressed))

        return handle

    def download(self, label: str, name: str, content: Callable[[str], bytes], hint: str) -> Any:
        """A button that sends the file `name`, with its `content`, to the browser that pressed it."""
        handle = self.own(self.gui.add_button(label, hint=hint, icon=viser.Icon.DOWNLOAD))

        @handle.on_click
        async def _(event: viser.GuiEvent) -> None:
            if client := event.client:
                self._actions.append(
                    lambda: client.send_file_download(name, content(name), save_immediately=True)
                )

        return handle
