import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from morphchain import (
    Chain,
    Hardware,
    InputError,
    Task,
    design,
    equilibrium,
    learn,
    load_chain,
    load_task,
    transfer_trials,
    validate,
)
from morphchain.designing.search import ScreeningSettings
from morphchain.designing.shapes import designer
from morphchain.learning.random_tasks import random_pairs
from morphchain.models.scaling import similar_values

THREE_SHAPES = Path(__file__).with_name("three_shapes.toml")
OPEN = {"units": 5, "coupling": "aa", "targets": [{"angles": [0.3, "-20 deg", 0.5, 0.4, -0.2]}]}
HOOK = [(0, 0), (0, 3), (1, 4), (2, 3)]


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(designer, "SETTINGS", ScreeningSettings(rounds=4, final_threshold=0.9))


def test_a_task_that_learning_leaves_failing_holds_in_pybullet():
    task = random_pairs(8, "aa", 2, seed=20, largest=math.radians(45), learning={"rule": "adjoint"})
    assert not validate(learn(task), backend="planar").transfers
    result = design(task)
    assert result.success and result.advice == ()
    assert result.transfer.targets[0].trajectory.backend == "pybullet"
    assert result.chain.task == task


@pytest.mark.parametrize(
    ("coupling", "absent"), [("p", "k_a k_pp k_aa"), ("a", "k_pp k_aa"), ("pp", "k_a k_aa")]
)
def test_open_inputs_are_chosen_and_all_else_is_kept(coupling, absent):
    task = Task(**OPEN | {"coupling": coupling, "hardware": {"k_e": 0.01}})
    chain = design(task, hardware={"delay": 0.02}, backend="planar").chain
    (target,) = chain.task.targets
    assert 1 <= len(target.inputs) <= 3
    assert target.inputs | target.outputs == dict(enumerate(task.targets[0].angles, 1))
    assert chain.hardware().given() == {"k_e": 0.01, "delay": 0.02}
    assert not any(getattr(chain, name).any() for name in absent.split())
    assert validate(chain, backend="planar").transfers


def test_a_task_file_may_name_its_hardware_and_an_outline(tmp_path):
    (tmp_path / "robot.toml").write_text("tau_max = 0.02")
    np.savetxt(tmp_path / "hook.csv", HOOK, delimiter=",", header="x,y", comments="")
    lines = (
        'units = 6\ncoupling = "a"\nhardware = "robot.toml"\n[[targets]]\noutline = "hook.csv"\ninputs = [4]'
    )
    (tmp_path / "task.toml").write_text(lines)
    task = design(tmp_path / "task.toml", backend="planar").chain.task
    assert task.hardware.tau_max == 0.02 and list(task.targets[0].inputs) == [4]


def test_a_seed_gives_one_chain():
    first, second = (design(OPEN, backend="planar", seed=4).chain for _ in range(2))
    assert np.array_equal(first.matrix(), second.matrix())


def test_a_bistable_task_is_left_to_its_own_rule():
    assert design("bistable", backend="planar").method == "learned"


def test_fine_tuning_on_the_body_aims_past_where_friction_stops_the_chain():
    task = Task(
        units=3,
        coupling="a",
        hardware={"hinge_friction": 0.005, "delay": 0.03},
        targets=[{"inputs": {1: 0.4}, "outputs": {2: 0.4, 3: 0.3}}],
    )
    result = design(task, backend="planar")
    assert result.success and result.method == "solved and fine-tuned"
    assert equilibrium(result.chain, {1: 0.4})[2] > 0.32


def test_from_outlines_to_a_chain_a_film_and_a_report(cli):
    np.savetxt("hook.csv", HOOK, delimiter=",", header="x,y", comments="")
    np.savetxt("step.csv", [(0, 0), (2, 0), (3, 1), (5, 1)], delimiter=",", header="x,y", comments="")
    flags = ("--units", 6, "--backend", "planar", "--json", "--report", "r.html", "--video", "v.mp4")
    done = cli("design", "hook.csv", "step.csv", "-o", "c.json", *flags)
    assert done.code == 0 and "Designing" in done.err
    targets = load_chain("c.json").task.targets
    assert [target.name for target in targets] == ["hook", "step"]
    assert done.json["inputs"] == [sorted(target.inputs) for target in targets]
    assert max(done.json["fit_errors"].values()) < 0.05
    assert "hook" in Path("r.html").read_text(encoding="utf-8") and Path("v.mp4").stat().st_size > 1000
    assert cli("validate", "c.json", "--backend", "planar").code == 0


