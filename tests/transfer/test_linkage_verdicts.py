"""One `validate`, one `design` and one `grip`, for rings, stars and honeycombs."""

import numpy as np
import pytest

import morphchain as mc
from morphchain.models.chain import body_of
from morphchain.models.closure import closed_angles
from morphchain.models.kinematics import place_pucks

BODIES = {
    "ring": {"units": 8, "closed": True},
    "star": {"linkage": "star:3x3"},
    "honeycomb": {"linkage": "honeycomb:1x2"},
}
TURN = np.linspace(0, 2 * np.pi, 100)
HEART = np.c_[16 * np.sin(TURN) ** 3, np.cos(np.outer(TURN, [1, 2, 3, 4])) @ [13, -5, -2, -1]]


@pytest.fixture(scope="module", params=BODIES.values(), ids=BODIES)
def learned(request):
    body = body_of(mc.Chain.uniform(**request.param))
    angles = closed_angles(body, np.random.default_rng(3).uniform(-0.5, 0.5, body.topology.units))
    outputs = dict(enumerate(angles.tolist(), 1))
    inputs = {unit: outputs.pop(unit) for unit in (4, 7)}
    target = {"inputs": inputs, "outputs": outputs}
    return mc.learn(
        {**request.param, "coupling": "aa", "learning": {"rule": "adjoint"}, "targets": [target]}
    ).chain


def test_a_learned_shape_transfers_as_predicted_and_gets_its_page(learned, tmp_path):
    transfer = mc.validate(learned, hardware={"table_friction": 0.0003}, backend="planar")
    (run,) = transfer.targets
    assert run.transfers and run.prediction.transfers
    assert run.angles == pytest.approx(run.prediction.angles, abs=0.03)
    mc.write_report(transfer, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.split('<path d="')[1].split('"')[0].count("M") == learned.bars


def test_friction_that_was_put_in_is_named(learned):
    (run,) = mc.validate(learned, hardware={"hinge_friction": 0.006}, backend="planar").targets
    assert run.causes == run.prediction.causes == ("friction",)


def test_an_offset_that_was_put_in_is_traced_to_its_unit(learned):
    hardware = {"table_friction": 0.0003, "units": {5: {"encoder_offset": 0.25}, 2: {"motor_gain": 0.98}}}
    transfer = mc.validate(learned, hardware=hardware, backend="planar")
    (run,) = transfer.targets
    assert "mismatch" in run.causes and "mismatch" in run.prediction.causes
    assert transfer.advice[0].startswith("The fault lies with unit 5 ")


def test_a_ring_is_designed_for_a_closed_drawing():
    result = mc.design(HEART, units=12, closed=True, backend="planar")
    assert result.success and result.chain.closed and result.fit_errors[1] < 0.02
    # A heart has one deep notch, where the ring turns against its way round.
    turns = result.transfer.targets[0].angles + 2 * np.pi / 12
    assert turns.min() < -1 and np.sum(turns < -0.5) == 1
    with pytest.raises(mc.InputError, match="does not end where it starts"):
        mc.design(HEART[:70], units=12, closed=True)


@pytest.mark.parametrize("closed", [False, True])
def test_a_fit_has_the_bars_of_its_hardware(closed):
    hardware = {"bars": {2: {"bar_length": 0.12}}}
    fit = mc.fit_outline(HEART if closed else HEART[10:45], 12, hardware=hardware, closed=closed)
    chain = mc.Chain.uniform(12, closed=closed)
    own = place_pucks(body_of(chain, chain.hardware(hardware)), fit.angles, fit.heading) @ [1, 1j]
    drawn = (fit.positions - fit.positions[0]) @ [1, 1j]
    assert own == pytest.approx(drawn * abs(own[1] / drawn[1]), abs=1e-9)
    assert fit.error < 0.05


def test_design_refuses_what_it_cannot_do_with_loops():
    task = {
        "units": 8,
        "closed": True,
        "coupling": "aa",
        "targets": [{"inputs": {1: 0.2}, "outputs": {4: 0.2}}],
    }
    with pytest.raises(mc.InputError, match="design needs every angle"):
        mc.design(task)


def test_a_branched_gripper_catches_and_lets_go_only_when_pushed():
    chain = mc.learn("star-gripper").chain
    assert mc.grip(chain, backend="planar").success
    unpushed = mc.grip(chain, release_torque=0, backend="planar")
    assert unpushed.caught and not unpushed.released


def test_a_body_with_no_bistable_unit_is_pushed_at_its_inputs(learned):
    run = mc.grip(learned, release_at=2, release_torque=0.003, backend="planar").trajectory
    assert (np.flatnonzero(run.drive_torques.any(axis=0)) + 1).tolist() == [4, 7]
