from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from morphchain.engine.changes import Change
from morphchain.errors import InputError
from morphchain.models.shape_plane import shape_plane
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.insets import gait_plane
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.style import EDGE, TRAIL, Style

SIZE = (640, 360)
FULL_RED = (196, 36, 44)


def picture(run, colour="auto", **switches):
    footage = Footage({"": run}, np.array([0.0, 1.0]), colour=colour)
    return Reel(footage, SIZE, Style.suited_to(SIZE, **switches), fps=1, speed=1).draw(1)[..., :3]


def driven(run, torque):
    return replace(run, drive_torques=np.zeros_like(run.torques) + np.array([0, torque, 0]))


def test_each_switch_removes_its_own_mark(glide, spots):
    run = replace(glide(velocity=(0.2, 0)), experiment={"name": "walk"})

    def marks(**switches):
        pixels = picture(run, **switches)
        corner = pixels[:150, -150:]
        found = {
            "trail": spots(pixels, TRAIL),
            "legend": spots(pixels[-36:], FULL_RED),
            "inset": spots(corner, EDGE, tolerance=0)[200:],
        }
        return {name for name, places in found.items() if len(places)}

    everything = {"trail", "legend", "inset"}
    assert marks() == everything
    for name in everything:
        assert marks(**{name: False}) == everything - {name}


@pytest.mark.parametrize(
    ("motor", "colour", "red"),
    [(0, "auto", True), (0, "motor", False), (-0.01, "auto", False), (-0.01, "drive", True)],
)
def test_a_driven_puck_takes_the_drives_colour(glide, spots, motor, colour, red):
    run = driven(glide(torques=motor), 0.03)
    assert (len(spots(picture(run, colour, legend=False), FULL_RED)) > 100) == red


def test_a_run_with_no_recorded_drive_cannot_be_coloured_by_it(glide):
    with pytest.raises(InputError, match="does not hold its drive"):
        picture(glide(), "drive")


def test_a_travelling_wave_is_a_circle_in_its_own_plane():
    phases = np.linspace(0, 8 * np.pi, 400, endpoint=False)[:, None] - np.pi / 2 * np.arange(8)
    angles = 0.1 + 0.3 * np.cos(phases)
    path, names = gait_plane(angles)
    assert names == ("PC1", "PC2")
    np.testing.assert_allclose(np.hypot(*path.T), 0.3 * np.sqrt(8 / 2))
    assert np.abs(shape_plane(angles - 0.1)).max() < 1e-9  # where the paper's plane sees nothing


def test_five_units_keep_the_papers_plane_and_one_unit_has_a_line():
    angles = np.random.default_rng(0).normal(size=(20, 5))
    np.testing.assert_array_equal(gait_plane(angles)[0], shape_plane(angles))
    path, _ = gait_plane(angles[:, :1])
    assert path[:, 0].any() and not path[:, 1].any()


def test_a_still_with_no_legend_is_lower(glide, tmp_path):
    whole = glide().still(tmp_path / "whole.png")
    bare = glide().still(tmp_path / "bare.png", legend=False)
    assert bare.size[1] < whole.size[1]
    with Image.open(bare.path) as image:
        assert image.size == bare.size


def test_a_film_follows_hardware_that_changes_in_mid_run(glide):
    run = glide(torques=0.02)
    later = run.scene.hardware.replace(tilt=0.05, tau_max=0.03)
    footage = Footage(
        {"": replace(run, changes=(Change(0.5, run.scene.chain, later),))}, np.array([0.0, 1.0])
    )
    assert [footage.shot(0, frame).tilt for frame in (0, 1)] == [0, 0.05]
    assert footage.limit == 0.03
