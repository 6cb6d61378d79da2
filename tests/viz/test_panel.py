import numpy as np
import pytest

from morphchain.engine.pose import Pose
from morphchain.engine.scene import Puck
from morphchain.models.terrain import Terrain
from morphchain.viz.films.cameras import ObliqueCamera, View
from morphchain.viz.films.panel import Panel, Shot
from morphchain.viz.films.raster import Raster
from morphchain.viz.films.style import PAINTS, WHITE, Style

PURE = np.eye(3)
SIZE = (480, 400)
BARE = Style(1, text=False)


def draw(run, view, colours=PURE, style=BARE, edges=None, **marks):
    pose = Pose(run.positions[0], None if run.object is None else run.object[0], colours, **marks)
    canvas = Raster(SIZE)
    Panel(run.scene, style, edges).draw(canvas, Shot(pose, np.full((1, 2), 9.0)), view)
    return canvas.pixels[..., :3]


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
    assert np.sqrt(len(disc) / np.pi) == pytest.approx(0.037 * scale, rel=0.03)  # inside its rim


def test_edges_are_blended(glide):
    red, green, blue = np.asarray(draw(glide(), View(-0.08, 0.2, 1000)), dtype=int).transpose(2, 0, 1)
    partly_red = (red > 90) & (red < 220) & (green < 50) & (blue < 60)
    assert partly_red.sum() > 100


def test_marks_sit_on_their_units(glide, spots):
    picture = draw(glide(), View(-0.08, 0.2, 1000), held=[1], driven=[3])
    assert spots(picture, PAINTS["held"]).mean(axis=0) == pytest.approx((155, 200), abs=3)
    assert spots(picture, PAINTS["driven"], 40).mean(axis=0) == pytest.approx((305, 200), abs=3)


@pytest.mark.parametrize("plain", [False, True])
def test_rules_and_wall_are_fixed_to_the_table(glide, plain):
    table = draw(glide(wall=True), View(1.0295, 0.25, 1000), style=Style(2, False, plain))
    assert table[20, 60:80, 0].argmin() + 60 == 70  # x = 1.1 m
    assert (table[245, 10] == PAINTS["table"]).all()
    assert (table[251:] == PAINTS["wall"]).all()


def test_a_rings_last_unit_is_on_its_first_puck_and_a_bar_closes_it(glide, spots):
    run = glide(4, closed=True)
    view = View(-0.1, 0.2, 1000)
    picture = draw(run, view, np.vstack([np.ones(3), PURE]))
    for puck, colour in zip((2, 3, 0), 255 * PURE, strict=True):
        assert spots(picture, colour).mean(axis=0) == pytest.approx(
            view.pixels(run.positions[0, puck]), abs=4
        )
    x, y = view.pixels(run.positions[0, [0, 3]].mean(axis=0)).astype(int)
    assert picture[y, x].max() < 120


def test_terrain_posts_and_clamp_are_where_the_scene_has_them(glide, spots):
    terrain = Terrain(profile=[(0.1, -0.2), (0.2, -0.1), (0.2, -0.15)], posts=[(0.3, 0.1, 0.02)])
    picture = draw(glide(terrain=terrain, clamped=True, position=(0, 0)), View(-0.08, 0.15, 1000))
    wall = np.abs(picture.astype(int) - PAINTS["wall"]).max(axis=-1) < 2
    assert 200 + wall[200:, [50, 230, 400]].argmax(axis=0) == pytest.approx([350, 300, 300], abs=1.5)
    post = spots(picture[:100], PAINTS["wall"], 2)
    assert post.mean(axis=0) == pytest.approx((380, 50), abs=0.5) and len(post) == pytest.approx(
        1257, rel=0.1
    )
    assert spots(picture, PAINTS["clamp"]).mean(axis=0) == pytest.approx((117.5, 150), abs=1)


def test_numbers_are_written_on_the_units_and_not_on_the_ends(glide, spots):
    picture = draw(glide(), View(-0.08, 0.2, 1000), style=Style(1, False, numbers=True))
    assert set(np.round((spots(picture, WHITE, 3)[:, 0] - 80) / 75)) == {1, 2, 3}


def test_the_oblique_camera_is_a_pinhole_that_stands_upright_beside_the_tilted_table(glide):
    tilt = 0.3
    camera = ObliqueCamera(glide(tilt=tilt).scene, SIZE, np.array([0, 0, *SIZE]))
    view = camera.view(0.0, 0.3, 800)
    aim = np.array([view.x, view.y])
    foot = view.pixels(aim)
    plumb = view.pixels(aim + np.array([0, 0.1 * np.sin(tilt)]), 0.1 * np.cos(tilt))
    assert plumb[0] == pytest.approx(foot[0]) and plumb[1] < foot[1] - 50
    # Equal steps uphill shrink, and keep the cross-ratio of 4/3.
    a, b, c, d = view.pixels(aim + np.outer(np.arange(4), (0, 0.1)))[:, 1]
    assert a - b > 1.1 * (c - d) > 0 and (c - a) * (d - b) / ((c - b) * (d - a)) == pytest.approx(4 / 3)


def test_an_oblique_picture_shows_the_near_side_of_a_puck_below_its_face(glide, spots):
    run = glide()
    view = ObliqueCamera(run.scene, SIZE, np.array([0, 0, *SIZE])).view(-0.1, 0.25, 1000)
    picture = draw(run, view, edges=np.array([-1.0, -1, 1, 1]))
    x, y = view.pixels(run.positions[0, 2], 0.35 * 0.03)
    face = spots(picture, (0, 255, 0))
    assert (face[:, 0].min() + face[:, 0].max()) / 2 == pytest.approx(x, abs=1)
    assert picture[int(face[:, 1].max()) + 6, int(x)].max() < 60 and face[:, 1].max() > y


def test_rough_ground_keeps_its_small_bumps(glide):
    x = np.linspace(0, 0.48, 481)
    heights = 0.01 * np.sin(100 * x)
    run = glide(terrain=Terrain(profile=np.stack([x, heights], axis=-1).tolist()), position=(2, 1))
    ground = draw(run, View(0, 0.2, 1000))[..., 0] < 130
    assert ground.argmax(axis=0) == pytest.approx(200 - 1000 * heights[:-1], abs=2)
