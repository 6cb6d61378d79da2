"""Bodies with branches and loops."""

import mujoco
import numpy as np
import pytest

import morphchain as mc
from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.analysis.statics import saturated_rest, sliding_friction
from morphchain.engine.state import bar_spins
from morphchain.models.clearance import clearance
from morphchain.models.closure import closed_rates, closure_error, closure_hessian, closure_jacobian
from morphchain.models.kinematics import place_pucks
from morphchain.models.mjcf import mjcf_of

LEVEL = {"tilt": 0, "table_friction": 0}
# A square with a braced roof and a tail. Its numbers are out of order, and two hinges run backwards.
HOUSE = {
    "pucks": [[0.1, 0.1], [0, 0], [0.1, 0], [0, 0.1], [0.05, 0.18], [0.19, -0.02], [0.27, 0.01]],
    "bars": [[2, 1], [3, 1], [0, 2], [0, 3], [4, 3], [4, 0], [5, 2], [5, 6]],
    "hinges": [
        [6, 5, 2],
        [1, 2, 5],
        [1, 2, 0],
        [2, 1, 3],
        [2, 0, 3],
        [0, 3, 1],
        [4, 3, 0],
        [3, 0, 4],
        [0, 4, 3],
    ],
}
UNEQUAL = {"units": {2: {"motor_gain": 0.7, "hinge_damping": 0.004}}, "pucks": {3: {"puck_mass": 0.15}}}
BODIES = {"star": "star:3x2", "honeycomb": "honeycomb:2x2", "house": HOUSE}
each_body = pytest.mark.parametrize("linkage", BODIES.values(), ids=BODIES)
SHAKE = mc.Command(external={3: lambda time: 0.03 * np.sin(4 * time)})


def chain_of(linkage):
    return mc.Chain.uniform(linkage=linkage, k_o=0.02, k_p=0.003, k_a=0.002, k_pp=0.001)


def stretch(run):
    """The most by which any two pucks are further apart, or closer, than their bar is long, in m."""
    ends = run.positions[:, run.scene.body.topology.bar_pucks]
    return np.abs(np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=-1) - run.scene.body.lengths).max()


@pytest.mark.parametrize(
    ("name", "pucks", "bars", "units", "loops"),
    [("star:3x4", 13, 12, 12, 0), ("Honeycomb: 2x3", 22, 27, 36, 6), ("honeycomb:7", 24, 30, 42, 7)],
)
def test_a_preset_has_its_size(name, pucks, bars, units, loops):
    topology = mc.Chain.uniform(linkage=name).topology
    assert (topology.pucks, topology.bars, topology.units, topology.loops) == (pucks, bars, units, loops)


def test_an_angle_is_the_turn_from_one_bar_to_the_next_less_that_at_rest(backend):
    run = mc.simulate(mc.Scene(chain_of(HOUSE), LEVEL), 0.6, SHAKE, backend=backend)
    places = run.positions @ (1, 1j)
    assert places[0] - places[0, 1] == pytest.approx(np.array(HOUSE["pucks"]) @ (1, 1j))
    a, b, c = np.array(HOUSE["hinges"]).T
    turns = (places[:, c] - places[:, b]) / (places[:, b] - places[:, a])
    assert np.abs(run.angles).max() > 0.1
    assert run.angles == pytest.approx(np.angle(turns / turns[0]), abs=2e-3)


def test_a_chain_that_is_written_as_a_linkage_moves_as_that_chain(backend):
    drawn = {"pucks": [[0.075 * puck, 0] for puck in range(7)], "bars": [[bar, bar + 1] for bar in range(6)]}
    values = {"k_o": 0.01, "k_p": 0.01, "k_a": 0.05, "k_aa": 0.01}
    chains = mc.Chain.uniform(5, **values), mc.Chain.uniform(linkage=drawn, **values)
    assert np.array_equal(*(chain.matrix() for chain in chains))
    runs = [
        mc.simulate(mc.Scene(chain, "realistic", terrain="steps", angles=0.1), 1, SHAKE, backend=backend)
        for chain in chains
    ]
    assert runs[1].positions == pytest.approx(runs[0].positions, abs=1e-6)


