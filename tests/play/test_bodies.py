"""The page with unequal units, failures and linkages, with no browser."""

import itertools
import math
import re
import time

import numpy as np
import pytest

import morphchain as mc
from morphchain.engine.changes import FIXED_PARAMETERS
from morphchain.models.clearance import clearance
from morphchain.models.hardware import PARAMETERS
from morphchain.play.playground import Playground
from morphchain.play.server import local_server
from morphchain.play.setups import EXAMPLES, PlaySetup
from morphchain.play.teaching import TeachingStep
from morphchain.play.view import SceneView

UNEQUAL = mc.Hardware(
    units={2: {"hinge_damping": 0.012, "motor_gain": 0.8}},
    pucks={1: {"puck_mass": 0.13}},
    bars={0: {"bar_length": 0.09}},
    failures=[{"unit": 3, "kind": "motor", "time": 2.0}],
)


def open_playground(chain, hardware=None, backend="planar", **options):
    chain = mc.learn(chain).chain if isinstance(chain, str) else chain
    return Playground(PlaySetup.of(chain, hardware, backend=backend, **options), "mine.json")


def test_each_parameter_that_can_change_in_mid_run_has_a_slider():
    limits = open_playground("u").session.limits
    assert PARAMETERS.keys() - limits.keys() == {*FIXED_PARAMETERS, "puck_inertia"}
    assert limits["puck_mass"].ends == (25, 400) and limits["link_loss"].ends == (0, 0.99)
    assert limits["control_rate"].unit == "Hz"


def test_single_parts_follow_a_slider_and_come_back_from_zero(tmp_path):
    playground = open_playground("walker", UNEQUAL)
    session = playground.session
    for name, value in (("hinge_damping", 0.0), ("hinge_damping", 0.004), ("puck_mass", 0.2)):
        session.set_hardware(name, value)
    for control in (session.throw, lambda: playground.choose_table("Level"), playground.teacher.begin):
        control()
        session.advance(0.1)
        body = session.trajectory().scene_at(0.1).body
        assert body.hinge_damping == pytest.approx([0.004, 0.006, 0.004, 0.004, 0.004])
        assert body.masses[:3] == pytest.approx([0.2, 0.26, 0.2])
        assert (body.motor_gain[1], body.lengths[0], len(body.failures)) == (0.8, 0.09, 1)
    (tmp_path / "robot.toml").write_bytes(playground.file("hardware.toml"))
    assert mc.Hardware.load(tmp_path / "robot.toml") == session.setup.hardware


def test_a_motor_dies_on_the_pages_clock_whatever_is_done_before():
    playground = open_playground("walker", UNEQUAL)
    session = playground.session
    for _ in range(2):
        session.advance(1.0)
        session.throw()
        session.set_hardware("delay", 0.005)
        session.advance(0.95)
        assert session.state.torques[2] and not session.failed
        session.advance(0.1)
        assert not session.state.torques[2] and session.failed == [(3, "motor")]
        playground.press("Reset")


def test_an_example_takes_the_parts_that_it_has():
    playground = open_playground("walker", UNEQUAL)
    playground.choose_robot(EXAMPLES["bistable"])
    assert playground.session.body.motor_gain[1] == 0.8 and not playground.session.body.failures
    playground.choose_robot(EXAMPLES["u"])
    assert playground.session.body.failures == UNEQUAL.failures


def test_a_jammed_hinge_cannot_be_turned():
    playground = open_playground("u", mc.Hardware(failures=[{"unit": 3, "kind": "jam", "time": 0.1}]))
    session = playground.session
    session.hold(3, 1.0)
    session.advance(2.0)
    assert 0.1 < session.state.angles[2] < 0.3 and not session.holds.goals
    with pytest.raises(mc.InputError, match="unit 3 is jammed"):
        playground.click(3)


