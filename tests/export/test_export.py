"""Exported URDF and MJCF, loaded in their own engines, and the models that are kept in models/."""

import re
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from morphchain import Chain, Drive, Hardware, InputError, Scene, load_chain, save_chain, simulate, walk
from morphchain.models.export import urdf_of
from morphchain.models.mjcf import MAX_MJCF_UNITS, mjcf_of

mujoco = pytest.importorskip("mujoco")

MODELS = Path(__file__).parents[2] / "models"
NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[+-]?\d+)?")
OTHER_ROBOT = Hardware(
    bar_length=0.2, puck_radius=0.04, puck_mass=0.5, puck_inertia=3e-4, k_e=0.1, tau_max=0.08,
    hinge_damping=0.05, hinge_friction=1e-3, table_friction=0, tilt=0, mass_spread=0.1, k_e_spread=0.1,
)  # fmt: skip


def test_the_kept_models_are_fresh(tmp_path):
    """If this fails, run `make models`. Learning gives other last digits on other machines."""
    runpy.run_path(MODELS / "build.py")["build"](tmp_path)
    kept = {file.name for file in MODELS.iterdir() if file.suffix in (".urdf", ".xml", ".csv")}
    assert kept == {file.name for file in tmp_path.iterdir()} and len(kept) == 12
    for name in kept:
        texts = [(folder / name).read_text(encoding="utf-8") for folder in (MODELS, tmp_path)]
        assert NUMBER.sub("#", texts[0]) == NUMBER.sub("#", texts[1]), name
        old, new = (np.array(NUMBER.findall(text), float) for text in texts)
        np.testing.assert_allclose(old, new, rtol=1e-5, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("script", "model"), [("walk_mujoco.py", "walker.xml"), ("walk_pybullet.py", "walker.urdf")]
)
def test_the_scripts_walk_at_our_speed_without_morphchain(script, model):
    assert not re.search(r"(import|from) morphchain", (MODELS / script).read_text(encoding="utf-8"))
    ours = walk("walker", cycles=2, warmup=2, backend="planar").gait.speed
    output = subprocess.check_output([sys.executable, script, model, "16"], cwd=MODELS, text=True)
    assert float(re.search(r"speed: (\S+)", output)[1]) == pytest.approx(ours, rel=0.1)


def test_the_mujoco_script_applies_an_encoders_offset(cli, tmp_path):
    """Without the offset, this robot is over twice as fast."""
    (tmp_path / "a.toml").write_text("timestep = 0.004\nunits.3 = { encoder_offset = 0.3, motor_gain = 0.3 }")
    assert cli("export", "crawler", "--hardware", "a.toml", "-o", "a.xml").code == 0
    output = subprocess.check_output([sys.executable, MODELS / "walk_mujoco.py", "a.xml", "24"], text=True)
    ours = walk("crawler", hardware="a.toml", backend="planar").speed
    assert float(re.search(r"speed: (\S+)", output)[1]) == pytest.approx(ours, rel=0.1)


@pytest.mark.parametrize("closed", [False, True])
def test_mujoco_moves_another_robot_as_the_planar_backend_does(closed):
    chain = Chain.uniform(7, k_o=0.05, k_a=0.1, k_pp=0.02, k_e=0.1, closed=closed, torque_limit=0.03)
    scene = Scene(chain, OTHER_ROBOT, angles=0.3 * np.cos(2.0 * np.arange(7)), seed=3)
    ours = simulate(scene, 1.0, backend="planar").angles
    model = mujoco.MjModel.from_xml_string(mjcf_of(chain, chain.hardware(OTHER_ROBOT), "a", seed=3))
    data = mujoco.MjData(model)
    names = [f"unit_{unit}" for unit in range(1, 8)]
    assert [model.joint(joint).name for joint in model.actuator_trnid[:, 0]] == names
    data.joint("y").qpos = 5.0  # away from the wall
    data.qpos[-7:] = ours[0]
    gains = chain.matrix() - chain.k_e * np.eye(7)
    while data.time < 1.0 - 1e-9:
        data.ctrl = -gains @ data.qpos[-7:]
        mujoco.mj_step(model, data)
    assert np.abs(ours[-1] - ours[0]).max() > 0.2
    np.testing.assert_allclose(data.qpos[-7:], ours[-1], atol=0.003)


def test_a_users_name_stays_text():
    name = '<b>A&B</b> "q" --> 链\x01'
    for write, key in ((urdf_of, "name"), (mjcf_of, "model")):
        text = write(Chain.uniform(2), Hardware(), name)
        assert ElementTree.fromstring(text).get(key) == name[:-1]
        assert mujoco.MjModel.from_xml_string(text).names.decode().startswith(name[:-1])


def test_the_longest_chain_and_one_with_no_motors_load():
    longest = mjcf_of(Chain.uniform(MAX_MJCF_UNITS), Hardware(tau_max=0), "a")
    assert len(mujoco.MjSpec.from_string(longest).actuators) == MAX_MJCF_UNITS
    assert not mujoco.MjModel.from_xml_string(
        mjcf_of(Chain.uniform(1), Hardware(tau_max=0), "a")
    ).actuator_gear.any()
    with pytest.raises(InputError, match="can have 400"):
        mjcf_of(Chain.uniform(MAX_MJCF_UNITS + 1), Hardware(), "a")


def test_every_format_carries_the_torque_limit_and_the_drive_is_listed(cli, tmp_path):
    drive = Drive(units=(1, 3), amplitudes=(0.01, 0.02), phases=(0, 1), frequency=2)
    save_chain(replace(Chain.uniform(3, k_a=0.1, torque_limit=0.007), drive=drive), tmp_path / "c.json")
    assert cli("export", "c.json", "-o", "c.csv", "--json").json["columns"][-1] == "torque_limit"
    assert cli("import", "c.csv", "-o", "again.json", "--hardware", "realistic").code == 0
    again = load_chain(tmp_path / "again.json")
    assert (again.torque_limit, again.hardware().delay) == (0.007, 0.01)

    assert (
        "does not simulate control_rate = 100"
        in cli("export", "c.json", "-o", "c.xml", "--hardware", "realistic").out
    )
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "c.xml"))
    assert model.actuator_ctrlrange.tolist() == [[-0.007, 0.007]] * 3
    assert model.dof_frictionloss[-3:].tolist() == [2e-4] * 3
    assert model.numeric("drive_3").data.tolist() == [0.02, 1, 0]

    assert cli("export", "c.json", "-o", "c.urdf", "--json").json["format"] == "urdf"
    robot = ElementTree.parse(tmp_path / "c.urdf")
    assert [limit.get("effort") for limit in robot.iter("limit")] == ["0.007"] * 3
    assert [hinge.get("gains") for hinge in robot.iter("hinge")][1] == "0 0.1 0 -0.1 0"
    assert cli("export", "c.json", "-o", "c.sdf").code == 2


def test_a_chirp_is_exported_with_its_end_frequency():
    drive = {"signal": "chirp", "frequency": 0.2, "end_frequency": 0.9}
    chain = replace(Chain.uniform(5), drive=drive)
    model = mujoco.MjModel.from_xml_string(mjcf_of(chain, Hardware(), "a"))
    assert model.numeric("drive_end_frequency").data == [0.9]
    assert 'end_frequency="0.9"' in urdf_of(chain, Hardware(), "a")
