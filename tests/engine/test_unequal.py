"""Robots whose units differ or fail, and whose links are imperfect."""

import copy
import pickle

import mujoco
import numpy as np
import pytest

import morphchain as mc
from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.analysis.statics import saturated_rest
from morphchain.engine.state import bar_spins
from morphchain.engine.trajectory import body_at, in_sequence
from morphchain.models.body import stated_hardware

LEVEL = {"tilt": 0, "table_friction": 0}
CHAIN = mc.Chain.uniform(4, k_o=0.05, k_p=-0.02, k_a=0.01)
UNEQUAL = {
    "units": {
        2: {"motor_gain": 0.7, "encoder_offset": "2 deg", "k_e": 0.02},
        3: {"motor_gain": 1.3, "hinge_damping": 0.004},
        4: {"encoder_offset": -0.05, "tau_max": 0.0003},
    },
    "pucks": {0: {"puck_mass": 0.2}, 3: {"puck_mass": 0.06, "puck_inertia": 9e-5}},
    "bars": {0: {"bar_length": 0.09}, 3: {"bar_length": 0.065}},
}
SHAKE = mc.Command(external={1: lambda time: 0.01 * np.sin(4 * time)})


def failing(kind, unit=2, time=1.0, **rest):
    return mc.Scene(CHAIN, LEVEL | {"failures": [{"unit": unit, "kind": kind, "time": time}], **rest})


def test_an_unequal_robot_rests_where_its_torques_balance(backend):
    scene = mc.Scene(CHAIN, LEVEL | UNEQUAL)
    angles = mc.simulate(scene, 9, mc.Command(hold={1: 0.5}), backend=backend).angles[-1]
    motors = np.diag([1, 0.7, 1.3, 1]) @ (CHAIN.matrix() - 0.012 * np.eye(4))
    commands = -motors @ (angles + np.array([0, np.radians(2), 0, -0.05]))
    assert commands[3] > 0.0003  # so the weak motor saturates
    limits = np.array([0.012, 0.012, 0.012, 0.0003])
    skeleton = np.array([0.012, 0.02, 0.012, 0.012]) * angles
    assert commands.clip(-limits, limits)[1:] == pytest.approx(skeleton[1:], abs=2e-5)
    predicted, saturated = saturated_rest(CHAIN, scene.body, {1: 0.5})
    assert predicted == pytest.approx(angles, abs=2e-3)
    assert saturated.tolist() == [False, False, False, True]


def test_an_unequal_robot_keeps_its_momentum_its_lengths_and_its_energy_budget(backend):
    run = mc.simulate(mc.Scene(CHAIN, LEVEL | UNEQUAL, velocity=(0.02, 0.0)), 2, SHAKE, backend=backend)
    masses = np.array([0.2, 0.1, 0.1, 0.06, 0.1, 0.1])
    assert masses @ run.velocities / masses.sum() == pytest.approx(np.tile([0.02, 0], (101, 1)), abs=1e-4)
    levers = run.positions - (masses @ run.positions / masses.sum())[:, None]
    orbital = masses * (levers[..., 0] * run.velocities[..., 1] - levers[..., 1] * run.velocities[..., 0])
    spinning = np.array([6e-5, 3e-5, 9e-5, 3e-5, 3e-5]) * bar_spins(run, CHAIN.topology)
    assert np.abs(orbital.sum(axis=1) + spinning.sum(axis=1)).max() < 0.01 * np.abs(orbital).max()
    lengths = np.linalg.norm(np.diff(run.positions[-1], axis=0), axis=1)
    assert lengths == pytest.approx([0.09, 0.075, 0.075, 0.065, 0.075])
    assert np.abs(run.energy.residual).max() < 0.01 * run.energy.damping[-1]


