from pathlib import Path

import pytest
from PIL import Image

from morphchain.engine.trajectory_file import save_trajectory
from morphchain.locomotion.walking import walk
from morphchain.models.chain import Chain


@pytest.fixture(autouse=True)
def stored(cli):
    run = walk(Chain.uniform(5), cycles=1, warmup=0, backend="planar").trajectory
    for name in ("a.npz", "b.npz"):
        save_trajectory(run, name)


def test_a_stored_run_is_filmed(cli):
    result = cli("render", "a.npz", "-o", "a.mp4", "--fps", 2, "--speed", 2, "--json")
    assert result.json == {
        "video": "a.mp4", "frames": 5, "size": [1280, 540], "fps": 2, "speed": 2, "duration": 2.5,
    }  # fmt: skip
    assert Path("a.mp4").stat().st_size > 10_000


def test_runs_are_compared(cli):
    result = cli("render", "a.npz", "b.npz", "-o", "[b]oth.gif", "--size", "400X300", "--end", 0.2)
    assert result.code == 0 and "[b]oth.gif" in result.out
    with Image.open("[b]oth.gif") as gif:
        assert (gif.size, gif.n_frames) == ((400, 300), 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.npz -o a.mp4", "no such file"),
        ("a.npz -o a.avi", ".mp4 or .gif"),
        ("a.npz -o nowhere/a.mp4", "does not exist"),
        ("a.npz -o a.mp4 --size large", "1280x720"),
        ("a.npz -o a.gif --fps 60", "1 to 50"),
        ("a.npz b.npz -o a.mp4 --label one", "one for each"),
        ("a.npz -o a.mp4 --turn 90", "--turn"),
        ("a.npz -o a.mp4 --turn 90deg", "downhill"),
        ("a.npz -o a.png --plot-speed", "is for films"),
        ("u -o a.mp4", "--trajectory"),
        ("u -o a.png --zoom 2", "--zoom: is for stored runs"),
        ("a.npz a.npz -o a.mp4", "same name"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    result = cli("render", *arguments.split())
    assert result.code == 2 and message in result.err
    assert sorted(path.name for path in Path().iterdir()) == ["a.npz", "b.npz"]


def test_a_task_without_targets_gets_a_picture_of_its_units(cli):
    Path("star.toml").write_text('linkage = "star:3x2"')
    result = cli("render", "star.toml", "-o", "units.svg", "--json")
    assert result.json == {"picture": "units.svg", "units": 6, "pucks": 7, "bars": 6}
    assert Path("units.svg").stat().st_size > 1000


def test_the_looks_reach_the_film(cli):
    flags = "--columns 2 --theme dark --zoom 0.5 --plot-speed --no-readout --end 0.1"
    assert cli("render", "a.npz", "b.npz", "-o", "a.gif", *flags.split()).code == 0
    with Image.open("a.gif") as gif:
        assert gif.size == (640, 270) and max(gif.convert("RGB").getpixel((5, 100))) < 80
