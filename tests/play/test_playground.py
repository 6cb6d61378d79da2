"""What a user can do to the robot, with no browser."""

import io
import math
import time
from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc
from morphchain.gripping.reflex import puck_is_caged
from morphchain.models.clearance import clearance
from morphchain.play.hand import strongest_pull
from morphchain.play.limits import MAX_BEND
from morphchain.play.playground import Playground
from morphchain.play.session import Session
from morphchain.play.setups import EXAMPLES, PlaySetup, Surroundings
from morphchain.play.teaching import TeachingStep, parse_units

BACKENDS = ["planar", "pybullet"]
# A robot of twice the size and 200 times the mass, which moves as the default does but half as fast.
LARGE = mc.Hardware(
    bar_length=0.15, puck_radius=0.06, puck_mass=20, puck_inertia=0.024, k_e=2.4, tau_max=2.4,
    hinge_damping=3.2, tilt="0.5 deg", table_friction=0.00075, timestep=0.002,
)  # fmt: skip


def open_session(chain, hardware=None, backend="planar", **options):
    chain = mc.learn(chain).chain if isinstance(chain, str) else chain
    return Session(PlaySetup.of(chain, hardware, backend=backend, **options))


def open_playground(chain, hardware=None):
    return Playground(open_session(chain, hardware).setup, "mine.json")


def test_left_alone_the_walker_walks_as_walk_says():
    session = open_session("walker")
    for _ in range(100):
        session.advance(0.2)
    assert session.time == pytest.approx(20)
    assert session.mean_speed == pytest.approx(mc.walk(cycles=3, backend="planar").gait.speed, rel=0.02)


def test_slow_motion_loses_no_time_and_a_pause_takes_none():
    playground = open_playground("u")
    playground.choose_speed("0.01×")
    for _ in range(100):
        playground.advance(0.03)  # a third of a time step
    playground.press("Pause")
    playground.advance(0.1)
    assert playground.session.time == pytest.approx(0.03)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_far_pointer_pulls_with_the_limited_force(backend):
    session = open_session(mc.Chain.uniform(3), mc.Hardware(table_friction=0), backend)
    session.drag(4, (1e300, 0.0))
    session.advance(0.01)
    momentum = 0.1 * session.state.velocities[:, 0].sum()
    assert momentum == pytest.approx(0.01 * strongest_pull(session.body, 0.5), rel=0.02)


@pytest.mark.parametrize(
    ("units", "hardware"), [(1, None), (5, mc.Hardware(tilt="10 deg")), (5, LARGE), (40, None)]
)
def test_a_dragged_puck_comes_to_the_pointer(units, hardware):
    session = open_session(
        mc.Chain.uniform(units, k_e=(hardware or mc.Hardware()).k_e), hardware, tilted=bool(hardware)
    )
    length = session.scene.hardware.bar_length
    goal = session.state.positions[1] + (0, 6 * length)
    session.drag(1, goal)
    session.advance(8.0)
    assert not session.fault
    assert np.linalg.norm(session.state.positions[1] - goal) < 1.5 * length  # on a slope the spring sags


@pytest.mark.parametrize("backend", BACKENDS)
def test_holding_the_input_of_u_curls_it_and_letting_go_straightens_it(backend):
    session = open_session("u", backend=backend)
    session.hold(3, math.radians(45))
    session.advance(6.0)
    assert np.degrees(session.state.angles) == pytest.approx([10, 35, 45, 45, 35, 10], abs=1)
    session.hold_only({})
    session.advance(4.0)
    assert np.abs(session.state.angles).max() < 0.05


def test_held_hinges_stop_before_they_press_pucks_together():
    session = open_session(mc.Chain.uniform(6))
    for unit in range(1, 7):
        session.hold(unit, 100.0)
    assert set(session.holds.goals.values()) == {MAX_BEND}
    session.advance(2.0)
    assert not session.fault and not session.holds.turning
    assert 0 <= clearance(session.body, session.state.positions) < 0.02


def test_a_bundled_shape_with_sharp_inputs_is_called_up():
    playground = open_playground("cat")
    playground.teacher.try_shape(0)
    playground.session.advance(30.0)
    assert playground.teacher.robot_error() < 0.03