def test_three_shapes_need_other_inputs(cli):
    assert "--choose-inputs" in learn(THREE_SHAPES).advice
    failed = cli("design", THREE_SHAPES, "-o", "best.json", "--backend", "planar")
    assert failed.code == 1 and "Add --choose-inputs" in failed.out
    assert load_chain("best.json").task.targets == load_task(THREE_SHAPES).targets
    assert cli("design", THREE_SHAPES, "--choose-inputs", "--backend", "planar").code == 0


def test_a_sharp_corner_needs_an_input_or_a_stronger_motor():
    task = Task(units=4, coupling="aa", targets=[{"inputs": {1: 0.4}, "outputs": {3: 1.3, 4: 0.3}}])
    advice = " ".join(design(task, backend="planar").advice)
    assert "unit 3 by 74°" in advice
    stronger = {"tau_max": float(re.search(r"tau_max = ([\d.]+)", advice)[1])}
    assert design(task, hardware=stronger, backend="planar").success
    held = task.replace(targets=[{"inputs": {1: 0.4, 3: 1.3}, "outputs": {4: 0.3}}])
    assert design(held, backend="planar").success


def test_a_drawing_that_needs_more_units_says_how_many():
    wave = [(x, 2 * math.sin(x)) for x in np.linspace(0, 4 * math.pi, 60)]
    failed = design(wave, units=2, backend="planar")
    assert not failed.success
    assert design(wave, units=int(re.search(r"units = (\d+)", failed.advice[0])[1]), backend="planar").success


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: design(HOOK), "--units"),
        (lambda: design("u", units=9), "leave it out"),
        (lambda: design(["u", "hook.csv"], units=6), "one task"),
        (lambda: design(HOOK, units=500), "up to 121"),
        (lambda: design(OPEN | {"units": 6}), "one for each of the 6"),
        (lambda: design(OPEN | {"targets": [{"angles": [0] * 5, "inputs": {1: 0}}]}), "remove inputs"),
        (lambda: learn(OPEN), "morphchain design"),
        (lambda: replace(Chain.uniform(5), task=Task(**OPEN)), "leaves the inputs open"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_ring_needs_a_task_of_its_own(cli):
    task = load_task("u")
    ring = replace(Chain.uniform(task.units, k_o=0.1, closed=True), task=task)
    for call in (design, validate):
        with pytest.raises(InputError, match="this ring has no task of its own"):
            call(ring)
    refused = cli("design", "u", "--closed")
    assert refused.code == 2 and "write closed = true" in refused.err


def test_workers_are_accepted_and_checked(cli):
    assert cli("design", "u", "--workers", 1, "--backend", "planar").code == 0
    assert cli("design", "u", "--workers", 0).code == 2


@pytest.mark.parametrize("base", [{"k_e": 1.2, "puck_mass": 10}, {"k_e": 0.012 / 64, "puck_mass": 0.025}])
def test_a_similar_robot_gets_the_same_design_in_its_own_units(base):
    similar = Hardware(**base).replace(**similar_values(Hardware(**base)))
    own = design(OPEN, backend="planar")
    other = design(OPEN, hardware=similar, backend="planar")
    assert other.success
    assert other.chain.matrix() / similar.k_e == pytest.approx(own.chain.matrix() / 0.012, abs=0.1)


def test_a_chain_designed_for_ranges_holds_where_a_plain_one_does_not(cli):
    ranges = {"delay": (0, 0.06), "hinge_damping": (0.004, 0.016)}
    done = cli(
        *("design", "u", "--vary", "delay=0:0.06", "--vary", "hinge_damping=0.004:0.016"),
        *("--backend", "planar", "-o", "robust.json", "--json"),
    )
    assert done.code == 0 and done.json["trials"]["share"] >= 0.9
    rates = [
        transfer_trials(chain, 16, ranges=ranges, backend="planar", workers=1).share
        for chain in ("robust.json", design("u", backend="planar").chain)
    ]
    assert rates[0] >= 0.9 and rates[1] < 0.7


def test_ranges_that_are_too_wide_fail_and_name_the_parameter():
    ranges = {"tau_max": (0.002, 0.014), "puck_mass": (0.12, 0.14)}
    result = design("u", ranges=ranges, backend="planar")
    assert result.transfer.transfers and not result.success
    assert "Measure tau_max" in result.advice[0]
    assert result.chain.hardware().puck_mass == pytest.approx(0.13)


def test_a_robot_that_needs_a_shorter_time_step_gets_one_and_is_no_failure():
    result = design("u", ranges={"hinge_damping": (0.004, 0.08)}, backend="planar")
    assert result.success and result.trials.passed == 64
    assert {robot.parameters.get("timestep") for robot in result.trials.robots} == {None, 0.0005}
    with pytest.raises(InputError, match=r"timestep: 0.001 s .* hinge_damping = 2"):
        design("u", ranges={"hinge_damping": (0.004, 2)}, backend="planar")
