from unittest import mock

import numpy as np
import pytest
from scipy.spatial import KDTree

from morphchain.analysis.equilibrium import equilibrium
from morphchain.controllers.command import Command
from morphchain.engine.bodies.records import NEAR_SLOTS
from morphchain.engine.packs import Run, simulate_many
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.planar.neighbours import MARGIN
from morphchain.engine.scene import Puck, Scene
from morphchain.engine.simulation import Simulation, simulate
from morphchain.errors import SimulationError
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
    states = PlanarBatch(SCENES, threads=threads).advance(CHANNELS, torques.reshape(-1, 1, 1), [2000])
    for robot, scene in enumerate(SCENES):
        alone = Simulation(scene, "planar").step(Command(external={4: torques[robot]}), 2000)
        for name in ("positions", "rates", "ledger", "wall_impulses"):
            np.testing.assert_array_equal(getattr(states, name)[robot, -1], getattr(alone, name))


def test_a_blow_up_marks_one_robot_until_it_is_reset():
    batch = PlanarBatch(SCENES[6:8])
    states = batch.advance(CHANNELS, np.array([50.0, 0.01]).reshape(2, 1, 1), [100])
    assert batch.failed.tolist() == [True, False]
    assert np.isnan(states.angles[0]).all()
    assert np.isfinite(states.angles[1]).all()
    batch.reset(0, SCENES[0])
    assert batch.state().time.tolist() == [0, 0.1]


@pytest.mark.parametrize("units", [18, 400])
def test_near_pucks_are_those_of_a_tree_search(units):
    batch = PlanarBatch([Scene(Chain.uniform(units))])
    side = int(np.sqrt(units + 2)) + 1
    rng = np.random.default_rng(0)
    lattice = 0.07 * np.column_stack(np.divmod(rng.permutation(side**2)[: units + 2], side))
    points = lattice + rng.uniform(-0.01, 0.01, lattice.shape)
    batch.packs.pucks["position"][0, :, :, 0] = points
    batch.advance(np.zeros((0, 2)), np.zeros((1, 1, 0)), [1])
    others = batch.packs.near["end"].reshape(-1, NEAR_SLOTS)
    counts = batch.packs.pucks["near_count"].ravel().astype(int)
    listed = {(other, puck) for puck, count in enumerate(counts) for other in others[puck, :count]}
    expected = {(i, j) for i, j in KDTree(points).query_pairs((2 + MARGIN) * 0.03) if j > i + 1}
    assert len(expected) > units / 2
    assert listed == expected


def test_each_contact_keeps_its_own_grip():
    """A hairpin is pressed shut and sheared. Every puck that presses must hold what it held a step before."""
    batch = PlanarBatch([Scene(Chain.uniform(12), Hardware(tilt=0, puck_friction=2, table_friction=0))])
    curl = Command(external={3: -0.004, 6: 0.03, 7: 0.03, 10: -0.004})
    batch.advance(curl.channels(12), curl.values([0])[None], [8000])
    near = batch.packs.near.reshape(-1, NEAR_SLOTS)
    grips = near["grip"].copy()
    batch.packs.world["travel"] = np.inf  # list the neighbours again
    batch.advance(curl.channels(12), curl.values([0])[None], [1])
    assert np.abs(grips).max() > 1e-3
    assert np.sort(near["grip"].ravel()) == pytest.approx(np.sort(grips.ravel()), rel=0.05, abs=1e-5)


def test_a_thousand_units_settle_on_the_linear_model():
    chain = Chain.uniform(1000, k_o=0.1, k_p=0.04)
    held = {unit: 0.3 * (-1) ** (unit // 10) for unit in range(5, 1000, 10)}
    expected = equilibrium(chain, held)
    # Local kinks relax within seconds; the long waves of a 75 m chain would take hours.
    start = expected + 0.05 * np.convolve(np.arange(998) % 10 == 8, [1, -2, 1])
    scene = Scene(chain, Hardware(tilt=0, table_friction=0), angles=start)
    run = simulate(scene, 4, Command(hold=held), backend="planar")
    assert np.abs(run.angles[-1] - expected).max() < 0.003


def test_many_runs_give_the_trajectories_that_each_gives_alone():
    commands = [
        Command(external={4: lambda t: 50.0 * (t > 0.25)}),
        Command(hold={2: 0.4}),
        Command(motor={1: 0.01}, hold={5: -0.2}),
    ]
    runs = [Run(scene, 0.1 + 0.03 * i, commands[i % 3]) for i, scene in enumerate(SCENES)]
    runs += [Run(Scene(Chain.uniform(6, k_a=0.1, closed=True), wall=True), 0.3, Command())] * 2
    runs.append(Run(SCENES[0], 0.1, Command(feedback=lambda state: -0.001 * state.rates)))
    outcomes = dict(simulate_many(runs))
    assert {type(outcome).__name__ for outcome in outcomes.values()} == {"Trajectory", "SimulationError"}
    for index, run in enumerate(runs):
        try:
            alone = simulate(run.scene, run.duration, run.command, backend="planar")
        except SimulationError as fault:
            assert str(outcomes[index]) == str(fault)
            continue
        for name, array in alone.arrays().items():
            np.testing.assert_array_equal(getattr(outcomes[index], name), array, err_msg=name)
        assert outcomes[index].chapters == alone.chapters


def test_runs_that_go_on_are_those_that_each_gives_alone():
    """The fourth outgrows a pack, and the fifth blows up only once it has gone on."""
    ends = [0.1, 0.25, 0.7, 0.7, 0.7]
    shortfalls = [lambda run, end=end: 0.13 * (run.time[-1] < end) for end in ends]
    torques = [0.01, lambda t: 0.02 * t, -0.03, 0.02, lambda t: 50.0 * (t > 0.25)]
    runs = [Run(SCENES[i], 0.2, Command(external={4: torque})) for i, torque in enumerate(torques)]
    with mock.patch("morphchain.engine.packs._fits_pack", lambda run, end: run is not runs[3] or end < 20):
        outcomes = dict(simulate_many(runs, shortfalls=shortfalls))
    assert isinstance(outcomes[4], SimulationError)
    for index, duration in enumerate([0.2, 0.34, 0.76, 0.76]):
        alone = simulate(runs[index].scene, duration, runs[index].command, backend="planar")
        for name, array in alone.arrays().items():
            np.testing.assert_array_equal(getattr(outcomes[index], name), array, err_msg=name)


def test_many_robots_are_loaded_each_into_its_own_lane():
    scenes = [SCENES[robot % len(SCENES)] for robot in range(70)]
    batch = PlanarBatch(scenes, threads=1)
    batch.restart([68, 3], SCENES[:2])
    rates = batch.advance(CHANNELS, np.full((70, 1, 1), 0.02), [50]).rates
    like = np.arange(70) % len(SCENES)
    like[[68, 3]] = 0, 1
    np.testing.assert_array_equal(rates, rates[[0, 1, 2, 13, *range(4, 10)]][like])
    assert len(np.unique(rates, axis=0)) == len(SCENES)
