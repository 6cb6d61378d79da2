import numpy as np
import pytest

from morphchain.analysis import stability
from morphchain.analysis.capacity import count_constraints
from morphchain.analysis.stability import eigenvalues, gershgorin_discs, is_stable
from morphchain.models.chain import Chain


def random_chains():
    rng = np.random.default_rng(0)
    for _ in range(300):
        units = int(rng.integers(2, 9))
        sizes = rng.choice([0, 0.3, 1], 4)
        lists = [rng.normal(0, size, units - d) for size, d in zip(sizes, (1, 1, 2, 2), strict=True)]
        yield (
            Chain(0.012, rng.normal(1, 0.6, units), *lists),
            [1 + int(rng.integers(units))][: rng.integers(2)],
        )


def test_eigenvalues_discs_and_verdicts_agree_with_dense_algebra(monkeypatch):
    # With no dense fallback, every verdict below comes from the tests that run in linear time.
    monkeypatch.setattr(stability, "MAX_DENSE_VERDICT", 0)
    verdicts = []
    for chain, held in random_chains():
        rows = [unit - 1 for unit in held]
        expected = np.linalg.eigvals(np.delete(np.delete(chain.matrix(), rows, 0), rows, 1))
        assert np.poly(eigenvalues(chain, held)) == pytest.approx(np.poly(expected), abs=1e-8)
        centres, radii = gershgorin_discs(chain)
        assert np.all((np.abs(expected[:, None] - centres) <= radii + 1e-12).any(axis=1))
        verdicts.append(is_stable(chain, held))
        assert verdicts[-1] in (None, expected.real.min() > 0)
    assert min(verdicts.count(True), verdicts.count(False)) > verdicts.count(None) > 0


@pytest.mark.parametrize("k_pp", [0, 1e-30])
def test_a_long_one_way_chain_has_the_toeplitz_spectrum(k_pp):
    chain = Chain.uniform(200, k_o=0.1, k_p=0.08, k_a=0.07, k_pp=k_pp, k_e=0)
    exact = 0.1 + 2 * np.sqrt(0.15 * 0.01) * np.cos(np.pi * np.arange(200, 0, -1) / 201)
    assert eigenvalues(chain) == pytest.approx(exact, abs=1e-9)
    assert is_stable(Chain.uniform(100_000, k_o=0.1, k_p=0.08, k_a=0.07, k_pp=k_pp)) is True


def test_counting_gives_table_s1():
    n = 10
    table = {"p": (2 * n - 1, 3 * n - 1), "a": (3 * n - 2, 4 * n - 2), "pp": (3 * n - 3, 4 * n - 3)}
    for coupling, (single, numerator) in (table | {"aa": (5 * n - 6, 6 * n - 6)}).items():
        assert count_constraints(n, coupling)[:2] == (single, numerator / (n + 1))