def test_a_ring_keeps_three_hinges_free_and_its_last_unit_is_on_its_first_puck():
    playground = open_playground(mc.Chain.uniform(6, closed=True))
    for puck in range(4):
        playground.attempt(lambda puck=puck: playground.click(puck))
    assert sorted(playground.session.holds.goals) == [1, 2, 6]
    assert "the ring must stay closed" in playground.notice


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_gripper_waits_and_then_catches_a_thrown_puck(backend):
    session = open_session("gripper", backend=backend)
    session.advance(1.0)
    before = session.state.positions
    assert np.abs(session.state.angles).max() < 0.05
    session.throw()
    assert session.state.positions == pytest.approx(before, abs=1e-6)
    session.advance(5.0)
    assert session.time == pytest.approx(6.0)
    assert puck_is_caged(session.state, session.scene)


def test_the_loose_puck_can_be_dragged_too():
    session = open_session("u")
    session.throw()
    session.drag(8, (0.0, 0.6))
    session.advance(3.0)
    assert session.state.object == pytest.approx((0.0, 0.6), abs=0.01)


def test_the_drive_does_not_jump_when_its_frequency_changes_or_a_puck_is_thrown():
    session = open_session("walker")
    session.advance(5.3)
    for change in (lambda: session.set_drive("frequency", 0.9), session.throw):
        before = session.state.drive_torques[3]
        change()
        session.advance(0.001)
        assert session.state.drive_torques[3] == pytest.approx(before, abs=3e-4)
        session.advance(0.2)
    session.advance(1 / 0.9 - 0.2)
    assert session.state.drive_torques[3] == pytest.approx(before, abs=5e-4)
    assert session.present_chain().drive.frequency == 0.9


def test_a_chirp_starts_again_and_can_be_chosen_again():
    session = open_session(replace(mc.Chain.uniform(3), drive=mc.Drive(unit=1, signal="chirp", frequency=2)))
    session.set_drive("signal", "square")
    session.set_drive("signal", "the chain's own")
    session.advance(8.0)
    torques = session.trajectory().drive_torques[:, 0]
    assert torques[1:200] == pytest.approx(torques[201:400], abs=1e-9)
    assert np.count_nonzero(np.diff(np.sign(torques[1:200]))) == 23  # 12 cycles


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_tilt_changes_while_it_runs(backend):
    session = open_session(mc.Chain.uniform(3), mc.Hardware(table_friction=0), backend, tilted=True)
    session.drag(2, (0.15, 2.0))
    session.advance(1.0)
    session.drop()
    session.set_hardware("tilt", 99.0)
    before = session.state.velocities[:, 1].mean()
    session.advance(0.2)
    slowing = (before - session.state.velocities[:, 1].mean()) / 0.2
    assert slowing == pytest.approx(9.78 * math.sin(math.radians(10)), rel=0.02)


def test_every_slider_can_go_to_both_ends_or_is_refused_with_nothing_changed():
    session = open_session("walker")
    for name in session.limits.keys() & mc.Hardware.model_fields.keys():
        own = getattr(session.setup.hardware, name)
        for value in (-1e9, 1e9, own):
            session.set_hardware(name, value)
            assert (
                session.limits[name].low <= getattr(session.setup.hardware, name) <= session.limits[name].high
            )
            session.advance(0.01)
    session.set_hardware("puck_mass", 0.0)
    before = session.setup.hardware
    with pytest.raises(mc.InputError, match="timestep"):
        session.set_hardware("hinge_damping", 1.0)
    session.advance(0.1)
    assert session.setup.hardware == before and not session.fault


def test_a_blow_up_stops_the_robot_keeps_the_run_and_ends_with_a_reset():
    playground = open_playground("walker")
    session = playground.session
    session.advance(0.5)
    for name in ("hinge_damping", "k_e", "tau_max", "puck_mass"):
        session.set_hardware(name, 0.0)
    for name, value in {"signal": "square", "unit": 5, "amplitude": 1.0, "offset": 1.0}.items():
        session.set_drive(name, value)
    session.advance(10.0)
    assert "blew up" in session.fault and np.isfinite(session.pose.positions).all()
    assert np.load(io.BytesIO(playground.file("run.npz")))["time"][-1] >= 0.5
    playground.attempt(session.throw)
    assert "press Reset" in playground.notice
    session.set_hardware("hinge_damping", 0.008)
    playground.press("Reset")
    assert not session.fault and session.time == 0 and session.drive.drive.amplitude == 0.1
    playground.press("Start over")
    assert playground.session.drive.drive.amplitude == 0.032


