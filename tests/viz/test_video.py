import base64
import re

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

from morphchain import save_trajectory
from morphchain.errors import InputError
from morphchain.viz.films import encoder
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.style import Style
from morphchain.viz.films.video import film

SIZE = (322, 182)


def last_frame(run, plain):
    reel = Reel(
        Footage({"": run}, np.arange(11) / 10), SIZE, Style.suited_to(SIZE, plain=plain), fps=10, speed=1
    )
    return reel.draw(10)[..., :3].astype(float)


def test_an_mp4_is_h264_that_streams_and_shows_the_frames(glide, tmp_path):
    run, calls = glide(velocity=(0.2, 0), torques=[-0.012, 0, 0.012]), []
    made = film(run, tmp_path / "-a: 100%d.MP4", size=SIZE, fps=10, progress=lambda *at: calls.append(at))
    reader = imageio_ffmpeg.read_frames(made.path)
    meta, *frames = reader
    assert (meta["codec"], meta["size"], meta["fps"]) == ("h264", SIZE, 10)
    assert meta["pix_fmt"].startswith("yuv420p(tv, bt709")
    assert len(frames) == made.frames == 11 and calls == [(done, 11) for done in range(1, 12)]
    assert np.abs(np.frombuffer(frames[-1], np.uint8) - last_frame(run, False).ravel()).mean() < 4
    data = made.path.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


def test_a_gif_loops_and_shows_the_frames(glide, tmp_path):
    run = glide(velocity=(0.2, 0), torques=[-0.012, 0, 0.012])
    with Image.open(film(run, tmp_path / "a.gif", size=SIZE, fps=10).path) as gif:
        assert (gif.info["loop"], gif.info["duration"], gif.n_frames) == (0, 100, 11)
        last = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)][-1]
    assert np.abs(last - last_frame(run, True)).mean() < 1


def test_a_long_run_is_sped_up_unless_told_otherwise(glide, tmp_path):
    run, options = glide(seconds=48), {"size": (64, 32), "fps": 1}
    assert film(run, tmp_path / "a.mp4", **options).speed == 2
    assert film(run, tmp_path / "a.mp4", start=44, **options).speed == 1
    assert film(run, tmp_path / "a.mp4", start=1, end=2, speed=0.25, **options).frames == 5


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_ctrl_c_keeps_the_old_file(glide, tmp_path, name):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    (old := tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt):
        film(glide(), old, size=SIZE, progress=interrupt)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


def test_a_failing_encoder_is_reported(glide, tmp_path, monkeypatch):
    monkeypatch.setattr("morphchain.viz.films.encoder._H264", {"-preset": "missing"})
    with pytest.raises(InputError, match="FFmpeg failed"):
        film(glide(), tmp_path / "a.mp4", size=SIZE)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [({name: value}, name) for name in ("fps", "speed", "start") for value in (np.nan, -1, np.inf, 1e30)]
    + [({name: value}, name) for name in ("fps", "speed", "end") for value in (0, np.nan)]
    + [({"size": size}, "size") for size in ((0, 0), (641, 360), (10**6, 360), (640.0, 360), 640)]
    + [({"speed": 0.001, "fps": 120}, "100,000 frames"), ({"camera": "side"}, "camera")]
    + [
        ({"colour": "moter"}, "did you mean 'motor'"),
        ({"numbers": "no"}, "numbers"),
        ({"target": [0, 1]}, "3 finite angles"),
    ],
)
def test_bad_options_are_refused_before_the_work(glide, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        film(glide(), tmp_path / "a.mp4", **options)
    assert not list(tmp_path.iterdir())


def test_only_a_few_trajectories_can_be_filmed(glide, tmp_path):
    for runs in ({}, dict.fromkeys("abcdefg", glide())):
        with pytest.raises(InputError, match="cannot film"):
            film(runs, tmp_path / "a.mp4")
    with pytest.raises(InputError, match="run: is of type Scene"):
        film(glide().scene, tmp_path / "a.mp4")


def test_a_stored_run_is_filmed_from_its_path(glide, tmp_path):
    save_trajectory(glide(), tmp_path / "run.npz")
    assert film(tmp_path / "run.npz", tmp_path / "a.mp4", size=SIZE, fps=2).frames == 3


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_a_film_that_the_encoder_left_unfinished_is_not_kept(glide, tmp_path, monkeypatch, name):
    write = encoder._write

    def write_to_a_full_disk(frames, path, fps, **options):
        write(frames, path, fps, **options)
        path.write_bytes(path.read_bytes()[:-40])

    monkeypatch.setattr(encoder, "_write", write_to_a_full_disk)
    with pytest.raises(InputError, match="before the film's end"):
        film(glide(), tmp_path / name, size=SIZE, fps=2)
    assert not list(tmp_path.iterdir())


def test_a_gif_keeps_time_at_a_rate_that_is_no_whole_number_of_hundredths(glide, tmp_path):
    with Image.open(
        film(glide(seconds=2, velocity=(0.2, 0)), tmp_path / "a.gif", size=SIZE, fps=15).path
    ) as gif:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert len(durations) == 31
    assert sum(durations) == pytest.approx(31_000 / 15, abs=15)


@pytest.mark.parametrize(("name", "tag"), [("a.mp4", "<video"), ("a.gif", "<img"), ('"a.png', "<img")])
def test_a_notebook_gets_the_file_itself(glide, tmp_path, name, tag):
    path = tmp_path / name
    made = glide().still(path) if path.suffix == ".png" else film(glide(), path, size=SIZE, fps=2)
    page = made._repr_html_()
    assert page.startswith(tag) and '"a.png' not in page
    assert base64.b64decode(re.search(r'base64,([^"]*)"', page)[1]) == path.read_bytes()
    path.unlink()
    assert made._repr_html_() is None


def test_a_gif_that_is_cut_after_a_trailers_byte_keeps_the_old_file(glide, tmp_path, monkeypatch):
    write = encoder._write

    def write_and_cut(frames, path, fps, **options):
        write(frames, path, fps, **options)
        whole = path.read_bytes()
        path.write_bytes(whole[: whole.rindex(b";", 0, -1) + 1])

    (old := tmp_path / "a.gif").write_text("old")
    monkeypatch.setattr(encoder, "_write", write_and_cut)
    with pytest.raises(InputError, match="before the film's end"):
        film(glide(), old, size=SIZE)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_a_wrong_ffmpeg_is_named(glide, tmp_path, monkeypatch, name):
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(tmp_path / "missing"))
    with pytest.raises(InputError, match=r"IMAGEIO_FFMPEG_EXE names '.*missing'"):
        film(glide(), tmp_path / name, size=SIZE)


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_an_error_in_the_users_progress_is_not_blamed_on_the_file(glide, tmp_path, name):
    with pytest.raises(FileNotFoundError, match=r"progress\.log"):
        film(glide(), tmp_path / name, size=SIZE, progress=lambda *_: (tmp_path / "progress.log").read_text())
    assert not list(tmp_path.iterdir())
