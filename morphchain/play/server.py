"""A viser server that serves this computer alone, and accepts only the messages that our page sends.

By default viser listens on every network interface, accepts a connection from any web page, and opens a
public tunnel when a browser asks for one. It has no settings for the last two, so this file uses private
parts of viser, as do the two scripts beside it. That is why `pyproject.toml` bounds viser's version, and why
tests cover each guard.
"""

import contextlib
import json
import os
import socket
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any
from urllib.parse import urlsplit

import rich
import viser
from viser._messages import GuiUpdateMessage, RunJavascriptMessage

from morphchain.errors import InputError

HOST = "127.0.0.1"

_OWN_NAMES = (HOST, "localhost", "::1")
_POINTER_MESSAGES = ("SceneNodeClickMessage", "SceneNodeDragMessage")
_LONGEST_TEXT = 1000  # characters in a text field
_POLICY_VIOLATION = 1008  # the WebSocket close code


def is_own_page(host: str, origin: str | None) -> bool:
    """Whether a connection with these `Host` and `Origin` headers comes from the page that we serve.

    The port is not compared with ours, because an SSH tunnel may change it. A browser always sends an
    origin, so a connection without one comes from a program on this computer.
    """
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        return False
    return name in _OWN_NAMES and origin in (None, f"http://{host}")


def _is_expected(message: Any) -> bool:
    """Whether `message` is a click, a drag, or a new value for a control."""
    kind = type(message).__name__
    if kind != "GuiUpdateMessage":
        return kind in _POINTER_MESSAGES
    # viser would let a browser set any attribute of a control, and would pass it on to other browsers.
    if not isinstance(message.updates, dict) or list(message.updates) != ["value"]:
        return False
    value = message.updates["value"]
    return len(value) <= _LONGEST_TEXT if isinstance(value, str) else isinstance(value, int | float)


class LocalServer(viser.ViserServer):
    """Listens on the loopback interface, at `port`. Port 0 lets the system choose a free one."""

    def __init__(self, port: int) -> None:
        # viser prints a banner on this thread, and a farewell on its own, through rich's global console.
        # A capture takes only what one thread prints, so the user's other output goes on.
        console = rich.get_console()
        with console.capture():
            super().__init__(host=HOST, port=port, verbose=False)
        self.get_event_loop().call_soon_threadsafe(console.begin_capture)
        self._entries: dict[str, tuple[Any, Callable[[Any], None]]] = {}
        sockets: Any = self._websock_server
        self._deliver = sockets._handle_incoming_message
        sockets._handle_incoming_message = self._receive
        sockets.on_client_connect(self._close_if_foreign)
        self.gui.configure_theme(show_share_button=False, show_logo=False)

    @property
    def url(self) -> str:
        """The address of the page."""
        return f"http://{HOST}:{self.get_port()}"

    def request_share_url(self, verbose: bool = True) -> None:
        """Refuse to open a public tunnel."""

    def run_script(self, name: str, **settings: object) -> None:
        """Run the script `name`, of this folder, in each browser. It finds the `settings` under that name."""
        script = resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
        source = f"const settings = {json.dumps(settings)};\n{script}"
        self._websock_server.queue_message(RunJavascriptMessage(source))

    def on_entry(self, control: Any, take: Callable[[Any], None]) -> None:
        """Call `take` with each value that is entered in a `control`. viser would skip an unchanged one."""
        live = {uuid: entry for uuid, entry in self._entries.items() if not entry[0]._impl.removed}
        self._entries = live | {control._impl.uuid: (control, take)}

    def show_value(self, control: Any, value: object) -> None:
        """Set a `control` in each browser, also where the user has entered something else in it."""
        if control.value == value:
            self._websock_server.queue_message(GuiUpdateMessage(control._impl.uuid, {"value": value}))
        control.value = value

    def _is_own(self, client_id: int) -> bool:
        connection: Any = self._websock_server._live_connections.get(client_id)
        if connection is None:
            return False
        hosts = connection.request.headers.get_all("Host")
        origins = connection.request.headers.get_all("Origin") or [None]
        return len(hosts) == len(origins) == 1 and is_own_page(hosts[0], origins[0])

    async def _close_if_foreign(self, client: Any) -> None:
        if not self._is_own(client.client_id):
            connection = self._websock_server._live_connections[client.client_id]
            await connection.close(_POLICY_VIOLATION, "only morphchain's own page may connect")

    async def _receive(self, client_id: int, message: Any) -> None:
        # The sender is checked again, since messages that came before the closing are still delivered.
        if not (self._is_own(client_id) and _is_expected(message)):
            return
        # A value is converted to its control's type, which fails for text in place of a number.
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if isinstance(message, GuiUpdateMessage) and (entry := self._entries.get(message.uuid)):
                control, take = entry
                take(type(control.value)(message.updates["value"]))
            else:
                await self._deliver(client_id, message)


def port_fault(port: int) -> str | None:
    """The system's reason why we cannot listen at `port`, or None if we can."""
    with socket.socket() as probe:
        if os.name == "posix":  # as the server does, so that a port which has just been closed counts as free
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            return error.strerror or str(error)
    return None


def _unusable(port: int, reason: str) -> InputError:
    return InputError(
        f"--port: cannot listen on port {port} ({reason}); stop the program that uses it, "
        "choose another port, or leave --port out to get a free one"
    )


@contextlib.contextmanager
def local_server(port: int = 0) -> Iterator[LocalServer]:
    """A running server, which stops at the end of the block. Raises `InputError` if `port` is busy."""
    if reason := port_fault(port):
        raise _unusable(port, reason)
    server = LocalServer(port)
    try:
        if port not in (0, server.get_port()):  # viser takes the next port without saying so
            raise _unusable(port, "another program has just taken it")
        yield server
    finally:
        server.stop()