def test_only_the_last_minute_is_kept_and_the_files_open(tmp_path):
    playground = open_playground("walker")
    playground.attempt(lambda: playground.file("run.npz"))
    assert "nothing has been recorded" in playground.notice
    playground.session.set_hardware("delay", 0.02)
    playground.session.advance(75.0)
    for name in ("run.npz", "chain.json", "hardware.toml"):
        (tmp_path / name).write_bytes(playground.file(name))
    run = mc.load_trajectory(tmp_path / "run.npz")
    assert run.time[-1] == pytest.approx(60, abs=0.1)
    assert run.positions[-1] == pytest.approx(playground.session.state.positions)
    assert len(playground.session.history) == 201
    assert mc.load_chain(tmp_path / "chain.json").drive == mc.load_task("walker").drive
    assert mc.Hardware.load(tmp_path / "hardware.toml").delay == 0.02


def test_the_examples_open_on_the_users_robot_and_no_file_can_stand_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "u").write_text("not a task")
    playground = open_playground(mc.Chain.uniform(3), LARGE)
    assert playground.robots == ("Yours: mine.json", *EXAMPLES.values())
    for label in reversed(EXAMPLES.values()):
        playground.choose_robot(label)
        playground.advance(0.02)
        assert playground.session.scene.hardware.puck_mass == 20 and not playground.session.fault
    playground.session.advance(40.0)
    assert playground.session.mean_speed == pytest.approx(0.032, rel=0.1)
    playground.choose_robot(EXAMPLES["gripper"])
    assert playground.session.scene.hardware.hinge_friction == pytest.approx(200 * 2e-4)


def test_the_size_decides_the_backend():
    assert PlaySetup.of(mc.Chain.uniform(121)).backend == "pybullet"
    assert PlaySetup.of(mc.Chain.uniform(122)).backend == "planar"
    with pytest.raises(mc.InputError, match="at most 10,000"):
        PlaySetup.of(mc.Chain.uniform(10_001))


def bend(playground, angles):
    """Drag each puck to where its hinge has this angle."""
    playground.teacher.begin()
    session = playground.session
    for unit, angle in angles.items():
        before, pivot = session.state.positions[unit - 1 : unit + 1] @ (1, 1j)
        point = pivot + (pivot - before) * np.exp(1j * angle)
        playground.drag(unit + 1, np.array([point.real, point.imag]))
        playground.drop()
        session.advance(1.5)


def learn(playground):
    """Press Learn, and return the robot's error after each frame."""
    playground.teacher.learn()
    errors = []
    deadline = time.monotonic() + 120
    while playground.teacher.step is TeachingStep.LEARNING:
        assert time.monotonic() < deadline
        playground.advance(0.1)
        if (error := playground.teacher.robot_error()) is not None:
            errors.append(error)
        else:
            time.sleep(0.01)
    playground.session.advance(6.0)
    return errors


@pytest.mark.parametrize(
    ("hardware", "rule"),
    [(mc.Hardware.load("realistic"), "contrastive"), (LARGE, "contrastive"), (None, "adjoint")],
)
def test_a_bent_shape_is_learned_and_comes_back(hardware, rule, tmp_path):
    playground = open_playground("walker", hardware)
    teacher = playground.teacher
    teacher.choose_rule(rule)
    bend(playground, {1: 0.3, 2: 0.7, 3: 0.5, 5: -0.4})
    assert teacher.inputs == {2} and playground.session.setup.table is Surroundings.CLAMPED
    assert np.abs(playground.session.state.rates).max() < 0.01  # it does not wobble
    errors = learn(playground)
    assert playground.session.scene.hardware.table_drag == 0
    assert max(errors) > 0.1 and teacher.robot_error() < 0.02
    assert teacher.errors()[1][-1] < 0.02 * teacher.errors()[1][0]
    assert teacher.outline() == pytest.approx(playground.session.state.positions, abs=0.02)

    playground.press("Reset")
    assert np.abs(playground.session.state.angles).max() < 0.01
    teacher.try_shape(0)
    playground.session.advance(10.0)
    assert playground.session.state.angles == pytest.approx([0.3, 0.7, 0.5, 0, -0.4], abs=0.03)
    (tmp_path / "chain.json").write_bytes(playground.file("chain.json"))
    chain = mc.load_chain(tmp_path / "chain.json")
    assert chain.hardware() == playground.session.setup.hardware and chain.drive is None


