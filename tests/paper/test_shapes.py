import numpy as np
import pytest

from morphchain.learning.log import read_log
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.paper.shapes import (
    LEREN,
    cat_trajectory,
    learn_trajectory,
    leren_trajectory,
    relearning_trajectory,
)
from morphchain.paper.upright import run_upright


def crosses_itself(positions):
    pucks = positions @ [1, 1j]
    starts, bars = pucks[:, :-1, None], np.diff(pucks)[:, :, None]
    near, far = ((bars.conj() * (ends[:, None] - starts)).imag for ends in (pucks[:, :-1], pucks[:, 1:]))
    straddles = near * far < -1e-12  # a straight chain is collinear only to rounding
    return np.triu(straddles & straddles.transpose(0, 2, 1), 2).any()


@pytest.mark.parametrize("name", [*(f"letter-{letter}" for letter in "learn"), "leren", "cat"])
def test_a_task_changes_only_the_table_and_holds_only_its_sharp_corners(name):
    task = load_bundled(name)
    assert task.hardware.given() == load_bundled("cat").hardware.given()
    assert task.hardware.given().keys() == {"table_friction", "table_drag"}
    reach = task.hardware.tau_max / task.hardware.k_e
    for target in task.targets:
        assert min(map(abs, target.inputs.values())) > reach > max(map(abs, target.outputs.values()))


@pytest.mark.parametrize("change", [{"tau_max": 0.013}, {"k_e": 0.011}])
def test_stronger_motors_or_a_softer_skeleton_are_not_the_papers(change):
    task = load_bundled("letter-e")
    task = task.replace(hardware=task.hardware.replace(**change))
    robot = run_upright(learn(task).chain, task.targets[0], 0, "planar")
    assert robot.trial.passed and not robot.transfers_on_papers_motors


def test_the_films_spell_their_words_from_a_straight_chain_that_never_crosses_itself():
    for word, run in (
        ("LEARN", learn_trajectory(backend="planar")),
        ("LEREN", leren_trajectory(backend="planar")),
    ):
        assert "".join(chapter.title for chapter in run.chapters) == word
        starts = np.searchsorted(run.time, [chapter.start - 1e-9 for chapter in run.chapters])
        assert not run.angles[starts].any()
        assert not crosses_itself(run.positions)


def test_the_e_lands_upright_in_pybullet():
    robot = LEREN.jobs(False)["E"]()[1]
    assert robot.trajectory.backend == "pybullet" and robot.trial.passed
    pucks = robot.trajectory.positions[-1] / 0.075
    # The top and bottom arms point right, and the back runs straight down.
    np.testing.assert_allclose(pucks[[0, 12, 4]] - pucks[[2, 10, 2]], [(2, 0), (2, 0), (0, -2)], atol=0.2)


def test_the_cat_ends_with_its_ears_level_and_on_top():
    heights = cat_trajectory(backend="planar").positions[-1, :, 1]
    assert set(np.argsort(heights)[-2:].tolist()) == {19, 26}
    assert abs(heights[19] - heights[26]) < 0.04


def test_one_robot_learns_l_forgets_it_and_learns_e():
    run = relearning_trajectory(backend="planar")
    log = read_log(run.experiment)
    last_errors = {log.tasks[error.task].name: error.mse for error in log.errors}
    assert max(last_errors["L"], last_errors["E"]) < 1e-4 and last_errors["forget L"] > 1e-2
    assert run.scene.hardware.delay > 0 and not crosses_itself(run.positions[::10])
