from dataclasses import replace

import numpy as np
import pytest

from morphchain.engine.trajectory import Chapter, in_sequence
from morphchain.errors import InputError
from morphchain.viz.films.playback import Playback, turned


def test_frames_blend_between_moments_and_stop_at_the_end(glide):
    run = glide(velocity=(2, 0))
    play = Playback(run, np.array([0, 0.013, 0.5, 7]))
    assert [play.blend(run.positions, frame)[0, 0] for frame in range(4)] == pytest.approx([0, 0.026, 1, 2])


def test_a_sequence_cuts_and_starts_a_new_trail(glide):
    run = in_sequence([glide(velocity=(1, 0)), glide(velocity=(0, 1))])
    play = Playback(run, np.array([1.01, 1.52]))
    assert play.blend(run.positions, 0)[0] == pytest.approx((1, 0))
    assert np.ptp(play.trail(1), axis=0) == pytest.approx((0, 0.5))


def test_a_new_chapter_alone_is_no_cut(glide):
    run = replace(glide(velocity=(3, 0)), chapters=(Chapter(start=0), Chapter(start=0.5, title="later")))
    assert np.ptp(Playback(run, np.array([1.0])).trail(0)[:, 0]) == pytest.approx(3)


def test_each_take_turns_left_by_its_own_angle(glide):
    run = turned(in_sequence([glide(velocity=(1, 0))] * 2), [np.pi / 2, np.pi])
    assert run.positions[[50, -1], -1] == pytest.approx(np.array([(0, 1.3), (-1.3, 0)]))
    for bad, turn in ((run, [1, 2, 3]), (run, np.nan), (glide(wall=True), 1)):
        with pytest.raises(InputError, match="turn"):
            turned(bad, turn)


def test_a_long_trail_is_thinned(glide):
    trail = Playback(glide(seconds=400, velocity=(1, 0)), np.array([400.0])).trail(0)
    assert len(trail) < 2000
    assert np.ptp(trail[:, 0]) == pytest.approx(400)
