import subprocess
from contextlib import closing

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

from morphchain.errors import InputError
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.video import film

SIZE = (322, 182)


@pytest.fixture
def encoders(monkeypatch):
    """Every process that is started."""
    started, start = [], subprocess.Popen
    imageio_ffmpeg.get_ffmpeg_exe()
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


def last_frame(run, plain):
    with closing(Reel({"": run}, np.arange(11) / 10, SIZE, fps=10, speed=1, plain=plain)) as reel:
        return np.asarray(reel.draw(10), dtype=float)


def test_an_mp4_is_h264_that_streams_and_shows_the_frames(glide, tmp_path):
    run, calls = glide(velocity=(0.2, 0), torques=[-0.012, 0, 0.012]), []
    made = film(run, tmp_path / "-a: 100%d.MP4", size=SIZE, fps=10, progress=lambda *at: calls.append(at))
    reader = imageio_ffmpeg.read_frames(made.path)
    meta, *frames = reader
    assert (meta["codec"], meta["size"], meta["fps"]) == ("h264", SIZE, 10)
    assert meta["pix_fmt"].startswith("yuv420p")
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
def test_ctrl_c_keeps_the_old_file_and_stops_the_encoder(glide, tmp_path, encoders, name):
    def interrupt(done, total):
        if done == 5:
            assert encoders[0].poll() is None
            raise KeyboardInterrupt

    (old := tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt):
        film(glide(), old, size=SIZE, progress=interrupt)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"
    assert encoders[0].returncode is not None


def test_a_failing_encoder_is_reported(glide, tmp_path, monkeypatch):
    monkeypatch.setattr("morphchain.viz.films.encoder._H264", ("-c:v", "missing"))
    with pytest.raises(InputError, match="ffmpeg failed"):
        film(glide(), tmp_path / "a.mp4", size=SIZE)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [({name: value}, name) for name in ("fps", "speed", "start") for value in (np.nan, -1, np.inf, 1e30)]
    + [({name: value}, name) for name in ("fps", "speed", "end") for value in (0, np.nan)]
    + [({"size": size}, "size") for size in ((0, 0), (641, 360), (10**6, 360), (640.0, 360), 640)]
    + [({"speed": 0.001, "fps": 120}, "100,000 frames")],
)
def test_bad_options_are_refused_before_the_work(glide, tmp_path, encoders, options, message):
    with pytest.raises(InputError, match=message):
        film(glide(), tmp_path / "a.mp4", **options)
    assert not encoders


def test_only_a_few_trajectories_can_be_filmed(glide, tmp_path):
    for runs in ({}, dict.fromkeys("abcdefg", glide()), glide().scene):
        with pytest.raises(InputError, match="cannot film"):
            film(runs, tmp_path / "a.mp4")
