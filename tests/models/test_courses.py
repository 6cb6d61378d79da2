"""A terrain's line, the presets, files of ground, and the text that names them."""

import itertools
import math

import numpy as np
import pytest

from morphchain import Chain, InputError, Scene, Terrain
from morphchain.files.polyline import self_intersection
from morphchain.models.courses.presets import PRESETS
from morphchain.models.courses.text import as_ground


def meets_itself(line):
    """Every pair of segments, in whole numbers and so exactly."""

    def side(a, b, c):
        return np.sign((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))

    def on(a, b, c):
        return side(a, b, c) == 0 and min(a, b) <= c <= max(a, b)

    for (i, (a, b)), (j, (c, d)) in itertools.combinations(enumerate(itertools.pairwise(line)), 2):
        crossing = side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        if crossing or on(a, b, d) or on(c, d, a) or (j > i + 1 and (on(a, b, c) or on(c, d, b))):
            return True
    return False


def test_the_sweep_agrees_with_trying_every_pair():
    rng = np.random.default_rng(0)
    verdicts = []
    for _ in range(1500):
        points = map(tuple, rng.integers(0, rng.choice([4, 30]), (rng.integers(3, 8), 2)).tolist())
        line = [point for point, _ in itertools.groupby(points)]
        verdicts.append(meets_itself(line))
        assert (self_intersection(np.array(line, float)) is not None) == verdicts[-1], line
    assert 0.2 < np.mean(verdicts) < 0.8


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ([(0, 0), (2, 2), (2, 1), (0, 1), (0, 3), (3, 3)], "on itself at x = 1, y = 1 m"),
        ([(0, 0), (1, 0), (1, 1), (1, 0.5), (2, 0.5)], "on itself at x = 1, y = 1 m"),
        ([(0, 0), (1, 1), (-1, 1), (-1, -1), (2, -1)], "level ground .* at x = -1, y = 0 m"),
        ([(0, 0), (1, math.nan)], r"profile\[2\]\[2\]"),
        (np.zeros((20_001, 2)), "thin them"),
    ],
)
def test_a_bad_line_is_refused_with_the_place(profile, message):
    with pytest.raises(InputError, match=message):
        Terrain(profile=profile)


def test_a_line_is_tidied():
    tidy = Terrain(profile=[(0, 0), (1, 0), (1, 1)])
    assert Terrain(profile=np.array([(1, 1), (1, 0), (1, 0), (0, 0)])) == tidy
    overhang = ((0, 0), (1, 0), (1, 0.1), (-0.1, 0.2))
    assert Terrain(profile=overhang).profile == overhang
    assert Scene(Chain.uniform(2), terrain=Terrain(profile=[(5, 1)])).start_positions[0, 1] == pytest.approx(
        1.03
    )


def test_the_longest_line_is_checked_though_every_segment_spans_the_others():
    hatching = np.array([(index % 2, index % 2 + 1e-4 * index) for index in range(20_000)])
    assert len(Terrain(profile=hatching).profile) == 20_000
    hatching[15_000, 1] -= 3e-4
    with pytest.raises(InputError, match="itself"):
        Terrain(profile=hatching)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("chain", [Chain.uniform(1), Chain.uniform(60), Chain.uniform(40, closed=True)])
def test_presets_start_level_under_any_robot_and_lie_both_ways(preset, chain):
    scene = Scene(chain, terrain=preset)
    assert scene.start_positions == pytest.approx(Scene(chain, wall=True).start_positions)
    points = np.array(scene.terrain.profile) - (scene.start_positions[:, 0].mean(), 0)
    assert points == pytest.approx(points[::-1] * (-1, 1))


def test_stretches_follow_one_another():
    text = "Ramp:30deg,length=+2e+0,side=right + steps:height=-3cm,count=2,width=100 mm,lead=0+posts:count=1"
    terrain = as_ground(text).around(-1, 0)
    top = 0.15 + math.sqrt(3)
    corners = [(0.15, 0), (top, 1), (top, 0.97), (top + 0.1, 0.97), (top + 0.1, 0.94)]
    assert np.array(terrain.profile[:5]) == pytest.approx(np.array(corners))
    assert terrain.posts[0] == pytest.approx((top + 0.27, 0.94, 0.02))


def test_rough_ground_follows_its_seed():
    first, again, other = (as_ground(f"rough:seed={seed}").around(0, 1) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rmap", "did you mean 'ramp'"),
        ("ramp:20", "looks like degrees"),
        ("step:hight=1", "did you mean 'height'"),
        ("step:0,03", "point for decimals"),
        ("gap:3 apples", "not a length"),
        ("rough:length=500,spacing=1mm", "widen it"),
        ("step+", "neither a file nor a preset"),
        ("step:side=left+gap:side=right", "give it once"),
        ("absent.csv", r"absent\.csv"),
    ],
)
def test_bad_text_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Scene(Chain.uniform(2), terrain=text)


def test_a_table_keeps_its_coordinates_in_its_own_units(tmp_path):
    path = tmp_path / "my ground+1.csv"
    path.write_text("y (mm);x (cm)\n0;50\n20,5;100\n")
    assert np.array(as_ground(path).profile) == pytest.approx(np.array([(0.5, 0), (1, 0.0205)]))
    laid = as_ground(f"{path}:side=left,lead=0").around(0, 1)
    assert np.array(laid.profile) == pytest.approx(np.array([(-0.5, 0.0205), (0, 0)]))
    path.write_text("0,0\n900,10\n")
    with pytest.warns(UserWarning, match="900 m long"):
        as_ground(path)
    assert as_ground(f"{path}:scale=1mm").profile[1] == pytest.approx((0.9, 0.01))
    path.write_text("X (px),Y (px)\n0,30\n900,21\n")
    with pytest.warns(UserWarning, match="flip_y"):
        as_ground(f"{path}:width=1")
    assert np.diff(as_ground(f"{path}:width=1,flip_y=true").profile, axis=0)[0] == pytest.approx((1, 0.01))


@pytest.mark.parametrize(
    "shape",
    [
        '<polyline points="10,90 60,90 110,65" fill="none" stroke="red"/>',
        '<polyline points="110,65 60,90 10,90" fill="none" stroke="red"/>',
        '<polygon points="60,90 110,65 110,99 10,99 10,90"/>',
        '<polygon points="10,99 110,99 110,65 60,90 10,90"/>',
    ],
)
def test_a_drawing_stands_upright_at_its_stated_scale(tmp_path, shape):
    path = tmp_path / "hill.svg"
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" width="120" height="100">{shape}</svg>')
    assert np.array(as_ground(f"{path}:width=2m").profile) == pytest.approx(
        np.array([(0, 0), (1, 0), (2, 0.5)])
    )
    with pytest.warns(UserWarning, match=r"0\.1 m wide"):
        as_ground(path)
