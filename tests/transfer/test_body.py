from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import morphchain as mc
from morphchain.learning.log import read_log
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn
from morphchain.models.hardware import Hardware
from morphchain.models.task import Task
from morphchain.transfer import learning_run
from morphchain.transfer.body import learn_in_engine
from morphchain.transfer.validation import validate
from morphchain.viz.films.learning import time_lapse
from tests.learning.test_custom_rule import contrastive

TRIO = Task(units=3, coupling="a", targets=[{"inputs": {1: 0.6}, "outputs": {3: 0.3}}], initial={"k_p": 0.04})


def test_fine_tuning_cuts_the_transfer_error_threefold(cli):
    Path("soft.toml").write_text("k_e = 0.006")
    cli("learn", "u", "-o", "u.json")
    before = cli("validate", "u.json", "--hardware", "soft.toml", "--json").json
    on_body = ("--in-engine", "--hardware", "soft.toml", "--backend", "planar")
    tuned = cli("learn", "u", "--from", "u.json", *on_body, "-o", "tuned.json")
    after = cli("validate", "tuned.json", "--hardware", "soft.toml", "--json").json
    assert (before["transfers"], tuned.code, after["transfers"]) == (False, 0, True)
    assert after["targets"][0]["rms_error"] < before["targets"][0]["rms_error"] / 3


@pytest.mark.parametrize("settings", [{}, {"nudge": 0.3}, {"rule": "adjoint"}])
def test_a_body_without_friction_learns_as_the_linear_model_does(settings):
    task = TRIO.replace(learning=settings | {"epochs": 2})
    backend = "planar" if "nudge" in settings else "pybullet"
    body = learn_in_engine(task, hardware=Hardware(table_friction=0), backend=backend)
    linear = learn(task)
    assert body.errors[-1] < body.errors[0]
    assert body.errors == pytest.approx(linear.errors, rel=0.01)
    assert body.chain.matrix() == pytest.approx(linear.chain.matrix(), abs=1e-4)


def test_stiffnesses_that_the_engine_cannot_take_end_the_run():
    result = learn_in_engine(TRIO.replace(learning={"rate": 1e5}))
    assert (result.status, result.epochs_run) == ("diverged", 0)
    assert result.chain.k_o == pytest.approx(0.1)
    assert "timestep" in result.advice


def on_planar(task, **options):
    return learn_in_engine(task, backend="planar", **options)


@pytest.fixture(scope="module")
def halves():
    return on_planar(load_task("halves").replace(learning={"rate": 0.05, "epochs": 4}), hardware="realistic")


def test_one_robot_moves_without_a_jump_through_every_state(halves):
    run = halves.trajectory
    fastest = np.linalg.norm(run.velocities, axis=-1).max()
    assert np.linalg.norm(np.diff(run.positions, axis=0), axis=-1).max() < 1.5 * fastest * run.time[1]
    # A robot that started afresh would be straight again.
    assert np.abs(run.angles[run.time > 3]).max(axis=1).min() > 0.01
    titles = [chapter.title for chapter in run.chapters[:6]]
    assert titles == [
        "S, epoch 0: free state",
        "U, epoch 0: free state",
        "U, epoch 0: clamped state",
        "S, epoch 0: clamped state",
        "S, epoch 0: free state",
        "S, epoch 0: clamped state",
    ]
    assert run.chapters[2].held == (1, 2, 3, 4, 5, 6)
    assert run.chain_at(run.time[-1]).gains() == pytest.approx(halves.chain.gains())
    assert np.abs(run.energy.residual).max() < 0.02 * run.energy.damping[-1]


def test_a_rule_sees_the_encoders_and_loads_hinges_from_outside():
    seen = []

    def probe(robot, target):
        seen.append(robot.settle({1: 0.33, 2: 0.33, 3: 0.33}))
        seen.append(robot.settle({1: 0.0, 2: 0.0}, torques={3: 0.018}))
        return np.zeros((3, 5))

    on_planar(TRIO.replace(learning={"epochs": 1}), rule=probe, hardware={"encoder_step": 0.1})
    assert seen[0] == pytest.approx([0.3] * 3)
    # The motor resists with its whole tau_max at 0.12 rad, and the skeleton bears the rest.
    assert seen[1] == pytest.approx([0, 0, (0.018 - 0.012) / 0.012])


def test_the_papers_rule_as_a_function_equals_the_built_in_one_on_the_body():
    task = load_task("u").replace(learning={"epochs": 3})
    own = on_planar(task, rule=contrastive, hardware="realistic")
    built_in = on_planar(task, hardware="realistic")
    assert own.errors == pytest.approx(built_in.errors, rel=1e-6)
    assert own.chain.gains() == pytest.approx(built_in.chain.gains(), abs=1e-9)
    assert (own.chain.history.rule, built_in.chain.history.rule) == ("contrastive", "")


