import numpy as np
import pytest

from morphchain.analysis.landscape import classify_pair, force_field, work_landscape
from morphchain.analysis.saturation import stable_shapes, torques
from morphchain.models.chain import Chain


@pytest.mark.parametrize(
    ("k_o", "k_p", "k_a", "origin", "shapes"),
    [
        (-0.1, 0.0, 0.03, "spiral source", 4),
        (0.1, 0.0, 0.03, "spiral sink", 1),
        (-0.1, 0.03, 0.0, "source", 4),
        (0.1, 0.03, 0.0, "sink", 1),
        (0.0, 0.1, 0.0, "saddle", 2),
    ],
)
def test_table_s2(k_o, k_p, k_a, origin, shapes):
    chain = Chain.uniform(2, k_o=k_o, k_p=k_p, k_a=k_a)
    pair = classify_pair(chain.matrix())
    assert (pair.origin, pair.stated) == (origin, {1: "monostable", 2: "bistable", 4: "quadstable"}[shapes])
    assert len(stable_shapes(chain)) == shapes


def test_the_force_field_is_the_whole_chains_torque():
    chain = Chain.uniform(5, k_o=0.01, k_p=0.002, k_a=0.001, k_pp=0.003, k_aa=0.005)
    angles, field = force_field(chain, (4, 2))
    assert field[5, 30] == pytest.approx(torques(chain, [0, angles[5], 0, angles[30], 0])[[3, 1]])


def test_a_linear_landscape_is_the_parabola_of_the_condensed_stiffness():
    chain = Chain.uniform(3, k_o=0.002, k_p=0.003, k_a=0.001)
    landscape = work_landscape(chain, 2)
    parabola = landscape.angles**2 / 2 / np.linalg.inv(chain.matrix())[1, 1]
    assert landscape.settled
    assert landscape.work == pytest.approx(np.array([parabola, parabola]), abs=1e-8)


def test_a_bistable_unit_has_two_wells_and_the_barrier_of_the_closed_form():
    landscape = work_landscape(Chain.uniform(1, k_o=-0.05), 1, points=281)
    assert landscape.minima == pytest.approx([-1, 1])
    assert landscape.work[0, 140] == pytest.approx(0.012**2 / 2 * (1 / 0.012 - 1 / 0.05), rel=1e-3)
