from pathlib import Path

import pytest

from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.engine.trajectory_file import save_trajectory
from morphchain.models.chain import Chain
from morphchain.models.chain_file import save_chain
from morphchain.models.hardware import Hardware

TRUTH = Hardware(hinge_damping=0.003, hinge_friction=3e-4, table_friction=0, bar_length=0.1, tilt=0)


@pytest.fixture(autouse=True)
def files(cli):
    scene = Scene(Chain.uniform(3), TRUTH, angles=[0.7, -0.5, 0.6])
    save_trajectory(simulate(scene, 2.0, backend="planar"), "run.csv")
    save_chain(Chain.uniform(4), "four.json")
    save_chain(Chain.uniform(8, closed=True), "ring.json")
    Path("known.toml").write_text("bar_length = 0.1")


def test_a_trajectory_becomes_a_hardware_file(cli):
    result = cli("calibrate", "run.csv", "--hardware", "known.toml", "-o", "lab.toml", "--json")
    assert result.code == 0 and result.json["fits"] and "read as radians" in result.err
    found = cli("hardware", "lab.toml", "--json").json
    for name in ("hinge_damping", "hinge_friction", "puck_mass", "bar_length"):
        assert found[name]["value"] == pytest.approx(getattr(TRUTH, name), rel=0.03)
    assert f"± {result.json['figures']['hinge_damping']['uncertainty']:.2g}" in Path("lab.toml").read_text(
        "utf-8"
    )


def test_a_clamp_must_be_named(cli):
    scene = Scene(Chain.uniform(2), TRUTH, clamped=True, angles=[0.5, -0.3], rates=[2.0, 1.0])
    save_trajectory(simulate(scene, 1.5, backend="planar"), "bench.csv")
    TRUTH.replace(hinge_damping=0.01).save("start.toml")
    command = ("calibrate", "bench.csv", "--hardware", "start.toml", "--fit", "hinge_damping")
    found = cli(*command, "--clamped", "--json").json
    assert found["fits"] and found["mid_swing"] and found["tilt"] == 0
    assert found["figures"]["hinge_damping"]["value"] == pytest.approx(TRUTH.hinge_damping, rel=0.02)
    unnamed = cli(*command)
    assert unnamed.code == 1 and "--clamped" in unnamed.out


def test_parameters_that_the_log_leaves_open_are_not_set(cli):
    names = "k_e,hinge_damping,hinge_friction,puck_mass,puck_inertia"
    result = cli("calibrate", "run.csv", "--hardware", "known.toml", "--fit", names, "--json")
    assert result.code == 1 and result.json["undetermined"] == names.split(",")
    assert Hardware.load("calibrated.toml").given() == {"bar_length": 0.1}


def test_a_default_that_the_fit_depends_on_is_only_a_comment(cli):
    Path("known.toml").write_text("bar_length = 0.1\nhinge_friction = 3e-4\ntable_friction = 0")
    cli("calibrate", "run.csv", "--hardware", "known.toml", "--fit", "hinge_damping")
    assert "k_e" not in Hardware.load("calibrated.toml").given()
    assert "# k_e = 0.012" in Path("calibrated.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fit hinge_dampng", "did you mean 'hinge_damping'"),
        ("--chain four.json", "has 3 hinges, but the chain has 4"),
        ("--hardware known.toml -o known.toml", "also an input"),
        ("--chain ring.json", "ring.json: a ring cannot be calibrated"),
        ("-o run.csv", ".toml"),
        ("--columns time,angle_1,angle_2 --chain four.json", "has 2 hinges"),
        ("--time-unit ms", "check its unit of time"),
    ],
)
def test_bad_input_writes_nothing(cli, flags, message):
    result = cli("calibrate", "run.csv", *flags.split())
    assert result.code == 2 and message in result.err and not Path("calibrated.toml").exists()


@pytest.mark.parametrize("name", ["log_savetxt_deg.csv", "log_savetxt_extra.csv"])
def test_a_log_from_savetxt_gives_the_parameters_that_made_it(cli, name):
    log = Path(__file__).parents[1] / "files" / "saved" / name
    figures = cli("calibrate", str(log), "--fit", "hinge_damping,hinge_friction", "--json").json["figures"]
    assert figures["hinge_damping"]["value"] == pytest.approx(0.004, rel=0.03)
    assert figures["hinge_friction"]["value"] == pytest.approx(3e-4, rel=0.05)


def test_a_log_that_runs_to_a_whole_turn_gives_its_damping(cli):
    log = Path(__file__).parents[1] / "files" / "saved" / "log_wrapped.csv"
    found = cli("calibrate", log, "--fit", "hinge_damping", "--end", "2", "--json").json
    assert found["figures"]["hinge_damping"]["value"] == pytest.approx(0.002, rel=0.01)


def test_two_logs_become_a_file_with_each_units_values_and_a_plot(cli):
    chain = Chain.uniform(2, k_o=0.02)
    robot = TRUTH.replace(units={2: {"motor_gain": 0.8}})
    for name, running, sign in (("on.csv", chain, 1), ("off.csv", Chain.uniform(2), -1)):
        scene = Scene(running, robot, angles=[0.5 * sign, -0.4 * sign])
        save_trajectory(simulate(scene, 1.0, backend="planar"), name)
    save_chain(chain, "two.json")
    TRUTH.save("known.toml")
    flags = "--chain two.json --chain off --hardware known.toml --fit hinge_damping --per-unit --plot fit.svg"
    result = cli("calibrate", "on.csv", "off.csv", *flags.split(), "--json")
    assert (
        result.code == 0 and len(result.json["logs"]) == 2 and "Log 2" in Path("fit.svg").read_text("utf-8")
    )
    assert result.json["units"]["2"]["motor_gain"]["value"] == pytest.approx(0.8, rel=0.02)
    listed = cli("hardware", "calibrated.toml", "--json").json
    assert listed["units"]["2"]["motor_gain"] == pytest.approx(0.8, rel=0.02)