def test_a_second_shape_is_learned_beside_the_first():
    playground = open_playground("u")
    playground.teacher.keep_earlier = True
    bend(playground, {6: -0.6, 5: -0.3})
    learn(playground)
    assert [shape.name for shape in playground.teacher.shapes] == ["U", "shape 2"]
    playground.teacher.try_shape(0)
    playground.session.advance(6.0)
    assert playground.teacher.robot_error() < 0.02


def test_a_failed_learning_keeps_the_old_chain_and_the_bent_shape():
    playground = open_playground("u")
    before = playground.session.setup.chain
    playground.teacher.keep_earlier = True
    bend(playground, {3: math.radians(45), 4: -0.5})  # the U has the same input, and another output
    playground.teacher.choose_inputs({3})
    learn(playground)
    assert "also those of 'U'" in playground.notice and playground.teacher.step is TeachingStep.BENDING
    assert playground.session.setup.chain is before
    assert playground.session.state.angles == pytest.approx([0, 0, math.radians(45), -0.5, 0, 0], abs=0.02)


def test_a_reset_undoes_a_learning_that_has_not_ended():
    playground = open_playground("u")
    before = playground.session.setup.chain
    bend(playground, {2: 0.5})
    playground.teacher.learn()
    while not playground.teacher.epoch:
        playground.advance(0.01)
    playground.press("Reset")
    assert playground.session.scene.chain is before and playground.teacher.step is TeachingStep.IDLE


def teach(playground, degrees):
    playground.teacher.begin()
    playground.session.hold_only(dict(enumerate(np.radians(degrees).tolist(), 1)))
    playground.session.advance(1.0)
    learn(playground)


def saved_chain(playground, folder):
    (folder / "chain.json").write_bytes(playground.file("chain.json"))
    return mc.load_chain(folder / "chain.json")


def test_a_chain_that_the_robot_cannot_hold_is_not_called_learned():
    playground = open_playground("walker")
    teacher = playground.teacher
    teach(playground, [20, 48, 29, 9, -40])
    first = playground.session.setup.chain
    teacher.keep_earlier = True
    teach(playground, [27, 29, -9, -14, -31])
    assert teacher.lesson.result.success  # on the linear model
    assert "not learned" in playground.notice and "flutters" in playground.notice
    assert playground.session.setup.chain is first
    playground.press("Reset")
    assert teacher.lesson is None and not len(teacher.errors()[1])


def test_the_default_input_is_a_free_one_and_a_click_adds_to_it():
    playground = open_playground("u")
    teacher = playground.teacher
    bend(playground, {3: 0.7, 5: -0.4})
    assert teacher.inputs == {3}
    teacher.keep_earlier = True
    assert teacher.inputs == {5}
    playground.click(3)
    assert teacher.inputs_text == "3, 5"
    playground.click(5)
    assert teacher.inputs == {3}


def test_nothing_is_learned_from_refused_inputs_or_unseen_drags():
    playground = open_playground("u")
    teacher = playground.teacher
    bend(playground, {3: 0.7})
    goals = dict(playground.session.holds.goals)
    for text in ("3", "3-", "3-5"):
        playground.attempt(lambda text=text: teacher.type_inputs(text))
    with pytest.raises(mc.InputError, match="unit numbers"):
        playground.learn()
    assert teacher.inputs_text == "3-5"
    teacher.type_inputs("3")
    playground.press("Pause")
    for action in (
        lambda: playground.drag(6, np.ones(2)),
        lambda: playground.set_angle(0.3),
        playground.learn,
    ):
        with pytest.raises(mc.InputError, match="paused"):
            action()
    assert playground.session.holds.goals == goals and teacher.step is TeachingStep.BENDING


