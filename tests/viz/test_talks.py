"""What makes a film fit for a talk: its framing, zoom, grid, theme and speed."""

from dataclasses import replace

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from morphchain.errors import InputError
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.stills import stills
from morphchain.viz.films.style import DARK, INK, PAINTS, TRAIL, Style
from morphchain.viz.films.video import film
from morphchain.viz.films.yuv import yuv420

SIZE = (640, 270)
RED = (196, 36, 44)


def frame(runs, at=0, size=SIZE, style=None, **look):
    runs = runs if isinstance(runs, dict) else {"": runs}
    times = np.arange(0, max(run.time[-1] for run in runs.values()) + 0.1, 0.5)
    style = Style.suited_to(size, **({"legend": False} | (style or {})))
    return Reel(Footage(runs, times), size, style, fps=2, speed=1, **look).draw(round(2 * at))[..., :3]


@pytest.mark.parametrize("speed", [0.03, 0.3])
def test_a_walker_fills_over_half_the_width_however_fast_it_goes(glide, spots, speed):
    run = replace(glide(5, 20, velocity=(speed, 0), wall=True), experiment={"name": "walk"})
    for time in (0, 10, 20):
        ends = spots(frame(run, time)[150:240], PAINTS["end"], 1)[:, 0]
        assert np.ptp(ends) > 0.6 * SIZE[0] and ends.min() > 10 and ends.max() < SIZE[0] - 10


@pytest.mark.parametrize("zoom", [0.5, 2])
def test_a_zoom_multiplies_the_scale_and_keeps_to_the_robot(glide, spots, zoom):
    run = glide(5, 10, velocity=(0.01, 0), torques=[0, 0, 0.012, 0, 0])
    usual, zoomed = (spots(frame(run, 10, zoom=each, style={"trail": False}), RED, 60) for each in (1, zoom))
    assert np.ptp(zoomed[:, 1]) == pytest.approx(zoom * np.ptp(usual[:, 1]), abs=3)
    if zoom > 1:
        assert zoomed.mean(axis=0) == pytest.approx((320, 142), abs=5)


def test_a_grid_is_filled_row_by_row(glide, spots):
    runs = {name: glide(torques=0.012 * (name == "b")) for name in "abc"}
    picture = frame(runs, size=(640, 360), columns=2)
    red = spots(picture, RED)
    assert red[:, 0].min() > 320 and red[:, 1].max() < 180
    assert len(spots(picture[180:, :320], PAINTS["end"])) > 100
    assert (picture[180:, 320:] == 255).all()


def test_a_grid_holds_more_runs_and_is_as_high_as_its_rows(glide, tmp_path):
    runs = dict.fromkeys("abcdefg", glide(seconds=0.1))
    assert film(runs, tmp_path / "a.gif", columns=4, fps=1).size == (640, 360)
    assert stills(dict.fromkeys("ab", glide()), tmp_path / "a.svg", columns=2).size[0] == 2100


def test_the_dark_theme_leaves_no_light_ground_and_keeps_its_rules(glide, spots, tmp_path):
    run = replace(glide(torques=0.012, wall=True), experiment={"name": "walk"})
    picture = frame(run, theme=DARK, style={"legend": True})
    assert (picture.min(axis=-1) > 180).mean() < 0.02 and len(spots(picture, DARK.ink, 30)) > 30
    assert picture[50:100, :400].min(axis=0).max() > DARK.table[2] + 5  # an upright rule
    assert picture[50:200, :8].min(axis=1).max() > DARK.table[2] + 5  # and a level one
    with Image.open(stills(run, tmp_path / "a.png", theme="dark").path) as image:
        assert (np.asarray(image)[..., :3].min(axis=-1) > 180).mean() < 0.02


@pytest.mark.parametrize(
    ("wall", "asked", "shown"), [(1, None, 1), (0, None, 0), (0, True, 1), (1, False, 0)]
)
def test_the_speed_is_written_at_a_wall_or_when_asked(glide, spots, wall, asked, shown):
    picture = frame(glide(velocity=(0.1, 0), wall=bool(wall)), style={"readout": asked})
    assert (len(spots(picture[:30, 500:], INK, 60)) > 20) == shown


def test_a_run_that_has_ended_shows_no_speed(glide, spots):
    runs = {name: glide(seconds=int(name), velocity=(0.1, 0), wall=True) for name in "12"}
    picture = frame(runs, 2, (640, 400))
    assert [len(spots(half[:30, 500:], INK, 60)) > 20 for half in (picture, picture[200:])] == [False, True]


def test_the_plot_of_speed_grows_with_time_and_panels_share_its_axes(glide, spots):
    runs = {str(speed): glide(seconds=4, velocity=(speed, 0), wall=True) for speed in (0.1, 0.2)}
    early, late = (frame(runs, at, (640, 400), {"plot_speed": True, "trail": False}) for at in (2, 4))
    curves = [spots(half, TRAIL, 30) for half in (early[:200], late[:200], late[200:])]
    assert np.ptp(curves[1][:, 0]) == pytest.approx(2 * np.ptp(curves[0][:, 0]), rel=0.05)
    zero = 8 + 156 - 32 * 0.6  # the margin, the card's height, and the room for its labels
    assert zero - curves[2][:, 1].mean() == pytest.approx(2 * (zero - curves[1][:, 1].mean()), abs=2)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("a.mp4", {"zoom": zoom}, "zoom") for zoom in (0, np.nan, 11)]
    + [("a.mp4", {"columns": columns}, "columns") for columns in (0, 5, 1.5)]
    + [
        ("a.mp4", {"theme": "drak"}, "did you mean 'dark'"),
        ("a.mp4", {"plot_speed": True, "size": (200, 100)}, "too small for a plot"),
        ("a.html", {"zoom": 2}, "does not change a replay"),
    ],
)
def test_bad_looks_are_refused(glide, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        film(glide(), tmp_path / name, **options)


def test_colours_are_converted_as_ffmpeg_converts_them(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (2, 3, 4), np.uint8).repeat(16, 0).repeat(16, 1)
    pixels[:16, :32] = np.repeat([0, 255], 16)[:, None]
    convert = ["-vf", "scale=out_color_matrix=bt709:out_range=tv:flags=area+accurate_rnd"]
    formats = {"pix_fmt_in": "rgba", "codec": "rawvideo", "quality": None, "output_params": convert}
    writer = imageio_ffmpeg.write_frames(str(tmp_path / "a.yuv"), (48, 32), **formats)
    writer.send(None)
    writer.send(pixels)
    writer.close()
    np.testing.assert_allclose(yuv420(pixels).astype(int), np.fromfile(tmp_path / "a.yuv", np.uint8), atol=1)
