from pathlib import Path

import pytest
from PIL import Image

from morphchain.viz.plots.gait_map import KINDS

QUICK = ("--backend", "planar", "--workers", 1, "--cycles", 3)


def colours(path):
    with Image.open(path) as image:
        return {f"#{r:02X}{g:02X}{b:02X}": n for n, (r, g, b) in image.convert("RGB").getcolors(2**24)}


def test_a_grid_gives_a_table_and_a_map_and_a_rerun_adds_nothing(cli):
    flags = ("sweep", "--vary", "amplitude=0,0.032,500", "--vary", "tilt=1deg:1.1deg:2", *QUICK, "--json")
    first = cli(*flags)
    assert first.code == 0 and "6/6" in first.err
    assert first.json["gaits"] == {"stalled": 2, "steady": 2, "blew_up": 2}
    assert first.json["fastest"]["amplitude"] == 0.032
    # Each kind fills a third of a panel, and the absent one none of it.
    area = colours("sweep.png")
    assert area[KINDS["steady"][0]] == pytest.approx(area[KINDS["stalled"][0]], rel=0.05)
    assert area[KINDS["steady"][0]] > 50_000 and KINDS["chaotic"][0] not in area
    assert cli(*flags).json == first.json | {"resumed": 6}


@pytest.mark.parametrize("vary", ['amplitude = "0.031:0.033"', 'amplitude = "0.031:0.033"\nseed = [1, 2]'])
def test_flags_go_on_top_of_a_file(cli, vary):
    Path("plan.toml").write_text(f'samples = 9\nbackend = "planar"\n[vary]\n{vary}\n')
    result = cli("sweep", "--file", "plan.toml", "--samples", 3, "--workers", 1, "--map", "m.png", "--json")
    assert (result.json["runs"], result.json["backend"]) == (3, "planar")
    assert colours("m.png")[KINDS["steady"][0]] > 200


def test_pybullet_is_the_default_and_no_finished_run_is_a_failure(cli):
    result = cli("sweep", "--vary", "amplitude=500", "--workers", 1, "--json")
    assert (result.code, result.json["backend"], result.json["gaits"]) == (1, "pybullet", {"blew_up": 1})


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "nothing to sweep"),
        ("--vary amplitude", "NAME=VALUES"),
        ("--vary amplitude=1 --vary amplitude=2", "twice"),
        ("--vary amplitude=0:1:9999 --vary offset=0:1:9999", "99,980,001 runs"),
        ("--vary amplitude=0:1 --samples 0", "samples"),
        ("--vary drive_unit=1:6", "drive_unit"),
        ("--vary k_p_5=0", "only 4 values"),
        ("--vary k_aa_scale=1,2", "all zero"),
        ("--vary signal=chirp --timestep 0.05", "timestep"),
        ("--vary amplitude=1 --map map.txt", "map.txt"),
        ("--vary amplitude=1 -o missing/out.csv", "does not exist"),
        ("--vary amplitude=1 --workers 0", "workers"),
        ("--vary amplitude=1 -o mine.csv", "no mine.sweep.json"),
    ],
)
def test_bad_input_is_refused_with_nothing_written(cli, flags, words):
    Path("mine.csv").write_text("precious")
    result = cli("sweep", *flags.split())
    assert result.code == 2 and words in result.err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("mine.csv", "precious")]
