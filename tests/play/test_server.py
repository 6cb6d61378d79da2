"""The command and its server's guards, tried on servers that these tests start on the loopback interface."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request

import msgspec
import psutil
import pytest
import viser
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import morphchain as mc
from morphchain.cli import play
from morphchain.play.page import LivePage, pointer_on_table
from morphchain.play.playground import Playground
from morphchain.play.server import HOST, is_own_page, local_server
from morphchain.play.setups import PlaySetup

CAMERA = {
    "wxyz": (1, 0, 0, 0), "position": (0, -3, 4), "fov": 0.6, "near": 0.1, "far": 100.0,
    "image_height": 400, "image_width": 600, "look_at": (0, 0, 0), "up_direction": (0, 0, 1),
}  # fmt: skip


@pytest.fixture(scope="module")
def served():
    playground = Playground(PlaySetup.of(mc.learn("walker").chain, backend="planar"))
    with local_server() as server:
        yield server, playground, LivePage(server, playground)
    playground.close()


def socket_to(server, origin):
    protocols = [f"viser-v{viser.__version__}"]
    address = server.url.replace("http", "ws")
    return connect(address, origin=origin, subprotocols=protocols, proxy=None, max_queue=None)


def send(connection, kind, **fields):
    connection.send(msgspec.msgpack.encode({"type": kind, **fields}))


def control(server, label):
    handles = server.gui._gui_input_handle_from_uuid.values()
    return next(handle for handle in handles if handle.label.startswith(label))


def set_value(connection, handle, value):
    send(connection, "GuiUpdateMessage", uuid=handle._impl.uuid, updates={"value": value})


def until(page, condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
        page.frame(0.0)


@pytest.fixture
def browser_socket(served):
    """A connection as our page opens it, and a function that waits until all that it sent has been done."""
    server, playground, page = served
    with socket_to(server, server.url) as connection:
        send(connection, "ViewerCameraMessage", **CAMERA)
        until(page, server.get_clients)

        def settle():
            wanted = not playground.follow
            set_value(connection, control(server, "Follow"), wanted)
            until(page, lambda: playground.follow == wanted)

        yield connection, settle
    until(page, lambda: not server.get_clients())


def test_it_listens_on_loopback_alone(served):
    port = served[0].get_port()
    listening = [each.laddr for each in psutil.Process().net_connections() if each.status == "LISTEN"]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]


def test_a_request_to_share_opens_no_tunnel(served, browser_socket, monkeypatch):
    tunnels = []
    monkeypatch.setattr("viser._viser.ViserTunnel", lambda *where: tunnels.append(where))
    connection, settle = browser_socket
    send(connection, "ShareUrlRequest")
    settle()
    assert served[0].request_share_url() is None
    assert not tunnels


@pytest.mark.parametrize(
    ("host", "origin", "admitted"),
    [
        ("127.0.0.1:8080", "http://127.0.0.1:8080", True),
        ("localhost:9000", "http://localhost:9000", True),
        ("127.0.0.1:8080", None, True),
        ("127.0.0.1:8080", "http://127.0.0.1:3000", False),
        ("127.0.0.1:8080", "null", False),
        ("other.example:8080", "http://other.example:8080", False),
        ("[", None, False),
    ],
)
def test_only_our_own_page_is_admitted(host, origin, admitted):
    assert is_own_page(host, origin) == admitted


def test_another_page_is_shown_nothing(served):
    with (
        socket_to(served[0], "http://other.example") as connection,
        pytest.raises(ConnectionClosed, match="own page"),
    ):
        connection.recv(timeout=30)


def test_values_from_the_browser_are_bounded(served, browser_socket, caplog):
    server, playground, _ = served
    connection, settle = browser_socket
    amplitude = control(server, "Amplitude")
    set_value(connection, amplitude, 1e300)
    settle()
    assert playground.session.drive.drive.amplitude == pytest.approx(0.1)
    assert amplitude.value == 100

    set_value(connection, amplitude, 20)
    for value in (float("nan"), float("inf"), "text", [1, 2], None):
        set_value(connection, amplitude, value)
        set_value(connection, control(server, "Driven unit"), value)
    settle()
    assert (playground.session.drive.drive.amplitude, playground.session.drive.drive.unit) == (0.02, 4)
    assert amplitude.value == 20
    assert not caplog.records


def test_the_browser_sets_values_and_nothing_else(served, browser_socket):
    server = served[0]
    connection, settle = browser_socket
    tilt = control(server, "Tilt")
    send(connection, "GuiUpdateMessage", uuid=tilt._impl.uuid, updates={"removed": True})
    upload = {"transfer_uuid": "a", "filename": "a.json", "mime_type": "", "part_count": 2, "size_bytes": 9}
    send(connection, "FileTransferStartUpload", source_component_uuid=tilt._impl.uuid, **upload)
    settle()
    assert not tilt._impl.removed
    assert not server.gui._current_file_upload_states


def test_the_browser_cannot_name_a_file(served, browser_socket, tmp_path):
    server, playground, _ = served
    connection, settle = browser_socket
    mc.save_chain(mc.Chain.uniform(3), tmp_path / "other.json")
    set_value(connection, control(server, "Robot"), str(tmp_path / "other.json"))
    settle()
    assert playground.session.setup.chain.units == 5
    assert control(server, "Robot").value == playground.robots[0]


def test_the_pointer_is_followed_down_to_the_table():
    assert pointer_on_table((0, -4, 5), (1, -2, 3), 1.0) == pytest.approx((2, 0, 1))
    for point in ((0, 0, 5), (0, 0, 9), (float("nan"), 0, 0), (1, 2), "text"):
        with pytest.raises(mc.InputError):
            pointer_on_table((0, -4, 5), point, 1.0)


def test_a_busy_port_is_named(cli, served):
    port = served[0].get_port()
    result = cli("play", "--port", port, "--no-browser")
    assert result.code == 2 and f"cannot listen on port {port}" in result.err and not result.out


def test_without_a_port_a_busy_one_is_passed_over_and_the_browser_opened(cli, served, monkeypatch):
    opened = []

    def interrupt(page):
        until(page, lambda: opened)
        raise KeyboardInterrupt

    monkeypatch.setattr(play, "_USUAL_PORT", served[0].get_port())
    monkeypatch.setattr(play.webbrowser, "open", opened.append)
    monkeypatch.setattr(LivePage, "run", interrupt)
    result = cli("play", "u", "--hardware", "realistic", "--backend", "planar", "--json")
    assert "is busy" in result.err
    assert result.json["port"] != served[0].get_port()
    assert opened == [result.json["url"]]


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "viser", None)
    result = cli("play")
    assert result.code == 2 and 'pip install ".[play]"' in result.err


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
def test_ctrl_c_ends_it_cleanly():
    command = [sys.executable, "-m", "morphchain", "play", "--port", "0", "--no-browser", "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts a background job with Ctrl-C ignored, which the child would inherit.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            ready = json.loads(process.stdout.readline())
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(ready["url"]) as page:
                assert b"<html" in page.read()
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (ready["units"], ready["backend"]) == (5, "pybullet")
    assert (process.returncode, out) == (130, "") and "Traceback" not in err
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((HOST, ready["port"]))
