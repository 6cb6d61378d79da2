import re

import pytest

from morphchain.engine.trajectory_file import load_trajectory
from morphchain.models.chain import Chain
from morphchain.models.chain_file import save_chain
from morphchain.models.hardware import PARAMETERS

QUICK = ("--backend", "planar", "--cycles", 2)


def test_flags_reach_the_run(cli, tmp_path):
    (tmp_path / "h.toml").write_text("puck_mass = 0.11\nwall_friction = 0.1")
    flags = (
        "--tilt",
        "2deg",
        "--wall-friction",
        0.5,
        "--amplitude",
        0.02,
        "--drive-unit",
        2,
        "--signal",
        "Chirp",
    )
    outcome = cli("walk", *QUICK, *flags, "--hardware", "h.toml", "--trajectory", "run.npz", "--json")
    assert outcome.code == 0
    assert [outcome.json["drive"][key] for key in ("unit", "amplitude", "signal")] == [2, 0.02, "chirp"]
    run = load_trajectory(tmp_path / "run.npz")
    hardware = run.scene.hardware
    assert (hardware.puck_mass, hardware.wall_friction, hardware.tilt) == pytest.approx(
        (0.11, 0.5, 0.0349), rel=1e-3
    )
    assert run.time[-1] == pytest.approx(4 / 0.375, abs=0.02)


def test_the_reciprocal_chain_is_shown_beside_it(cli):
    data = cli("walk", *QUICK, "--reciprocal", "--json").json
    assert data["reciprocal"]["drive"] == data["drive"]
    assert [round(gait["turns"]) for gait in (data, data["reciprocal"])] == [-1, 0]


def test_a_settling_gait_is_steady_after_the_warm_up_that_is_advised(cli):
    flags = ("walk", "--backend", "planar", "--reciprocal")
    first = cli(*flags).out
    assert "not periodic" not in first
    (warmup,) = re.findall(r"settling; try --warmup (\d+)", first)
    gait = cli(*flags, "--warmup", warmup, "--json").json["reciprocal"]
    assert (gait["kind"], gait["steady"], gait["warmup_to_try"]) == ("steady", True, None)


def test_a_signal_file_sets_the_cycle(cli, tmp_path):
    (tmp_path / "s.csv").write_text("time,torque\n0,0\n0.5,0.02\n1.5,-0.02\n2,0\n")
    drive = cli("walk", *QUICK, "--signal", "s.csv", "--json").json["drive"]
    assert (drive["frequency"], drive["amplitude"]) == (0.5, 0.02)


def test_a_chain_that_stands_still_has_no_cost_of_transport(cli):
    data = cli("walk", *QUICK, "--amplitude", 0, "--json").json
    assert (data["cost_of_transport"], data["steady"]) == (None, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tilt", 1], "looks like degrees"),
        (["--timestep", 0.02], "too large for a hinge_damping"),
        (["--amplitude", "nan"], "amplitude"),
        (["--signal", "sin"], "did you mean 'sine'"),
        (["--backend", "bullet"], "did you mean 'pybullet'"),
        (["--video", "no/walk.mp4"], "does not exist"),
        (["--trajectory", "run.txt"], ".npz or .csv"),
        (["long.json"], "at most 121"),
        (["long.json", "--reciprocal"], "long.json: task"),
        (["absent.json"], "no such file"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, arguments, message):
    save_chain(Chain.uniform(122), "long.json")
    outcome = cli("walk", *arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_a_blow_up_exits_1_and_writes_nothing(cli, tmp_path):
    outcome = cli("walk", "--amplitude", 100, "--trajectory", "run.npz", "--json")
    assert (outcome.code, outcome.out, list(tmp_path.iterdir())) == (1, "", [])
    assert "blew up" in outcome.err


def test_hardware_writes_a_file_that_urdf_reads(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("bar_length = 0.123")
    listed = cli("hardware", "mine.toml", "-o", "all.toml", "--json").json
    assert listed.keys() - {"warnings"} == PARAMETERS.keys()
    assert cli("urdf", "--units", 3, "--hardware", "all.toml", "-o", "c.urdf").code == 0
    assert (tmp_path / "c.urdf").read_text().count('<origin xyz="0.123 0.0 0.0"') == 3
    assert cli("urdf", "--units", 0).code == 2


def test_a_walk_that_only_ran_out_of_time_is_told_to_go_on(cli):
    outcome = cli("walk", "--backend", "planar", "--terrain", "ramp", "--cycles", "2", "--warmup", "0")
    assert "give more --cycles" in outcome.out
    assert "Advice" not in outcome.out
