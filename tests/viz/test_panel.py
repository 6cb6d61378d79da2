from contextlib import closing

import numpy as np
import pytest

from morphchain.engine.bullet.puppet import Pose
from morphchain.engine.scene import Puck
from morphchain.viz.films.drawing import PAINTS, Style
from morphchain.viz.films.framing import View
from morphchain.viz.films.panel import Panel
from morphchain.viz.films.table import draw_table

PURE = np.eye(3)


def draw(run, view, **marks):
    pose = Pose(run.positions[0], None if run.object is None else run.object[0], PURE, **marks)
    with closing(Panel(run.scene, (480, 400), Style(1, text=False))) as panel:
        return panel.draw(pose, view, np.full((1, 2), 9.0), "")


@pytest.mark.parametrize("scale", [500, 1000])
def test_bodies_appear_where_they_are_with_y_up_and_their_own_colour(glide, spots, scale):
    run = glide(angles=[0.3, 0.9, 0.5], puck=Puck(position=(0.05, 0.15), radius=0.04))
    picture = draw(run, View(-0.08, 0.3, scale))
    for (x, y), colour in zip(run.positions[0, 1:-1], 255 * PURE, strict=True):
        face = spots(picture, colour, 3)
        assert (face.min(axis=0) + face.max(axis=0)) / 2 == pytest.approx(
            (scale * (x + 0.08), scale * (0.3 - y)), abs=1.5
        )
    disc = spots(picture, PAINTS["object"], 3)
    assert disc.mean(axis=0) == pytest.approx(
        (0.13 * scale, 0.15 * scale), abs=0.7
    )  # its lit edge counts too
    assert np.sqrt(len(disc) / np.pi) == pytest.approx(0.0355 * scale, rel=0.06)  # inside its bevel


def test_edges_are_blended(glide):
    red, green, blue = np.asarray(draw(glide(), View(-0.08, 0.2, 1000)), dtype=int).transpose(2, 0, 1)
    partly_red = (red > 90) & (red < 220) & (green < 50) & (blue < 60)
    assert partly_red.sum() > 100


def test_marks_sit_on_their_units(glide, spots):
    picture = draw(glide(), View(-0.08, 0.2, 1000), held=[1], driven=[3])
    assert spots(picture, PAINTS["held"]).mean(axis=0) == pytest.approx((155, 200), abs=3)
    assert spots(picture, PAINTS["driven"], 40).mean(axis=0) == pytest.approx((305, 200), abs=3)


@pytest.mark.parametrize("plain", [False, True])
def test_rules_and_wall_are_fixed_to_the_table(plain):
    table = np.asarray(draw_table((400, 300), View(0.0295, 0.25, 1000), Style(2, False, plain), wall=True))
    assert table[20, 60:80, 0].argmin() + 60 == 70  # x = 0.1 m
    assert (table[245, 10] == PAINTS["table"]).all()
    assert (table[260:] == PAINTS["wall"]).all()
