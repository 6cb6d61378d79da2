import locale
import shutil
import subprocess
import sys
import tempfile

import numpy as np
import pytest

import morphchain as mc
from morphchain.engine.bullet import client

WITHOUT_PYBULLET = """
import sys
sys.modules["pybullet"] = None
import morphchain as mc

scene = mc.Scene(mc.Chain.uniform(3, k_o=0.05), mc.Hardware(tilt=0))
run = mc.simulate(scene, 0.1, backend="planar")
mc.film(run, "run.gif")
try:
    mc.simulate(scene, 0.1, backend="pybullet")
except mc.InputError as error:
    print(error)
"""


@pytest.fixture
def german(tmp_path, monkeypatch):
    """The name of a locale with a decimal comma, compiled for the test if the machine has the source."""
    saved = locale.setlocale(locale.LC_NUMERIC)
    name = "de_DE.ISO8859-1"
    if shutil.which("localedef"):
        subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / name], capture_output=True)
        monkeypatch.setenv("LOCPATH", str(tmp_path))
    try:
        locale.setlocale(locale.LC_NUMERIC, name)
    except locale.Error:
        pytest.skip("this machine has no German locale")
    locale.setlocale(locale.LC_NUMERIC, saved)
    yield name
    locale.setlocale(locale.LC_NUMERIC, saved)


def test_a_decimal_comma_in_the_locale_changes_nothing(german):
    scene = mc.Scene(mc.Chain.uniform(3, k_o=0.05), mc.Hardware(), wall=True)
    command = mc.Command(external={2: 0.01})
    expected = mc.simulate(scene, 0.2, command, backend="pybullet")
    locale.setlocale(locale.LC_NUMERIC, german)
    run = mc.simulate(scene, 0.2, command, backend="pybullet")
    np.testing.assert_array_equal(run.positions, expected.positions)
    assert locale.localeconv()["decimal_point"] == ","


def test_without_pybullet_planar_runs_and_films_and_the_backend_says_what_to_install(tmp_path):
    command = [sys.executable, "-c", WITHOUT_PYBULLET]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "needs PyBullet" in done.stdout, done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["run.gif"]


def test_a_model_loads_though_the_temporary_folder_is_not_ascii(tmp_path, monkeypatch):
    """The stand-in for `loadURDF` reads the path's bytes as a narrow `fopen` does on Western Windows."""
    load = client.pybullet.loadURDF
    folder = tmp_path / "Jürgen"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(
        client.pybullet, "loadURDF", lambda path, **options: load(path.encode().decode("cp1252"), **options)
    )
    assert mc.simulate(mc.Scene(mc.Chain.uniform(1)), 0.02).time[-1] == 0.02


@pytest.fixture
def server_without_glx(monkeypatch):
    """An X server of our own. `DISPLAY` names its local socket alone."""
    if not shutil.which("Xvfb"):
        pytest.skip("this machine has no Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-extension", "GLX"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        monkeypatch.setenv("DISPLAY", f"unix/:{int(server.stdout.readline())}")
        yield server
        server.terminate()


@pytest.mark.parametrize("state", ["running", "gone", "passes the quick test"])
def test_a_window_that_cannot_open_is_an_error_and_does_not_end_python(
    server_without_glx, state, monkeypatch
):
    if state == "gone":
        server_without_glx.terminate()
        server_without_glx.wait()
    if state == "passes the quick test":
        monkeypatch.setattr(client, "has_display", lambda: True)
    # If the guard failed, the real call would end the whole test run with the exit code 0.
    monkeypatch.setattr(client.pybullet, "connect", lambda _: pytest.fail("the window was opened"))
    with pytest.raises(mc.InputError, match=r"gui: .*OpenGL.*--video"):
        mc.simulate(mc.Scene(mc.Chain.uniform(1)), 0.02, gui=True)
