import numpy as np
import pytest
from scipy.spatial import KDTree

from morphchain.analysis.equilibrium import equilibrium
from morphchain.controllers.command import Command
from morphchain.engine.bodies.records import NEIGHBOUR_SLOTS
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.planar.neighbours import SKIN
from morphchain.engine.scene import Puck, Scene
from morphchain.engine.simulation import Simulation, simulate
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.terrain import Terrain

CHAIN = Chain.uniform(5, k_o=-0.02, k_a=0.01)
SCENES = [
    *(Scene(CHAIN, Hardware(delay=0.003 * i, encoder_noise=0.01), wall=True, seed=i) for i in range(5)),
    Scene(CHAIN, Hardware(control_rate=120, hinge_friction=1e-4, table_drag=0.05, timestep=5e-4)),
    Scene(CHAIN, Hardware(bar_length=0.15), clamped=True),
    Scene(CHAIN, terrain=Terrain(profile=[(0.1, 0), (0.2, 0.05), (0.3, 0)])),
    Scene(CHAIN, wall=True, puck=Puck(position=(0.2, 0.2), velocity=(0, -0.4))),
    Scene(CHAIN),
]
CHANNELS = Command(external={4: 0.0}).channels(5)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_robot_moves_alike_alone_and_in_a_batch(threads):
    torques = np.linspace(-0.04, 0.04, len(SCENES))
    states = PlanarBatch(SCENES, threads=threads).step(CHANNELS, torques[:, None], 2000)
    for robot, scene in enumerate(SCENES):
        alone = Simulation(scene, "planar").step(Command(external={4: torques[robot]}), 2000)
        for name in ("positions", "rates", "ledger", "wall_impulses"):
            np.testing.assert_array_equal(getattr(states, name)[robot], getattr(alone, name))


def test_a_batch_reads_the_encoders_that_each_robot_reads_alone():
    batch = PlanarBatch(SCENES, ledger=False)
    simulations = [Simulation(scene, "planar") for scene in SCENES]
    for _ in range(3):
        np.testing.assert_array_equal(
            np.stack(batch.encoders(), 1), [each.encoders() for each in simulations]
        )
        batch.step(CHANNELS, np.full((len(SCENES), 1), 0.02), 13)
        for simulation in simulations:
            simulation.step(Command(external={4: 0.02}), 13)


def test_a_blow_up_marks_one_robot_until_it_is_reset():
    batch = PlanarBatch(SCENES[6:8])
    states = batch.step(CHANNELS, np.array([[50.0], [0.01]]), 100)
    assert batch.failed.tolist() == [True, False]
    assert np.isnan(states.angles[0]).all()
    assert np.isfinite(states.angles[1]).all()
    batch.restart([0], SCENES[:1])
    assert batch.state().time.tolist() == [0, 0.1]


@pytest.mark.parametrize("units", [18, 400])
def test_near_pucks_are_those_of_a_tree_search(units):
    batch = PlanarBatch([Scene(Chain.uniform(units))])
    side = int(np.sqrt(units + 2)) + 1
    rng = np.random.default_rng(0)
    lattice = 0.07 * np.column_stack(np.divmod(rng.permutation(side**2)[: units + 2], side))
    points = lattice + rng.uniform(-0.01, 0.01, lattice.shape)
    batch.packs.pucks["position"][0, :, :, 0] = points
    batch.step(np.zeros((0, 2)), np.zeros((1, 0)), 1)
    others = batch.packs.neighbours["end"].reshape(-1, NEIGHBOUR_SLOTS)
    counts = batch.packs.pucks["neighbour_count"].ravel().astype(int)
    listed = {(other, puck) for puck, count in enumerate(counts) for other in others[puck, :count]}
    expected = {(i, j) for i, j in KDTree(points).query_pairs((2 + SKIN) * 0.03) if j > i + 1}
    assert len(expected) > units / 2
    assert listed == expected


def test_each_contact_keeps_its_own_stiction():
    """A hairpin is pressed shut and sheared. Every puck that presses must hold what it held a step before."""
    batch = PlanarBatch([Scene(Chain.uniform(12), Hardware(tilt=0, puck_friction=2, table_friction=0))])
    curl = Command(external={3: -0.004, 6: 0.03, 7: 0.03, 10: -0.004})
    batch.step(curl.channels(12), curl.values([0]), 8000)
    near = batch.packs.neighbours.reshape(-1, NEIGHBOUR_SLOTS)
    stictions = near["stiction"].copy()
    batch.packs.world["displacement"] = np.inf  # list the neighbours again
    batch.step(curl.channels(12), curl.values([0]), 1)
    assert np.abs(stictions).max() > 1e-3
    assert np.sort(near["stiction"].ravel()) == pytest.approx(np.sort(stictions.ravel()), rel=0.05, abs=1e-5)


def test_a_thousand_units_settle_on_the_linear_model():
    chain = Chain.uniform(1000, k_o=0.1, k_p=0.04)
    held = {unit: 0.3 * (-1) ** (unit // 10) for unit in range(5, 1000, 10)}
    expected = equilibrium(chain, held)
    # Local kinks relax within seconds; the long waves of a 75 m chain would take hours.
    start = expected + 0.05 * np.convolve(np.arange(998) % 10 == 8, [1, -2, 1])
    scene = Scene(chain, Hardware(tilt=0, table_friction=0), angles=start)
    run = simulate(scene, 4, Command(hold=held), backend="planar")
    assert np.abs(run.angles[-1] - expected).max() < 0.003


def test_many_robots_are_loaded_each_into_its_own_lane():
    scenes = [SCENES[robot % len(SCENES)] for robot in range(70)]
    batch = PlanarBatch(scenes, threads=1)
    batch.restart([68, 3], SCENES[:2])
    rates = batch.step(CHANNELS, np.full((70, 1), 0.02), 50).rates
    like = np.arange(70) % len(SCENES)
    like[[68, 3]] = 0, 1
    np.testing.assert_array_equal(rates, rates[[0, 1, 2, 13, *range(4, 10)]][like])
    assert len(np.unique(rates, axis=0)) == len(SCENES)


def test_robots_on_different_grounds_move_as_they_do_alone():
    chain = Chain.uniform(8, k_a=0.1, closed=True)
    posts = {"posts": [(-0.11, 0.06, 0.02), (0.19, 0.06, 0.02)]}
    bowl = {"profile": [(x, x * x) for x in np.linspace(-0.5, 0.5, 101)]}
    gutter = {"profile": [(-0.5, 0.3), (0.04, 0), (0.5, 0.3)]}
    grounds = [{"terrain": bowl}, {"terrain": gutter}, {"terrain": posts, "wall": True}, {"wall": True}]
    start = {"angles": np.linspace(0, 0.2, 8), "puck": {"position": (0.3, 0.3), "velocity": (0, -0.3)}}
    scenes = [Scene(chain, **start, **ground) for ground in grounds]
    together = PlanarBatch(scenes).step([], np.zeros((4, 0)), 6000)
    assert len({tuple(positions.ravel()) for positions in together.positions}) == 4
    for index, scene in enumerate(scenes):
        alone = PlanarBatch([scene]).step([], np.zeros((1, 0)), 6000)
        assert np.array_equal(alone.positions[0], together.positions[index])
        assert np.array_equal(alone.object[0], together.object[index])