def test_a_mistake_in_a_rule_is_not_taken_for_divergence():
    with pytest.raises(mc.InputError, match="there is no unit 9"):
        on_planar(TRIO, rule=lambda robot, target: robot.settle({9: 0.1}))


def test_a_target_that_runs_into_itself_is_refused_and_can_be_learned_at_the_size_advised():
    gripper = load_task("gripper")
    with pytest.raises(mc.InputError, match=r"'ring' runs into itself .* at 90% of its size"):
        on_planar(gripper)
    [ring] = gripper.targets
    smaller = {
        side: {unit: 0.9 * angle for unit, angle in getattr(ring, side).items()}
        for side in ("inputs", "outputs")
    }
    # Its k* takes hundreds of epochs more, which the benchmark runs.
    result = on_planar(gripper.replace(targets=[smaller], learning=gripper.learning.replace(epochs=25)))
    assert result.epochs_run == 25 and np.all(np.diff(result.errors) < 0)
    part = {"inputs": {2: 1.0}, "outputs": dict.fromkeys(range(3, 9), 0.9)}
    with pytest.raises(mc.InputError, match="between units 2 and 8"):
        on_planar(Task(units=12, coupling="a", targets=[part]))


def test_an_output_beyond_the_motors_is_named_before_and_after():
    task = TRIO.replace(targets=[{"inputs": {1: 0.6}, "outputs": {2: 1.2}}], learning={"epochs": 1})
    with pytest.warns(UserWarning, match="unit 2 by 69°"):
        assert "unit 2 by 69°" in on_planar(task).advice


def test_flutter_is_predicted_before_and_named_after():
    slow_loop = {"hinge_damping": 0.002, "delay": 0.04}
    with pytest.warns(UserWarning, match="should flutter"):
        result = on_planar(TRIO.replace(learning={"epochs": 1}), hardware=slow_loop)
    assert "still swung" in result.advice and "more epochs" not in result.advice


def test_a_long_run_keeps_only_its_start(monkeypatch):
    task = TRIO.replace(learning={"epochs": 12, "tolerance": 0})
    whole = on_planar(task)
    monkeypatch.setattr(learning_run, "MAX_RECORDED", 2000)
    cut = on_planar(task)
    assert np.array_equal(cut.errors, whole.errors)
    samples = len(cut.trajectory.time)
    assert 400 <= samples < len(whole.trajectory.time) / 3 and not cut.trajectory.experiment["complete"]
    assert np.array_equal(cut.trajectory.angles, whole.trajectory.angles[:samples])


def test_a_film_shows_the_first_states_then_each_epoch_and_the_stored_run_gives_the_same(halves, tmp_path):
    run = halves.trajectory
    log = read_log(run.experiment)
    assert [error.mse for error in log.errors] == halves.errors.tolist()
    shown = list(dict.fromkeys(run.chapter_at(time).title for time in time_lapse(run, log, 4)))
    assert "U, epoch 0: clamped state" in shown
    assert shown[-4:] == [f"U, epoch {epoch}: free state" for epoch in (1, 2, 3, 4)]
    mc.save_trajectory(run, tmp_path / "run.npz")
    for name, source in (("a.gif", run), ("b.gif", tmp_path / "run.npz")):
        mc.film(source, tmp_path / name, size=(400, 240), fps=2)
    assert (tmp_path / "a.gif").read_bytes() == (tmp_path / "b.gif").read_bytes()

    def curve(gif, frame):
        """The number of blue pixels in the inset."""
        gif.seek(frame)
        pixels = np.asarray(gif.convert("RGB"), int)[10:140, -140:-10]
        return np.count_nonzero(pixels[..., 2] - pixels[..., 0] > 60)

    with Image.open(tmp_path / "a.gif") as gif:
        assert 0 == curve(gif, 0) < curve(gif, gif.n_frames // 2) < curve(gif, gif.n_frames - 1)


def test_a_damaged_log_is_refused_by_name(halves):
    log = halves.trajectory.experiment["log"]
    with pytest.raises(mc.InputError, match=r"experiment\.log: refers to a task"):
        read_log({"name": "learn", "log": log | {"tasks": []}})


def test_the_one_way_chain_transfers():
    two_to_five, five_to_two = validate(learn(load_task("one-way")).chain).targets
    assert two_to_five.transfers and five_to_two.transfers
    assert two_to_five.angles[4] > 0.5 and five_to_two.angles[1] < -0.5
