import io
import json
import os
import subprocess
import sys

import pytest

from morphchain.cli.app import COMMANDS, run
from morphchain.common.streams import prepare_console


def console_in(encoding, monkeypatch):
    raw = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw, encoding, write_through=True))
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    prepare_console()
    return raw


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("ascii", "tau -3 deg N*m^2 e \\u732b\\udcff"),
        ("cp1252", "tau -3° N·m² é \\u732b\\udcff"),
        ("utf-8", "τ −3° N·m² é 猫\\udcff"),
    ],
)
def test_only_what_the_console_lacks_is_spelt_out(monkeypatch, encoding, shown):
    raw = console_in(encoding, monkeypatch)
    print("τ −3° N·m² é 猫\udcff", end="")
    assert raw.getvalue().decode(encoding) == shown


def test_every_help_page_prints_in_ascii(monkeypatch):
    raw = console_in("ascii", monkeypatch)
    for name in COMMANDS:
        assert run([name, "--help"]) == 0
    assert raw.getvalue().count(b"--json") >= len(COMMANDS)


def test_the_command_prepares_its_console():
    command = [sys.executable, "-m", "morphchain", "hardware"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"N*m/rad" in done.stdout


WITHOUT_STDERR = """
import morphchain as mc
from morphchain.parallel.executors import open_executor

run = mc.simulate(mc.Scene(mc.Chain.uniform(3, k_o=0.05), mc.Hardware(tilt=0)), 0.1, backend="pybullet")
with open_executor(2) as executor:
    print([run.angles.shape[1], *executor.map(abs, [-1])])
"""


@pytest.mark.skipif(os.name != "posix", reason="closes a descriptor between fork and exec")
def test_pybullet_and_workers_run_with_stderr_closed():
    command = [sys.executable, "-c", WITHOUT_STDERR]
    done = subprocess.run(command, stdout=subprocess.PIPE, preexec_fn=lambda: os.close(2), timeout=120)
    assert json.loads(done.stdout) == [3, 1]
