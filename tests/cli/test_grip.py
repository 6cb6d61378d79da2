import numpy as np
import pytest
from PIL import Image

from morphchain import rescale
from morphchain.gripping.reflex import bundled_gripper
from morphchain.models.chain_file import save_chain
from morphchain.models.hardware import IDEAL_ELECTRONICS

PLANAR = ("--backend", "planar")


def test_a_chain_file_grips_and_its_run_is_stored(cli):
    save_chain(bundled_gripper(), "chain.json")
    done = cli("grip", "chain.json", *PLANAR, "--object-radius", 0.04, "--trajectory", "run.npz", "--json")
    assert done.code == 0 and done.json["success"] and done.json["held_for"] >= 5
    with np.load("run.npz") as stored:
        assert stored["object"].shape == (len(stored["time"]), 2)


def test_the_control_is_a_negative_verdict(cli):
    done = cli("grip", "--monostable", *PLANAR)
    assert done.code == 1 and "not caged" in done.out


def test_a_map_is_written_as_a_figure_and_a_table(cli, tmp_path):
    grid = ("--map-speeds", "0.2,0.4", "--map-offsets", "-0.02,0.3", "--map-radii", "0.03")
    done = cli("grip", *PLANAR, "--map", "map.png", "--map", "map.csv", *grid, "--json")
    assert done.json["map"] == {"throws": 4, "caught": 2, "blew_up": 0}
    assert (tmp_path / "map.csv").read_text().splitlines()[1:3] == ["0.2,-0.02,0.03,1,0", "0.2,0.3,0.03,0,0"]
    blue = (np.array(Image.open("map.png").convert("RGB")) == (0, 114, 178)).all(axis=-1)
    assert blue[:, : blue.shape[1] // 2].mean() > 0.3 > 0.1 > blue[:, 2 * blue.shape[1] // 3 :].mean()


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--object-speed", "nan"), "object_speed"),
        (("--object-speed", "0"), "object_speed"),
        (("--release-at", "0.5"), "release_at"),
        (("--map", "map.txt"), "map.txt"),
        (("--map", "missing/map.png"), "does not exist"),
        (("--map", "a.csv", "--trajectory", "a.csv"), "different names"),
        (("--map-speeds", "0.2"), "add --map"),
        (("--map", "a.csv", "--map-radii", "big"), "--map-radii"),
        (("--map", "a.csv", "--map-speeds", "0.2,-1"), "--map-speeds"),
        (("--backend", "mujoco"), "backend"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, tmp_path, flags, named):
    done = cli("grip", *flags)
    assert done.code == 2 and named in done.err and not list(tmp_path.iterdir())


def test_the_verdict_says_when_the_electronics_are_ideal(cli):
    assert IDEAL_ELECTRONICS in cli("grip", *PLANAR).out
    realistic = cli("grip", *PLANAR, "--hardware", "realistic")
    assert realistic.code == 0 and IDEAL_ELECTRONICS not in realistic.out
    assert cli("grip", *PLANAR, "--json").json["ideal_electronics"]


def test_a_heavy_robot_is_given_flags_with_which_it_grips(cli):
    heavy = {"puck_mass": 10, "puck_inertia": 3e-3, "tau_max": 1.2, "k_e": 1.2, "hinge_damping": 0.8}
    save_chain(rescale("gripper", heavy | {"hinge_friction": 0.02}), "heavy.json")
    failed = cli("grip", "heavy.json", *PLANAR)
    flags = failed.out.partition("succeeds with ")[2].splitlines()[0].split()
    assert failed.code == 1 and flags[-2:] == ["--release-torque", "3"]
    assert cli("grip", "heavy.json", *PLANAR, *flags).code == 0


def test_the_unit_that_trips_the_gripper_is_named_and_an_untested_failure_is_called_so(cli, tmp_path):
    lines = ['failures = [{ unit = 1, kind = "jam", time = 99 }]', "units.2.motor_gain = 0.97"]
    (tmp_path / "lab.toml").write_text("\n".join([*lines, 'units.3.encoder_offset = "3 deg"']))
    done = cli("grip", *PLANAR, "--hardware", "lab.toml")
    assert done.code == 1 and "does not stay flat" in done.out
    assert "The fault lies with unit 3 (encoder_offset = 3 deg)" in done.out
    assert "did not test that unit 1 has a jammed hinge from 99 s" in done.out
