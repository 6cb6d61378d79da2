import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.models.terrain import Terrain
from morphchain.viz.films.frames import Painter, Viewer
from morphchain.viz.films.style import PAINTS, TRAIL


@pytest.mark.parametrize("size", [(32, 32), (321, 181), (200, 500)])
def test_painting_a_state_twice_gives_one_picture(glide, size):
    run = glide()
    painter = Painter(run.scene, size)
    picture = painter.paint(run.at(0))
    assert picture.shape == (size[1], size[0], 3) and picture.dtype == np.uint8
    assert picture.min() < 128 and (painter.paint(run.at(0)) == picture).all()


def test_the_trail_and_the_marks_go_when_time_starts_again(glide, spots):
    run = glide(velocity=(0, 0.1))
    painter = Painter(run.scene)
    first = painter.paint(run.at(0))
    later = painter.paint(run.at(-1), held=[1], driven=[2])
    assert len(spots(later, TRAIL, 60)) > len(spots(first, TRAIL, 60)) + 40
    assert len(spots(later[:300], PAINTS["held"])) > 100
    assert (painter.paint(run.at(0)) == first).all()


def test_the_ghost_is_a_thin_halo_round_a_chain_that_has_its_shape(glide, spots):
    run = glide(angles=[0.7, 0.7, 0.7], heading=2)
    painter = Painter(run.scene)
    met, missed = (painter.paint(run.at(0), target=[angle] * 3)[:300] for angle in (0.7, -0.7))
    assert len(spots(missed, (184, 204, 227), 6)) > 3 * len(spots(met, (184, 204, 227), 6)) + 500


def test_mistakes_are_named(glide):
    run = glide()
    painter = Painter(run.scene)
    with pytest.raises(InputError, match="one sample"):
        painter.paint(run)
    with pytest.raises(InputError, match="marked units"):
        painter.paint(run.at(0), held=[4])
    with pytest.raises(InputError, match="3 finite angles"):
        painter.paint(run.at(0), target=[0, np.nan, 0])


def test_a_viewer_needs_a_display(glide, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match="no display"):
        Viewer(glide().scene)


def test_an_environment_can_paint_a_ring_on_terrain(glide, spots):
    run = glide(8, closed=True, torques=0.012, terrain=Terrain(profile=[(0, 0.5), (1, 0.7)]))
    picture = Painter(run.scene).paint(run.at(0), target=np.zeros(8))[:320]
    assert len(spots(picture, PAINTS["end"], 2)) < 50 and len(spots(picture, (196, 36, 44))) > 1000
    assert len(spots(picture[:, 500:], PAINTS["wall"])) > len(spots(picture[:, :140], PAINTS["wall"])) > 0