@each_body
def test_the_backends_agree_and_keep_momentum_energy_and_loops(linkage):
    scene = mc.Scene(chain_of(linkage), LEVEL | UNEQUAL, heading=0.4, velocity=(0.01, 0.0))
    runs = [mc.simulate(scene, 1, SHAKE, backend=backend) for backend in ("planar", "pybullet")]
    assert np.abs(runs[0].angles).max() > 0.1
    assert runs[0].angles == pytest.approx(runs[1].angles, abs=5e-3)
    body = scene.body
    for run in runs:
        assert stretch(run) < 2e-4
        assert run.centre[-1] - run.centre[0] == pytest.approx([0.01, 0], abs=1e-4)
        levers = run.positions - run.centre[:, None]
        orbital = body.masses * ((levers @ (1, -1j)) * (run.velocities @ (1, 1j))).imag
        total = orbital.sum(axis=1) + bar_spins(run, body.topology) @ body.bar_inertias
        assert np.abs(total).max() < 0.02 * np.abs(orbital).sum(axis=1).max()
        assert np.abs(run.energy.residual).max() < 0.02 * run.energy.damping[-1]


@each_body
def test_a_linkage_matches_its_mjcf_in_mujoco(linkage):
    chain = chain_of(linkage)
    model = mujoco.MjModel.from_xml_string(mjcf_of(chain, chain.hardware(LEVEL | UNEQUAL), "robot"))
    data = mujoco.MjData(model)
    data.joint("y").qpos = 1
    units = range(1, chain.units + 1)
    places = np.array([model.joint(f"unit_{unit}").qposadr[0] for unit in units])
    gains = np.array([model.numeric(f"gains_{unit}").data for unit in units])
    neighbours = np.array([model.numeric(f"neighbours_{unit}").data for unit in units], int) - 1
    for _ in range(round(0.6 / model.opt.timestep)):
        data.ctrl = -(gains * data.qpos[places[neighbours]]).sum(axis=1)
        data.joint("unit_3").qfrc_applied = SHAKE.external[3](data.time)
        mujoco.mj_step(model, data)
    ours = mc.simulate(mc.Scene(chain, LEVEL | UNEQUAL), 0.6, SHAKE, backend="planar").angles[-1]
    assert np.abs(ours).max() > 0.1
    assert data.qpos[places] == pytest.approx(ours, abs=4e-3)


@each_body
def test_it_rests_at_the_constrained_equilibrium(linkage):
    chain = chain_of(linkage)
    scene = mc.Scene(chain, LEVEL | UNEQUAL)
    angles = mc.simulate(scene, 12, mc.Command(hold={3: 0.5}), backend="planar").angles[-1]
    assert angles[2] == pytest.approx(0.5, abs=0.01)  # the screw is a stiff spring, and the loops load it
    assert saturated_rest(chain, scene.body, {3: angles[2]})[0] == pytest.approx(angles, abs=1e-3)
    assert np.abs(closure_error(scene.body, mc.equilibrium(chain, {3: 0.5}))).max() < 1e-9


@each_body
def test_the_linear_model_has_its_inertia_and_bounds_it(linkage):
    chain = chain_of(linkage)
    body = mc.Scene(chain, UNEQUAL).body
    model = LinearModel(body)
    assert np.linalg.eigvalsh(model.reduce(model.inertia))[0] > body.least_inertia
    rates, shapes = model.modes(motor_matrix(chain, body))
    slowest = rates.real.argmax()
    start = {"angles": 1e-3 * shapes[slowest].real, "rates": 1e-3 * (rates[slowest] * shapes[slowest]).real}
    run = mc.simulate(mc.Scene(chain, LEVEL | UNEQUAL, **start), 0.5, backend="planar")
    expected = 1e-3 * np.outer(np.exp(rates[slowest] * run.time), shapes[slowest]).real
    assert run.angles == pytest.approx(expected, abs=0.02 * np.abs(expected).max())


def test_the_derivatives_of_the_closure_are_its_differences():
    body = mc.Scene(chain_of(HOUSE)).body
    rng = np.random.default_rng(0)
    angles, step = rng.uniform(-0.3, 0.3, 9), rng.normal(0, 1e-7, 9)
    multipliers = rng.normal(size=len(closure_error(body, angles)))
    change = closure_error(body, angles + step) - closure_error(body, angles)
    assert closure_jacobian(body, angles) @ step == pytest.approx(change, abs=1e-12)
    change = multipliers @ (closure_jacobian(body, angles + step) - closure_jacobian(body, angles))
    assert closure_hessian(body, angles, multipliers) @ step == pytest.approx(change, abs=1e-12)