def in_mujoco(chain, hardware, seconds, drive):
    """The angles every 20 ms under the exported law, away from the wall, with the `drive` on unit 1."""
    model = mujoco.MjModel.from_xml_string(mc.chain_mjcf(chain, hardware))
    data = mujoco.MjData(model)
    data.joint("y").qpos = 1
    units = range(1, chain.units + 1)
    places = [model.joint(f"unit_{unit}").qposadr[0] for unit in units]
    names = [model.numeric(index).name for index in range(model.nnumeric)]
    offsets = [model.numeric(name).data[0] for name in names if name.startswith("encoder_offset")] or 0
    angles = []
    for step in range(round(seconds / model.opt.timestep) + 1):
        if step % 40 == 0:
            angles.append(data.qpos[places])
        data.ctrl = -motor_matrix(chain) @ (data.qpos[places] + offsets)
        data.joint("unit_1").qfrc_applied = drive(data.time)
        mujoco.mj_step(model, data)
    return np.array(angles)


@pytest.mark.parametrize(
    "hardware",
    [
        UNEQUAL,
        {"bar_length": 0.06},
        {"failures": [{"unit": 2, "kind": "jam"}, {"unit": 3, "kind": "motor"}]},
    ],
    ids=["unequal", "pucks that touch", "failed"],
)
def test_a_robot_matches_its_mjcf_in_mujoco(hardware, backend):
    ours = mc.simulate(mc.Scene(CHAIN, LEVEL | hardware), 2, SHAKE, backend=backend).angles
    assert np.abs(ours).max() > 0.15
    assert in_mujoco(CHAIN, LEVEL | hardware, 2, SHAKE.external[1]) == pytest.approx(ours, abs=3e-3)


@pytest.mark.parametrize("kind", ["motor", "jam", "encoder", "reversed"])
def test_a_timed_failure_is_alike_on_both_backends_and_in_a_batch(kind):
    scenes = [failing(kind), mc.Scene(CHAIN, LEVEL), failing("jam", 3, 0.3), failing(kind, 4, 0.0)]
    batch = mc.simulate_many(scenes, 2, SHAKE, backend="planar")
    for scene, run in zip(scenes, batch, strict=True):
        assert np.array_equal(mc.simulate(scene, 2, SHAKE, backend="planar").angles, run.angles)
    broken, healthy = batch[:2]
    assert np.array_equal(broken.angles[:51], healthy.angles[:51])
    assert np.abs(broken.angles - healthy.angles).max() > 0.02
    assert mc.simulate(scenes[0], 2, SHAKE).angles == pytest.approx(broken.angles, abs=3e-3)


def test_each_failure_does_what_it_says(backend):
    dead = mc.simulate(failing("motor"), 1.2, SHAKE, backend=backend)
    assert dead.torques[50, 1] != 0
    assert not dead.torques[51:, 1].any()

    jammed = mc.simulate(failing("jam"), 2, mc.Command(hold={2: lambda time: 0.3 * time}), backend=backend)
    assert jammed.angles[50:, 1] == pytest.approx(0.3, abs=2e-3)

    with mc.Simulation(failing("encoder", delay=0.004), backend) as simulation:
        simulation.run(1, SHAKE)
        frozen = simulation.encoders()[0][1]
        simulation.run(0.5, SHAKE)
        assert simulation.encoders()[0][1] == frozen != pytest.approx(simulation.state().angles[1], abs=0.01)


def test_a_failure_can_be_caused_and_mended_in_mid_run(backend, tmp_path):
    with mc.Simulation(mc.Scene(CHAIN, LEVEL), backend) as simulation:
        simulation.run(0.4, SHAKE)
        simulation.set_hardware({"failures": [{"unit": 2, "kind": "jam"}], "units": {3: {"motor_gain": 0}}})
        broken = simulation.run(0.4, SHAKE)
        simulation.set_hardware({"failures": [], "units": {}})
        mended = simulation.run(0.4, SHAKE)
        mc.save_trajectory(simulation.trajectory(), tmp_path / "run.npz")
    assert np.ptp(broken.angles[:, 1]) < 1e-3 < 0.01 < np.ptp(mended.angles[:, 1])
    assert not broken.torques[:, 2].any()
    assert mended.torques[:, 2].all()
    stored = mc.load_trajectory(tmp_path / "run.npz")
    assert [len(body_at(stored, time).failures) for time in (0.2, 0.6, 1.0)] == [0, 1, 0]


