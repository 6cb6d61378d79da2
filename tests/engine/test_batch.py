import numpy as np
import pytest
from scipy.spatial import KDTree

from morphchain.analysis.equilibrium import equilibrium
from morphchain.controllers.command import Command
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.planar.neighbours import NEAR, list_pairs
from morphchain.engine.planar.records import DISC, WORLD
from morphchain.engine.recorder import simulate
from morphchain.engine.scene import Scene
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

CHAIN = Chain.uniform(5, k_o=-0.02, k_a=0.01)
SCENES = [Scene(CHAIN, Hardware(delay=0.003 * i, encoder_noise=0.01), wall=True, seed=i) for i in range(5)]
CHANNELS = Command(external={4: 0.0}).channels(5)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_robot_moves_alike_alone_and_in_a_batch(threads):
    torques = np.linspace(-0.02, 0.02, 5)
    states = PlanarBatch(SCENES, threads=threads).advance(2000, CHANNELS, torques.reshape(5, 1, 1))
    for robot, scene in enumerate(SCENES):
        alone = simulate(scene, 2, Command(external={4: torques[robot]}), backend="planar")
        np.testing.assert_array_equal(states.positions[robot, -1], alone.positions[-1])


def test_a_blow_up_marks_one_robot_until_it_is_reset():
    batch = PlanarBatch(SCENES[:2])
    states = batch.advance(100, CHANNELS, np.array([50.0, 0.01]).reshape(2, 1, 1))
    assert batch.failed.tolist() == [True, False]
    assert np.isnan(states.angles[0]).all()
    assert np.isfinite(states.angles[1]).all()
    batch.reset(0, SCENES[0])
    assert batch.state().time.tolist() == [0, 0.1]


@pytest.mark.parametrize("count", [20, 400])
def test_near_pairs_are_those_of_a_tree_search(count):
    points = np.random.default_rng(0).uniform(-0.04, 0.04, (count, 2)) * np.sqrt(count)
    world, discs, pairs = np.zeros(1, WORLD), np.zeros(count + 1, DISC), np.zeros((12 * count, 2), np.int64)
    discs["x"][:-1], discs["y"][:-1], discs["radius"] = *points.T, 0.03
    list_pairs(world[0], discs, pairs)
    expected = sorted([i, j] for i, j in KDTree(points).query_pairs(NEAR * 0.03) if j > i + 1)
    assert len(expected) > count / 2
    assert sorted(pairs[: world["pairs"][0]].tolist()) == expected


def test_a_thousand_units_settle_on_the_linear_model():
    chain = Chain.uniform(1000, k_o=0.1, k_p=0.04)
    held = {unit: 0.3 * (-1) ** (unit // 10) for unit in range(5, 1000, 10)}
    expected = equilibrium(chain, held)
    # Local kinks relax within seconds; the long waves of a 75 m chain would take hours.
    start = expected + 0.05 * np.convolve(np.arange(998) % 10 == 8, [1, -2, 1])
    scene = Scene(chain, Hardware(tilt=0, table_friction=0), angles=start)
    run = simulate(scene, 4, Command(hold=held), backend="planar")
    assert np.abs(run.angles[-1] - expected).max() < 0.003
