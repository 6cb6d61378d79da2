from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc
from morphchain.locomotion.adaptation import adapting, candidates
from morphchain.locomotion.adaptation.candidates import RepairSpace
from morphchain.locomotion.adaptation.model import Fault, SelfModel
from morphchain.locomotion.adaptation.robot import WalkingRobot
from morphchain.locomotion.adaptation.self_test import find_damage
from morphchain.locomotion.plan import default_drive, plan_walk

QUICK = {"backend": "planar", "workers": 1}


@pytest.fixture(scope="module")
def crawler():
    return mc.learn("crawler").chain


def broken(*failures, **more):
    listed = [dict(zip(("unit", "kind", "time"), failure, strict=False)) for failure in failures]
    return ["realistic", {"motor_gain_spread": 0.1, "failures": listed, **more}]


def offer(monkeypatch, search):
    """Put `search(model, damage)` in place of the search for gains."""
    monkeypatch.setattr(adapting, "search_gains", lambda model, damage, **_: search(model, damage))


def obvious_repair(model, damage):
    space = RepairSpace(model.chain, damage)
    return [space.design(np.zeros(space.dimensions))]


@pytest.fixture(scope="module")
def repaired(crawler):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(candidates, "SEARCHES", 1)
        patch.setattr(candidates, "SETTINGS", replace(candidates.SETTINGS, generations=12, final_robots=8))
        return mc.adapt(crawler, hardware=broken((4, "motor", 25)), **QUICK)


def test_it_walks_healthy_notices_the_failure_and_is_faster_from_a_new_start(crawler, repaired):
    assert repaired.outcome == "repaired"
    assert [fault[:2] for fault in repaired.faults] == [(4, "motor")]
    assert repaired.trials[0].speed == pytest.approx(0.08, rel=0.1)
    assert 25 < repaired.noticed < 70
    before, after = (
        mc.walk(chain, hardware=broken((4, "motor")), backend="planar", seed=1).speed
        for chain in (crawler, repaired.chain)
    )
    assert after > 1.5 * before > 0
    assert repaired.speed == pytest.approx(after, rel=0.1)


def test_the_run_is_continuous_and_ends_with_the_repaired_gains(repaired):
    run = repaired.trajectory
    assert np.abs(np.diff(run.positions, axis=0)).max() < 0.02
    assert np.array_equal(run.chain_at(run.time[-1]).gains(), repaired.chain.gains())
    assert all(change.hardware == run.scene.hardware for change in run.changes)


def test_the_result_is_saved_in_every_form(repaired, tmp_path):
    for suffix in ("json", "csv", "png"):
        repaired.save(tmp_path / f"repair.{suffix}")
    assert np.array_equal(mc.load_chain(tmp_path / "repair.json").gains(), repaired.chain.gains())
    rows = (tmp_path / "repair.csv").read_text().splitlines()
    assert rows[0] == "start,end,gains,speed,purpose"
    assert sum(row.endswith("confirm") for row in rows) == 2


def test_the_model_is_told_only_the_electronics(crawler, monkeypatch):
    models = []
    offer(monkeypatch, lambda model, _: models.append(model) or [])
    secrets = {"units": {2: {"tau_max": 0.011}}, "puck_mass": 0.105, "mass_spread": 0.02}
    mc.adapt(crawler, hardware=broken((4, "motor"), **secrets), seed=7, **QUICK)
    [model] = models
    realistic = crawler.hardware("realistic")
    assert dict(model.hardware) == dict(realistic.replace(hinge_friction=0))
    assert model.seed != 7


@pytest.mark.parametrize(
    ("hardware", "found"),
    [
        (broken(encoder_offset_spread=0.03, encoder_noise=0.002, tau_max_spread=0.05), []),
        (broken((1, "motor"), (2, "motor")), [(1, "motor"), (2, "motor")]),
        (broken((3, "jam"), (6, "encoder")), [(3, "jam"), (6, "encoder")]),
        (broken((8, "reversed"), units={4: {"tau_max": 0.005}}), [(4, "weak"), (8, "reversed")]),
    ],
)
def test_the_self_test_names_each_fault(crawler, hardware, found):
    scene = plan_walk(crawler, hardware=crawler.hardware(hardware), seed=3).scene
    with mc.Simulation(scene, "planar") as simulation:
        robot = WalkingRobot(simulation, default_drive(crawler))
        damage = find_damage(robot, SelfModel.of(crawler, scene.hardware, 0))
    assert [fault[:2] for fault in damage] == found
    assert all(fault.value == 0.4 for fault in damage if fault.kind == "weak")


