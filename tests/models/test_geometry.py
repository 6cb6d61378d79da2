import mujoco
import numpy as np
import pytest

from morphchain.analysis.linear_model import LinearModel
from morphchain.models.chain import Chain, body_of
from morphchain.models.clearance import clearance, clearance_at, crosses_itself
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions
from morphchain.models.shape_plane import shape_plane
from morphchain.models.urdf.robot import chain_urdf


def mass_matrix(angles):
    return LinearModel(body_of(Chain.uniform(len(angles))), np.array(angles)).inertia


def test_a_positive_angle_turns_left():
    np.testing.assert_allclose(puck_positions([np.pi / 2], 2), [[0, 0], [2, 0], [2, 2]], atol=1e-12)


def test_clearance_ignores_neighbours():
    assert clearance_at(body_of(Chain.uniform(4)), np.zeros(4)) == pytest.approx(0.09)
    assert clearance_at(body_of(Chain.uniform(3)), np.full(3, np.pi / 2)) == pytest.approx(-0.06)


@pytest.mark.parametrize("units", [1, 6, 200])
def test_the_urdf_loads_in_mujoco_with_true_masses(units):
    text = chain_urdf(units, Hardware(puck_mass=0.2))
    model = mujoco.MjModel.from_xml_string(text)
    assert model.njnt == units
    assert model.body_mass.sum() == pytest.approx(0.2 * (units + 2))
    assert model.dof_damping == pytest.approx(0.008)
    assert max(map(len, text.splitlines())) < 8192


def test_the_mass_matrix_is_mujocos():
    angles = [0.3, -0.8, 0.5, 1.0]
    spec = mujoco.MjSpec.from_string(chain_urdf(4))
    spec.body("bar_0").add_freejoint()
    model = spec.compile()
    data = mujoco.MjData(model)
    data.qpos[7:] = angles
    mujoco.mj_forward(model, data)
    inverse = np.empty((model.nv, model.nv))
    mujoco.mj_solveM(model, data, inverse, np.eye(model.nv))
    np.testing.assert_allclose(mass_matrix(angles), np.linalg.inv(inverse[6:, 6:]), rtol=1e-6)


def test_the_least_inertia_is_a_tight_bound():
    rng, bound = np.random.default_rng(0), body_of(Chain.uniform(2)).least_inertia
    shapes = [np.zeros(40), *(rng.uniform(-2, 2, units) for units in range(1, 20))]
    lowest = [np.linalg.eigvalsh(mass_matrix(shape))[0] for shape in shapes]
    assert bound < min(lowest) < 1.01 * bound


def test_the_shape_plane_is_spanned_by_the_papers_m_and_n():
    projected = shape_plane(np.array([[1.0, 1, -1, 1, 1], [1, 1, 0, -1, -1]]))
    np.testing.assert_allclose(projected, [[5**0.5, 0], [0, 2]], atol=1e-12)


def test_bars_cross_where_a_solve_of_every_pair_says_so():
    thin = body_of(Chain.uniform(20), Hardware(puck_radius=1e-4))
    verdicts = []
    for angles in np.random.default_rng(0).uniform(-1.9, 1.9, (100, 20)):
        pucks = puck_positions(angles, 0.075)
        bars = np.diff(pucks, axis=0)
        first, second = np.triu_indices(len(bars), 2)
        sides = np.stack([bars[first], -bars[second]], axis=-1)
        shares = np.linalg.solve(sides, (pucks[second] - pucks[first])[..., None])
        verdicts.append(((shares > 0) & (shares < 1)).all(axis=1).any())
        assert crosses_itself(thin, pucks) == verdicts[-1] == (clearance(thin, pucks) < 0)
    assert 20 < sum(verdicts) < 80
