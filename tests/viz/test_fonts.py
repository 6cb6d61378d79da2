from pathlib import Path

import matplotlib
import numpy as np
import pytest

from morphchain.viz import fonts
from morphchain.viz.films.raster import Raster
from morphchain.viz.films.style import WHITE
from morphchain.viz.plots.style import figure

# Two letters that DejaVu Sans lacks, and that matplotlib's STIX font has.
LETTERS = ("\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}", "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL W}")


@pytest.fixture(autouse=True)
def one_installed_font(monkeypatch):
    stix = Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")
    monkeypatch.setattr(fonts, "_installed", lambda: [__file__, str(stix)])
    fonts._family_with.cache_clear()
    yield
    fonts._family_with.cache_clear()


def written(text, **options):
    canvas = Raster((200, 40))
    canvas.clear(WHITE)
    canvas.write(text, (5, 20), 20, **options)
    return canvas.pixels.copy()


def test_a_plot_takes_an_installed_font_for_what_its_own_lacks(tmp_path):
    with figure(tmp_path / "a.svg") as canvas:
        canvas.suptitle(f"a {LETTERS[0]}")
    drawing = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "STIXGeneral" in drawing and "LastResort" not in drawing


def test_a_film_draws_such_letters_and_not_one_box_for_all():
    assert not np.array_equal(written(f"$x_^$ {LETTERS[0]}"), written(f"$x_^$ {LETTERS[1]}"))


def test_such_text_is_cut_to_its_room():
    inked = np.flatnonzero((written(LETTERS[0] * 30, room=100)[..., 0] < 200).any(axis=0))
    assert 60 < inked.max() <= 105


def test_a_character_that_no_font_has_is_named(tmp_path):
    with (
        pytest.warns(UserWarning, match="no installed font can draw 蛇"),
        figure(tmp_path / "a.png") as canvas,
    ):
        canvas.suptitle("蛇")
    with pytest.warns(UserWarning, match="no installed font can draw 猫"):
        written("猫")
