import numpy as np

from morphchain.learning.random_tasks import random_end_to_end, random_pairs, random_shape


def test_pairs_are_distinct_in_range_and_seeded():
    targets = random_pairs(5, "a", 20, seed=1).targets
    assert len({(*target.inputs, *target.outputs) for target in targets}) == 20
    angles = np.degrees([[*target.inputs.values(), *target.outputs.values()] for target in targets])
    assert 20 <= np.abs(angles).min() < np.abs(angles).max() <= 60
    assert angles.min() < 0 < angles.max()
    assert targets == random_pairs(5, "pp", 20, seed=1).targets != random_pairs(5, "a", 20, seed=2).targets


def test_a_shape_has_the_outputs_and_signs_asked_for():
    (target,) = random_shape(30, "aa", seed=0, outputs=20, input_unit=7, positive_fraction=0.25).targets
    assert list(target.inputs) == [7]
    assert sorted(np.sign(list(target.outputs.values()))) == [-1] * 15 + [1] * 5


def test_end_to_end_joins_the_two_ends():
    (target,) = random_end_to_end(9, "p", seed=0).targets
    assert (*target.inputs, *target.outputs) == (1, 9)
