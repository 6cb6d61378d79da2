"""The whole way, by examples/serial_robot: the exported C as a controller, and on a robot behind a port."""

import json
import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.models.sources import as_task

EXAMPLE = Path(__file__).parents[2] / "examples" / "serial_robot"
UNEQUAL = """
timestep = 0.004
[units]
1 = { motor_gain = 0.85, encoder_offset = "3 deg" }
2 = { motor_gain = 1.15, encoder_offset = "-2 deg", hinge_friction = 3e-4 }
3 = { encoder_offset = "2 deg" }
4 = { motor_gain = 0.8, encoder_offset = "-2.5 deg", k_e = 0.011 }
5 = { motor_gain = 1.1, encoder_offset = "1.5 deg", hinge_damping = 0.007 }
6 = { encoder_offset = "-3 deg" }
[pucks]
2 = { puck_mass = 0.13 }
"""


@pytest.fixture
def build(cc, cli):
    """Export a chain to the scratch folder, and compile it as chain.so."""

    def call(chain, *flags):
        assert cli("export", chain, "-o", "chain.h", *flags).code == 0
        cc("-shared", "-fPIC", "-x", "c", "chain.h", "-o", "chain.so")

    return call


@pytest.mark.parametrize(("flaw", "holds"), [("", True), ("delay = 0.3", False), (UNEQUAL, False)])
def test_the_c_gets_the_built_in_laws_verdict_on_a_shape(build, cli, tmp_path, flaw, holds):
    (tmp_path / "flaw.toml").write_text(flaw)
    hardware = ("--hardware", "realistic", "--hardware", "flaw.toml")
    build("u", *hardware)
    firmware = runpy.run_path(EXAMPLE / "controller.py")["firmware"]
    ours, theirs = (
        mc.validate("u", hardware=hardware[1::2], backend="planar", controller=controller)
        for controller in (None, firmware)
    )
    assert ours.transfers == theirs.transfers == holds
    assert ours.targets[0].causes == theirs.targets[0].causes
    assert theirs.targets[0].rms_error == pytest.approx(ours.targets[0].rms_error, rel=0.01)


@pytest.mark.parametrize("name", ["crawler", "walker"])
def test_the_c_walks_as_the_built_in_law_does(build, cli, name):
    build(name)
    line = ("walk", name, "--hardware", "realistic", "--backend", "planar", "--cycles", 4, "--json")
    ours = cli(*line)
    theirs = cli(*line, "--controller", f"{EXAMPLE / 'controller.py'}:firmware")
    assert ours.code == theirs.code == 0
    assert abs(ours.json["speed"]) > 0.02
    assert theirs.json["speed"] == pytest.approx(ours.json["speed"], rel=0.01)


@pytest.fixture
def stand_in(build, cli, tmp_path, monkeypatch):
    """The process of an unequal robot in MuJoCo, whose firmware starts with the gains of a learned U."""
    pytest.importorskip("mujoco")
    pytest.importorskip("serial")
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no pseudo-terminals")
    monkeypatch.setenv("ROBOT_PORT", str(tmp_path / "port"))
    (tmp_path / "unequal.toml").write_text(UNEQUAL)
    build("u")
    assert (
        cli("export", "u", "-o", "a.xml", "--hardware", "realistic", "--hardware", "unequal.toml").code == 0
    )
    line = [sys.executable, EXAMPLE / "stand_in.py", "a.xml", "chain.so", "port"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "listening on port\n"
            yield process
        finally:
            process.terminate()


def entries(journal):
    return journal.read_text().split("\n")[1:-1] if journal.exists() else []


def test_a_robot_on_a_serial_port_learns_the_u_is_killed_and_resumes(stand_in, cli, tmp_path):
    (target,) = as_task("u").targets
    connect = runpy.run_path(EXAMPLE / "adaptor.py")["SerialRobot"]

    def fold():
        """Straighten the robot, and then hold the input alone."""
        robot = connect()
        robot.hold(dict.fromkeys(range(1, 7), 0.0))
        robot.hold(target.inputs)
        robot.close()

    def true_error(printed):
        angles = np.radians(np.array(printed.partition(":")[2].split(), float))
        return np.sqrt(np.mean([(angles[unit - 1] - angle) ** 2 for unit, angle in target.outputs.items()]))

    fold()

    # The host knows the electronics, and nothing of the unequal units.
    line = ["learn", "u", "--robot", f"{EXAMPLE / 'adaptor.py'}:SerialRobot", "--hardware", "realistic"]
    line += ["--rate", "0.02", "--journal", "run.jsonl", "-o", "u.json", "--json"]
    journal = tmp_path / "run.jsonl"
    with subprocess.Popen([sys.executable, "-m", "morphchain", *line]) as host:
        while len(entries(journal)) < 20 and host.poll() is None:
            time.sleep(0.005)
        host.kill()
    assert host.returncode == -signal.SIGKILL and not (tmp_path / "u.json").exists()
    kept = entries(journal)
    port = os.open("port", os.O_WRONLY | os.O_NOCTTY)
    os.write(port, b"$unread angles\n$torn gains 9 9")  # what a kill at the worst moments leaves behind
    os.close(port)

    resumed = cli(*line)
    assert resumed.code == 0 and f"Resuming after the {len(kept)} measurements" in resumed.err
    assert not resumed.json["failed_units"]
    taken = entries(journal)
    assert taken[: len(kept)] == kept and len(taken) > len(kept) + 5
    assert len({json.loads(entry)["state"] for entry in taken}) > resumed.json["epochs"]

    fold()
    stand_in.terminate()
    states = stand_in.stdout.read().splitlines()
    # Besides the two folds, only the state that the kill cut short may have been taken twice.
    assert len(states) - 4 - len(taken) in (0, 1)
    assert true_error(states[1]) > 0.03
    assert true_error(states[-1]) < 0.02
    stand_in.wait()
    assert not (tmp_path / "port").is_symlink()
