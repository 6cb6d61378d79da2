import numpy as np

from morphchain.paper.cat import cat_trajectory
from morphchain.paper.letters import LEREN, learn_trajectory, leren_trajectory


def crosses_itself(positions):
    pucks = positions @ [1, 1j]
    starts, bars = pucks[:, :-1, None], np.diff(pucks)[:, :, None]
    near, far = ((bars.conj() * (ends[:, None] - starts)).imag for ends in (pucks[:, :-1], pucks[:, 1:]))
    straddles = near * far < -1e-12  # a straight chain is collinear only to rounding
    return np.triu(straddles & straddles.transpose(0, 2, 1), 2).any()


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
    landing = LEREN.jobs(False)["E"]()[1]
    assert landing.trajectory.backend == "pybullet" and landing.lands
    pucks = landing.trajectory.positions[-1] / 0.075
    # The top and bottom arms point right, and the back runs straight down.
    np.testing.assert_allclose(pucks[[0, 12, 4]] - pucks[[2, 10, 2]], [(2, 0), (2, 0), (0, -2)], atol=0.2)


def test_the_cat_ends_with_its_ears_level_and_on_top():
    heights = cat_trajectory(backend="planar").positions[-1, :, 1]
    assert set(np.argsort(heights)[-2:].tolist()) == {19, 26}
    assert abs(heights[19] - heights[26]) < 0.04