def test_gains_that_work_only_once_are_not_kept(crawler, monkeypatch):
    offer(monkeypatch, obvious_repair)
    walk = WalkingRobot.walk
    monkeypatch.setattr(
        WalkingRobot, "walk", lambda self, time: walk(self, time) * (-1 if "Confirms" in self._title else 1)
    )
    result = mc.adapt(crawler, hardware=broken((4, "reversed")), **QUICK)
    assert max(trial.speed for trial in result.trials if trial.gains == 1) > 0.07
    assert result.outcome == "kept"
    assert result.chain is crawler
    assert result.trajectory.chain_at(result.trajectory.time[-1]) is crawler


def test_a_failure_during_the_trials_is_repaired_too(crawler, monkeypatch):
    offer(monkeypatch, obvious_repair)
    result = mc.adapt(crawler, hardware=broken((4, "reversed"), (6, "reversed", 80)), **QUICK)
    assert [fault[:2] for fault in result.faults] == [(4, "reversed"), (6, "reversed")]
    assert result.speed == pytest.approx(result.healthy_speed, rel=0.1)


@pytest.mark.parametrize(
    "chain", [mc.Chain.uniform(9, k_a=-0.1, closed=True), "walker"], ids=["ring", "driven"]
)
def test_a_ring_and_a_driven_walker_are_repaired(chain, monkeypatch):
    offer(monkeypatch, obvious_repair)
    result = mc.adapt(chain, hardware=broken((2, "reversed"), (4, "reversed")), **QUICK)
    assert result.outcome == "repaired"
    assert result.speed == pytest.approx(result.healthy_speed, rel=0.15)


def test_what_cannot_act_has_no_gain(crawler):
    space = RepairSpace(crawler, (Fault(2, "motor"), Fault(5, "encoder")))
    gains = space.design(np.full(space.dimensions, 0.3)).matrix() - crawler.k_e * np.eye(8)
    assert np.abs(gains[1]).max() < 1e-12
    assert np.abs(gains[:, 4]).max() < 1e-12
    assert np.abs(gains[4]).max() > 0.1


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (mc.Chain.uniform(6, k_o=0.1, closed=True), "does not walk even on a healthy robot"),
        (mc.Chain.uniform(110, k_aa=0.1), "searches at most 500"),
        (replace(mc.Chain.uniform(5), drive={"signal": "chirp"}), "is a chirp"),
    ],
)
def test_what_cannot_be_repaired_is_refused(chain, message):
    with pytest.raises(mc.InputError, match=message):
        mc.adapt(chain, **QUICK)


def test_the_command_says_what_it_did(cli, tmp_path, monkeypatch, crawler):
    offer(monkeypatch, lambda *_: [])
    command = ("adapt", "crawler", "--backend", "planar", "--workers", 1, "--json")
    healthy = cli(*command)
    assert (healthy.code, healthy.json["outcome"], healthy.json["faults"]) == (0, "healthy", [])
    (tmp_path / "broken.toml").write_text('failures = [{ unit = 4, kind = "motor" }]')
    kept = cli(*command, "--hardware", "broken.toml", "-o", "kept.json")
    assert (kept.code, kept.json["outcome"]) == (1, "kept")
    assert "unit 4 has a dead motor" in kept.err
    assert "keeps its own" in " ".join(kept.err.split())
    assert np.array_equal(mc.load_chain(tmp_path / "kept.json").gains(), crawler.gains())


def test_a_start_from_which_the_model_falls_flat_is_passed_over(crawler):
    model = SelfModel.of(crawler, crawler.hardware("realistic"), seed=120)
    assert abs(mc.walk(crawler, hardware=model.hardware, backend="planar", seed=120).speed) < 0.001
    assert model.speed(crawler) == pytest.approx(0.08, rel=0.1)
