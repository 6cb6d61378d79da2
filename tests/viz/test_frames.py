import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.viz.films.drawing import PAINTS, TRAIL
from morphchain.viz.films.frames import Painter, Viewer


@pytest.mark.parametrize("size", [(32, 32), (321, 181), (200, 500)])
def test_painting_a_state_twice_gives_one_picture(glide, size):
    run = glide()
    with Painter(run.scene, size) as painter:
        picture = painter.paint(run.at(0))
        assert picture.shape == (size[1], size[0], 3) and picture.dtype == np.uint8
        assert picture.min() < 128 and (painter.paint(run.at(0)) == picture).all()


def test_the_trail_and_the_marks_go_when_time_starts_again(glide, spots):
    run = glide(velocity=(0, 0.1))
    with Painter(run.scene) as painter:
        first = painter.paint(run.at(0))
        later = painter.paint(run.at(-1), held=[1], driven=[2])
        assert len(spots(later, TRAIL, 60)) > len(spots(first, TRAIL, 60)) + 40
        assert len(spots(later[:300], PAINTS["held"])) > 100
        assert (painter.paint(run.at(0)) == first).all()


def test_the_ghost_hides_under_a_chain_that_has_its_shape(glide, spots):
    run = glide(angles=[0.7, 0.7, 0.7], heading=2)
    with Painter(run.scene) as painter:
        met, missed = (painter.paint(run.at(0), target=[angle] * 3)[:300] for angle in (0.7, -0.7))
    assert len(spots(missed, (184, 204, 227), 6)) > 20 * len(spots(met, (184, 204, 227), 6)) + 500


def test_mistakes_are_named(glide):
    run = glide()
    painter = Painter(run.scene)
    with pytest.raises(InputError, match="one moment"):
        painter.paint(run)
    with pytest.raises(InputError, match="marked units"):
        painter.paint(run.at(0), held=[4])
    with pytest.raises(InputError, match="3 finite angles"):
        painter.paint(run.at(0), target=[0, np.nan, 0])
    painter.close()
    painter.close()
    with pytest.raises(InputError, match="closed"):
        painter.paint(run.at(0))


def test_a_viewer_needs_a_display(glide, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match="no display"):
        Viewer(glide().scene)
