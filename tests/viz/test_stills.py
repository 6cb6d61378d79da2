import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from morphchain import InputError, save_trajectory
from morphchain.engine.trajectory import in_sequence
from morphchain.viz.films.stills import stills

RED = (196, 36, 44)


def test_a_strip_has_a_panel_for_each_time_at_one_scale(glide, spots, tmp_path):
    glide(velocity=(2, 0), torques=[0, 0.012, 0], wall=True).still(tmp_path / "a.png", [0, 0.5, 1])
    with Image.open(tmp_path / "a.png") as image:
        assert image.width == 2100 and image.info["dpi"] == pytest.approx((300, 300), abs=0.1)
        picture = np.asarray(image.convert("RGB"))[:-110]
    areas = [len(spots(panel, RED)) for panel in np.split(picture, 3, axis=1)]
    assert areas[0] > 1000 and areas == pytest.approx([areas[0]] * 3, rel=0.02)


@pytest.mark.parametrize("camera", ["top", "oblique"])
def test_svg_and_pdf_hold_shapes_and_no_bitmap(glide, tmp_path, camera):
    run = glide(torques=[0, 0.012, 0], title=r"$\frac{ <b>")
    run.still(tmp_path / "a.svg", camera=camera, numbers=True)
    run.still(tmp_path / "a.pdf", camera=camera)
    drawing = (tmp_path / "a.svg").read_text()
    assert "<image" not in drawing and "<b>" not in drawing and len(re.findall("fill: #c4242c", drawing)) == 2
    assert b"/Subtype /Image" not in (tmp_path / "a.pdf").read_bytes()


def test_by_default_each_run_of_a_sequence_is_shown_as_it_ends(glide, tmp_path):
    times = stills(in_sequence([glide(angles=0.5), glide(angles=-0.5)]), tmp_path / "a.svg").times
    assert times == pytest.approx([1, 2.02])


@pytest.mark.parametrize("at", [-1, 1.1, np.nan, [], np.zeros(49), "end"])
def test_bad_times_are_refused(glide, tmp_path, at):
    with pytest.raises(InputError, match="at: "):
        glide().still(tmp_path / "a.png", at)


def test_render_draws_a_strip_and_refuses_flags_that_would_do_nothing(cli, glide):
    save_trajectory(glide(), "run.npz")
    made = cli(
        "render", "run.npz", "-o", "a.png", "--stills", 3, "--start", 0.5, "--size", "901x300", "--json"
    )
    assert made.json["times"] == [0.5, 0.75, 1] and Image.open(Path("a.png")).size == (901, 300)
    for flags in (
        "a.png --fps 3",
        "a.mp4 --at 1",
        "a.png --start 0.5",
        "a.png --start 9 --stills 2",
        "a.png --at 1 --stills 2",
    ):
        refused = cli("render", "run.npz", "-o", *flags.split())
        assert refused.code == 2 and flags.split()[1] in refused.err


def test_a_still_is_offered_in_a_form_that_latex_takes(glide, tmp_path):
    still = glide().still(tmp_path / "a.png")
    assert still._repr_png_() == still.path.read_bytes()
    assert still._repr_pdf_() is None and still._repr_svg_() is None
