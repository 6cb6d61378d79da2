import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from morphchain.analysis.equilibrium import equilibrium
from morphchain.errors import InputError, SimulationError
from morphchain.models.chain import Chain


@given(st.integers(1, 14), st.integers(0, 10**6))
def test_agrees_with_a_dense_solve_on_indefinite_matrices(units, seed):
    rng = np.random.default_rng(seed)
    chain = Chain(0.012, *[rng.normal(size=max(units - d, 0)) for d in (0, 1, 1, 2, 2)])
    held = rng.random(units) < 0.3
    expected, matrix = rng.normal(size=units) * held, chain.matrix()
    expected[~held] = np.linalg.solve(matrix[~held][:, ~held], -(matrix @ expected)[~held])
    angles = equilibrium(chain, {int(i) + 1: expected[i] for i in np.flatnonzero(held)})
    assert angles == pytest.approx(expected, rel=1e-8, abs=1e-12)
    assert np.array_equal(angles[held], expected[held])


def test_a_zero_diagonal_needs_pivoting_but_is_not_singular():
    chain = Chain.uniform(3, k_o=-0.012, k_p=0.05)
    assert equilibrium(chain, {1: 0.5}) == pytest.approx([0.5, 0, -0.5])


def test_deformation_decays_as_the_closed_form_says():
    angles = equilibrium(Chain.uniform(100_000, k_o=2, k_p=0.5, k_e=0), {50_000: 1.0})
    assert angles[49_999:50_100] == pytest.approx((np.sqrt(3) - 2) ** np.arange(101), rel=1e-10, abs=0)


def test_a_singular_matrix_raises():
    with pytest.raises(SimulationError, match="singular"):
        equilibrium(Chain.uniform(2, k_o=-0.012, k_p=0.05), {1: 0.5})


@pytest.mark.parametrize(("held", "message"), [({0: 0.1}, "no unit 0"), ({1: np.nan}, "finite")])
def test_bad_holds_are_refused(held, message):
    with pytest.raises(InputError, match=message):
        equilibrium(Chain.uniform(3, k_o=0.1), held)
