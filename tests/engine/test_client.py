import locale
import shutil
import subprocess
import sys

import numpy as np
import pytest

import morphchain as mc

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