def test_sliding_friction_on_a_star_takes_the_power_of_its_sliding_pucks():
    body = mc.Scene(chain_of("star:3x2")).body
    rates = closed_rates(body, np.zeros(6), np.array([0, 0, 0, 1.0, 1.0, 1.0]))
    # By symmetry the star stays in place. Its tips slide, since to turn it would move twice as many pucks.
    tips = np.linalg.norm(place_pucks(body, 1e-7 * rates) - place_pucks(body, 0 * rates), axis=1) / 1e-7
    assert tips.sum() == pytest.approx(3 * 0.075)
    turns = np.linspace(-1, 1, 201)
    least = 3 * 0.075 * (np.abs(turns) + np.abs(2 * turns + 1)).min()
    power = -sliding_friction(body, np.zeros(6), rates) @ rates
    assert power == pytest.approx(0.0015 * 0.1 * 9.78 * least, rel=0.03)


def test_a_batch_of_honeycombs_on_terrain_equals_its_single_runs():
    chain = mc.Chain.uniform(linkage="honeycomb:1x2", k_a=0.1)
    flaws = [{}, UNEQUAL, {"failures": [{"unit": 4, "kind": "jam", "time": 0.5}], "link_delay": 0.02}]
    scenes = [
        mc.Scene(chain, ["realistic", own], terrain="steps", angles=np.linspace(0, 0.1, 12)) for own in flaws
    ]
    batch = mc.simulate_many(scenes, 2, backend="planar")
    for scene, run in zip(scenes, batch, strict=True):
        assert np.array_equal(mc.simulate(scene, 2, backend="planar").positions, run.positions)
    assert np.ptp(batch[2].angles[26:, 3]) < 0.01 < 0.1 < np.ptp(batch[0].angles[26:, 3])


def test_the_arms_of_a_star_stop_each_other(backend):
    scene = mc.Scene(mc.Chain.uniform(linkage="star:3x2"), LEVEL)
    run = mc.simulate(scene, 1.5, mc.Command(external={1: 0.05}), backend=backend)
    gaps = [clearance(scene.body, positions) for positions in run.positions]
    assert min(gaps) == pytest.approx(0, abs=2e-3)


def test_a_clamped_linkage_and_one_from_mid_run_start_where_they_should(backend, tmp_path):
    chain = chain_of(HOUSE)
    clamped = mc.simulate(mc.Scene(chain, clamped=True, rates=0.2), 0.3, SHAKE, backend=backend)
    assert np.ptp(clamped.positions[:, [1, 2]], axis=0).max() < 1e-6
    run = mc.simulate(mc.Scene(chain, LEVEL, turn_rate=0.5), 0.3, SHAKE, backend=backend)
    mc.save_trajectory(run, tmp_path / "run.npz")
    later = mc.load_trajectory(tmp_path / "run.npz").scene_at(0.3).start
    assert later.positions == pytest.approx(run.positions[-1], abs=2e-4)
    assert later.velocities == pytest.approx(run.velocities[-1], abs=2e-3)


SQUARE = [[0, 0], [0.1, 0], [0.1, 0.1], [0, 0.1]]


@pytest.mark.parametrize(
    ("linkage", "message"),
    [
        ({"pucks": SQUARE, "bars": [[0, 1], [2, 3]]}, "in pieces, since no bars lead from puck 0 to puck 2"),
        ({"pucks": SQUARE, "bars": [[0, 2], [2, 1], [1, 3]]}, "bars 0 and 2 cross"),
        ({"pucks": SQUARE, "bars": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]]}, "rigid, since bars 0 to 4"),
        ({"pucks": SQUARE, "bars": [[0, 1], [1, 7]]}, "bar 1: there is no puck 7"),
        ({"pucks": SQUARE, "bars": [[0, 1], [1, 0]]}, "bars 0 and 1 both join"),
        ({"pucks": [*SQUARE[:3], [0.02, 0.04]], "bars": [[0, 1], [1, 2], [2, 3]]}, "pucks 0 and 3 overlap"),
        (
            {"pucks": SQUARE, "bars": [[0, 1], [1, 2], [2, 3]], "hinges": [[0, 1, 2]]},
            "bars 1 and 2 meet at puck 2",
        ),
        ({"pucks": SQUARE, "bars": [[0, 1], [1, 2], [2, 3]], "hinges": [[0, 1, 3]]}, "unit 1: no bar joins"),
        ("honeycomb:20x20", "a linkage can have 600"),
        ("star:9x2", "3 to 6 arms"),
        ("cube", "is not a preset"),
    ],
)
def test_a_body_that_cannot_be_built_is_named(linkage, message):
    with pytest.raises(mc.InputError, match=message):
        mc.Task(linkage=linkage, coupling="p", targets=[{"inputs": {1: 0.1}, "outputs": {2: 0.1}}])