def test_a_taught_chain_records_the_robot_that_was_drawn():
    playground = open_playground("u", mc.Hardware(k_e_spread=0.05, units={5: {"tau_max": 0.006}}), seed=2)
    session = playground.session
    playground.teacher.begin()
    playground.drag(6, np.array([0.375, 1.0]))
    assert session.holds.goals[5] == pytest.approx(0.9 * 0.006 / session.body.k_e[4])
    session.advance(1.0)
    playground.learn()
    while playground.teacher.step is TeachingStep.LEARNING:
        playground.advance(0.25)
        time.sleep(0.005)
    assert not playground.notice
    assert mc.Scene(session.present_chain()).body.k_e == pytest.approx(session.body.k_e)


@pytest.mark.parametrize("backend", ["planar", "pybullet"])
def test_a_star_is_pulled_held_and_driven(backend):
    playground = open_playground(mc.Chain.uniform(linkage="star:3x2", k_o=0.02), backend=backend)
    session = playground.session
    goal = session.state.positions[2] + (0.1, 0.1)
    playground.drag(2, goal)
    session.advance(2.0)
    assert session.state.positions[2] == pytest.approx(goal, abs=0.02)
    playground.drop()

    centre, *arms = session.state.positions[[0, 1, 3, 5]]
    for one, other in itertools.pairwise(arms):
        playground.click(0, (one + other) / 2)
        bars = session.body.topology.hinge_bars[playground.unit - 1]
        ends = session.state.positions[session.body.topology.bar_pucks[bars]]
        assert ends.sum(axis=(0, 1)) == pytest.approx(2 * centre + one + other)
    with pytest.raises(mc.InputError, match="follows from those that are held"):
        playground.click(0, (arms[0] + arms[2]) / 2)

    session.hold_only({})
    session.set_drive("amplitude", 0.01)
    session.throw()
    session.advance(0.5)
    assert np.abs(session.trajectory().drive_torques).max() > 0.005
    with pytest.raises(mc.InputError, match="only an open chain"):
        playground.teacher.begin()


def test_the_heart_is_called_up_with_the_angles_that_the_page_lists():
    playground = open_playground("heart")
    for unit, degrees in re.findall(r"unit (\d+) at (-?\d+)°", playground.guidance()):
        playground.choose_unit(int(unit))
        playground.set_angle(math.radians(int(degrees)))
    playground.session.advance(8.0)
    playground.advance(0.01)
    assert playground.teacher.robot_error() < 0.02
    assert playground.teacher.outline() == pytest.approx(playground.session.state.positions, abs=0.005)


def test_holding_a_honeycomb_stops_before_it_is_crushed_or_torn():
    session = open_playground(mc.Chain.uniform(linkage="honeycomb:1x2", k_o=0.01)).session
    for unit, angle in ((1, -2.0), (2, -2.0), (3, -2.0)):
        session.hold(unit, angle)
        session.advance(1.0)
    assert not session.fault and not session.holds.turning
    assert session.state.angles[:3] == pytest.approx(
        [session.holds.goals[unit] for unit in (1, 2, 3)], abs=0.03
    )
    assert min(session.holds.goals.values()) < -math.pi / 4
    assert clearance(session.body, session.state.positions) > -0.003
    session.throw()


def test_the_view_has_each_bars_length_and_marks_a_failed_unit():
    session = open_playground("walker", UNEQUAL).session
    session.advance(2.5)
    with local_server() as server:
        view = SceneView(server, session.scene)
        view.show(session.pose, failed=session.failed)
        nodes = server.scene._handle_from_node_name
        bars = nodes["/table/bars"]
        lengths = bars.vertices[:, 0].max() * bars.batched_scales[:, 0] / view.scale
        assert lengths == pytest.approx([0.09, *[0.075] * 5])
        (mark,) = nodes["/table/failed motor"].batched_positions
        assert view.on_table(mark) - view.focus == pytest.approx(session.state.positions[3], abs=1e-6)