def test_a_failure_keeps_its_moment_when_a_run_is_cut_or_joined():
    run = mc.simulate(failing("motor"), 1.2, SHAKE, backend="planar")
    assert run.scene_at(0.6).hardware.failures[0].time == pytest.approx(0.4)
    twice = in_sequence([run, run])
    assert [len(body_at(twice, time).failures_by(time)) for time in (0.5, 1.1, 1.5, 2.3)] == [0, 1, 0, 1]


@pytest.mark.parametrize(("hardware", "version"), [({}, 2), (UNEQUAL, 4), ({"link_loss": 0.1}, 4)])
def test_a_stored_run_gives_the_same_run_again(hardware, version, tmp_path):
    run = mc.simulate(mc.Scene(CHAIN, LEVEL | hardware), 0.2, SHAKE, backend="planar")
    mc.save_trajectory(run, tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as stored:
        assert stored["format_version"] == version
        assert ("link_delay" in str(stored["settings"])) is False
    again = mc.simulate(mc.load_trajectory(tmp_path / "run.npz").scene, 0.2, SHAKE, backend="planar")
    assert np.array_equal(again.angles, run.angles)


def test_a_late_message_is_the_neighbours_reading_of_that_long_ago(backend):
    hardware = LEVEL | {"delay": 0.002, "link_delay": 0.005, "tau_max": 1}
    run = mc.simulate(mc.Scene(CHAIN, hardware), 0.1, SHAKE, backend=backend, interval=0.001)
    motors = CHAIN.matrix() - 0.012 * np.eye(4)
    own = np.diag(motors.diagonal())
    # A sample has the torque of the step before it.
    expected = -run.angles[5:-3] @ own.T - run.angles[:-8] @ (motors - own).T
    assert run.torques[8:] == pytest.approx(expected, abs=1e-15)


def test_lost_messages_leave_the_last_one_standing():
    follower = mc.Chain(0.012, [0, 0], [0.01], [0.01], [], [])  # unit 2 acts on unit 1 alone
    scenes = [mc.Scene(follower, LEVEL | {"link_loss": loss}, seed=5) for loss in (0.3, 0.0, 0.6)]
    ramp = mc.Command(hold={1: lambda time: 0.1 * time})
    runs = mc.simulate_many(scenes, 3, ramp, backend="planar", interval=0.001)
    for run, loss in zip(runs, (0.3, 0.0, 0.6), strict=True):
        torques = run.torques[:, 1]
        is_stale = torques[5:] == torques[4:-1]
        assert is_stale.mean() == pytest.approx(loss, abs=0.03)
        assert torques[5:][~is_stale] == pytest.approx(-0.02 * run.angles[4:-1, 0][~is_stale])
    assert np.array_equal(
        mc.simulate(scenes[0], 3, ramp, backend="planar", interval=0.001).angles, runs[0].angles
    )


def test_the_linear_model_gives_the_growth_of_an_unequal_robot_with_slow_links():
    chain = mc.Chain.uniform(4, k_o=0.02, k_a=0.05)
    scene = mc.Scene(
        chain,
        LEVEL | UNEQUAL | {"units": {2: {"motor_gain": 0.6}}, "link_delay": 0.05, "timestep": 2e-4},
        angles=1e-12,
    )
    model = LinearModel(scene.body)
    rate = max(model.modes(motor_matrix(chain, scene.body))[0], key=np.real)
    prompt = LinearModel.of(chain, scene.hardware.replace(link_delay=0))
    assert abs(rate - max(prompt.modes(motor_matrix(chain, scene.body))[0], key=np.real)) > 0.2
    period = 2 * np.pi / rate.imag
    run = mc.simulate(scene, 20, backend="planar", interval=0.001)
    sizes = np.linalg.norm(run.angles, axis=1)
    assert np.log(sizes[-1] / sizes[-1 - round(1000 * period)]) / period == pytest.approx(rate.real, rel=0.03)


def test_a_stated_value_replaces_a_drawn_one_and_a_drawn_robot_can_be_stated():
    spreads = {
        "motor_gain_spread": 0.1,
        "encoder_offset_spread": "1.5 deg",
        "k_e_spread": 0.1,
        "mass_spread": 0.1,
    }
    long = mc.Chain.uniform(2000)
    body = mc.Scene(long, spreads | {"units": {5: {"motor_gain": 0.25}}}, seed=2).body
    assert body.motor_gain[4] == 0.25
    assert body.motor_gain.std() == pytest.approx(0.1, rel=0.06)
    assert np.degrees(body.encoder_offset.std()) == pytest.approx(1.5, rel=0.06)
    assert np.array_equal(body.k_e, mc.Scene(long, {"k_e_spread": 0.1}, seed=2).body.k_e)
    stated = mc.Scene(long, stated_hardware(body), seed=9).body
    for name in ("motor_gain", "encoder_offset", "k_e", "masses", "inertias"):
        assert np.array_equal(getattr(stated, name), getattr(body, name))


def test_hardware_files_add_to_each_others_tables(tmp_path):
    mc.Hardware(**UNEQUAL, failures=[{"unit": 1, "kind": "jam", "time": 2}]).save(tmp_path / "lab.toml")
    (tmp_path / "more.toml").write_text(
        'failures = [{ unit = 3, kind = "Motor" }]\n[Units.2]\nmotor-gain = 0.5'
    )
    hardware = CHAIN.hardware([tmp_path / "lab.toml", tmp_path / "more.toml"])
    assert hardware.units[2] == {
        "motor_gain": 0.5,
        "encoder_offset": pytest.approx(np.radians(2)),
        "k_e": 0.02,
    }
    assert hardware.bars == UNEQUAL["bars"]
    assert [failure.describe() for failure in hardware.failures] == ["unit 3 has a dead motor"]
    assert mc.Hardware(**dict(hardware)) == pickle.loads(pickle.dumps(hardware))
    assert len({hardware, copy.deepcopy(hardware)}) == 1


@pytest.mark.parametrize(
    ("hardware", "message"),
    [
        ({"units": {9: {"k_e": 0.01}}}, "units.9: this robot has no unit 9; choose one from 1 to 4"),
        ({"units": {0: {"k_e": 0.01}}}, "'0' is not the number of a unit; count from 1"),
        ({"pucks": {6: {"puck_mass": 0.1}}}, "no puck 6; choose one from 0 to 5"),
        (
            {"units": {2: {"motor_gain": -1}}},
            "units: unit 2: motor_gain: should be greater than or equal to 0",
        ),
        ({"units": {2: {"gain": 1}}}, "unit 2: unknown key 'gain'"),
        ({"units": 6}, "units: is 6; give values by number"),
        ({"bars": {1: {"bar_length": 0.05}}}, "bars.1: pucks of puck_radius 0.03 m overlap"),
        ({"failures": [{"unit": 7, "kind": "jam"}]}, r"failures\[1\].unit: this robot has no unit 7"),
        ({"failures": [{"unit": 1, "kind": "fire"}]}, r"failures\[1\].kind: should be 'motor', 'jam'"),
    ],
)
def test_a_bad_part_is_named(hardware, message):
    with pytest.raises(mc.InputError, match=message):
        mc.Scene(CHAIN, hardware)


def test_an_edit_to_a_robots_parts_is_refused():
    scene = mc.Scene(CHAIN, UNEQUAL)
    for each in (scene, copy.deepcopy(scene), pickle.loads(pickle.dumps(scene))):
        with pytest.raises(ValueError, match="read-only"):
            each.parts.tau_max[2] = 0
        with pytest.raises(mc.InputError, match="cannot be edited in place"):
            each.hardware.units[2]["motor_gain"] = 0