def test_teaching_keeps_the_torque_limit_and_saves_only_whole_chains(tmp_path):
    walker = replace(mc.learn("walker").chain, torque_limit=0.01)
    playground = open_playground(walker)
    session = playground.session
    teacher = playground.teacher

    def is_the_walker():
        saved = saved_chain(playground, tmp_path)
        return (saved.drive, saved.task) == (walker.drive, walker.task) and np.all(saved.k_o == walker.k_o)

    teacher.begin()
    bend(playground, {2: 0.5})
    assert is_the_walker() and not session.state.drive_torques.any()
    playground.learn()
    while not teacher.epoch:
        playground.advance(0.01)
    assert is_the_walker() and session.trajectory().hardware_at(session.state.time).tau_max == 0.01
    playground.press("Reset")
    session.advance(0.5)
    assert is_the_walker() and session.state.drive_torques.any() and session.scene.wall

    teach(playground, [0, 30, 20, 0, 0])
    saved = saved_chain(playground, tmp_path)
    assert saved.torque_limit == 0.01 and saved.task.target_names() == ["shape 1"]


def test_replaced_shapes_can_be_brought_back():
    playground = open_playground("u")
    playground.choose_robot(EXAMPLES["u"])
    assert playground.replaced is None  # nothing was lost
    teach(playground, [0, 30, 20, 0, 0, 0])
    taught = playground.teacher.shapes
    assert playground.replaced == "Kept 1: U"
    for leave in (lambda: playground.press("Start over"), lambda: playground.choose_robot(EXAMPLES["ring"])):
        leave()
        assert playground.teacher.shapes != taught
        playground.choose_robot("Kept 2: shape 1")
        assert playground.teacher.shapes == taught
    teach(playground, [0, 0, 0, -30, -20, 0])
    playground.teacher.begin()
    playground.undo()
    assert playground.teacher.shapes == taught
    playground.undo()
    assert list(playground.teacher.shapes[0].inputs) == [4] and not playground.session.scene.clamped


def test_a_gripper_that_curls_backwards_is_guided_to_its_start():
    playground = open_playground("u")
    playground.choose_robot(EXAMPLES["gripper"])
    playground.set_angle(-0.5)
    playground.session.advance(3.0)
    playground.set_held(False)
    assert "backwards" in playground.guidance() and "Press Reset" in playground.guidance()
    playground.press("Reset")
    assert "Throw a puck" in playground.guidance()


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_puck_is_thrown_at_a_ring_that_is_held_as_tight_as_it_goes(backend):
    session = open_session(mc.Chain.uniform(12, k_a=0.1, closed=True), backend=backend)
    session.advance(1.0)
    session.hold(6, MAX_BEND)
    for _ in range(4):
        session.advance(1.0)
        session.throw()
        assert session.state.object_velocity == pytest.approx((0, -0.4))
    touching = math.pi - 2 * math.asin(0.03 / 0.075) - 2 * math.pi / 12
    assert session.holds.goals[6] == pytest.approx(touching, abs=0.03)


def test_what_cannot_be_learned_is_explained():
    playground = open_playground("u")
    teacher = playground.teacher

    def refusal(action):
        playground.attempt(action)
        return playground.notice

    assert "Bend a new shape" in refusal(teacher.learn)
    teacher.begin()
    assert "still straight" in refusal(teacher.learn)
    assert "clamped" in refusal(lambda: playground.drag(1, np.zeros(2)))
    bend(playground, {2: 2.0})
    assert playground.session.holds.goals[2] == pytest.approx(0.9)  # nine tenths of tau_max / k_e
    teacher.choose_inputs({5})
    assert "inputs are straight" in refusal(teacher.learn)
    teacher.choose_inputs(parse_units("1,2 3;4, 5,6", 6))
    assert "nothing is left" in refusal(teacher.learn)
    teacher.choose_inputs({2})
    playground.session.hold(4, 1.5)
    assert "unit 4 is bent by 86°" in refusal(teacher.learn)
    for text in ("7", "0", "2.5", "²", "a"):
        assert "from 1 to 6" in refusal(lambda text=text: parse_units(text, 6))
    playground.choose_robot(EXAMPLES["ring"])
    assert "open chain" in refusal(playground.teacher.begin)
