from dataclasses import replace

import numpy as np
import pytest

from morphchain.engine.trajectory import Chapter
from morphchain.models.task import Task
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.style import INK, PAINTS, TRAIL, WHITE, Style

RED, BLUE = (196, 36, 44), (33, 102, 172)


def pictures(runs, times=(0.0,), size=(640, 360), speed=1, camera="top"):
    style = Style.suited_to(size, len(runs))
    reel = Reel(Footage(runs, np.array(times)), size, style, fps=2, speed=speed, camera=camera)
    return [reel.draw(frame)[..., :3] for frame in range(len(times))]


def test_units_and_legend_run_from_blue_to_red(glide, spots):
    (picture,) = pictures({"": glide(torques=[-0.012, 0, 0.012])})
    for part in (picture[:320], picture[326:]):
        assert spots(part, BLUE)[:, 0].max() < spots(part, RED)[:, 0].min()


def test_the_faster_run_draws_ahead(glide, spots):
    runs = {str(speed): glide(velocity=(speed, 0), torques=[0, 0.012, 0], wall=True) for speed in (0.3, 0.6)}
    first, last = pictures(runs, (0.0, 1.0))

    def middles(picture):
        return [spots(half, RED)[:, 0].mean() for half in (picture[:160], picture[160:320])]

    slow, fast = np.subtract(middles(last), middles(first))
    assert fast == pytest.approx(2 * slow, rel=0.02) and slow > 50


def test_the_trail_runs_from_where_the_chain_started(glide, spots):
    first, last = pictures({"": glide(velocity=(0, 0.06))}, (0.0, 1.0))
    start, trail = spots(first[:300], TRAIL, 80).mean(axis=0), spots(last[:300], TRAIL, 80)
    assert trail[trail[:, 1].argmax()] == pytest.approx(start, abs=2)
    assert np.ptp(trail[:, 1]) > 40


def test_only_walks_have_an_inset(glide, spots):
    run = glide(wall=True)
    (plain,), (walk,) = pictures({"": run}), pictures({"": replace(run, experiment={"name": "walk"})})
    assert len(spots(walk[:150, 480:], WHITE, 0)) > 10_000
    assert not len(spots(plain[:150, 480:], WHITE, 0))


def test_the_clock_and_the_speed_are_written(glide):
    run = glide()
    first, second = pictures({"": run}, (0.0, 0.5))
    assert (first[326:, 560:] != second[326:, 560:]).any()
    assert (first[326:, 480:550] == 255).all()
    assert (pictures({"": run}, speed=2)[0][326:, 480:550] != 255).any()


@pytest.mark.parametrize("title", [r"$\frac{a$ <b> %s", "two\nlines\0", "猫 \ud800", "W" * 100_000])
def test_any_caption_is_one_line_of_text(glide, spots, title):
    (picture,) = pictures({title: glide()})
    letters = spots(picture[:100], INK, 60)
    assert len(letters) > 10 and letters[:, 1].max() < 40 and letters[:, 0].max() < 635


@pytest.mark.parametrize("units", [1, 48, 300])
def test_a_chain_of_any_length_is_framed(glide, spots, units):
    (picture,) = pictures({"": glide(units)})
    chain = spots(picture[:290], PAINTS["motor"], 70)
    assert 10 < chain[:, 0].min() < 280 and 360 < chain[:, 0].max() < 630


@pytest.mark.parametrize("size", [(640, 360), (600, 1000), (1600, 200)])
@pytest.mark.parametrize("tilt", [0, "20deg"])
def test_the_oblique_camera_keeps_a_far_traveller_in_the_picture(glide, spots, size, tilt):
    run = glide(seconds=20, velocity=(0.15, 0), torques=[-0.012, 0, 0.012], wall=True, tilt=tilt)
    for picture in pictures({"": run}, np.arange(41) / 2, size, camera="oblique")[::20]:
        assert len(spots(picture[:-40], RED, 40)) > 5 and len(spots(picture[:-40], BLUE, 40)) > 5


def test_each_chapter_outlines_its_own_target(glide):
    targets = [
        {"inputs": {1: 0.5}, "outputs": {2: angle}, "name": name} for name, angle in (("a", 1), ("b", -1))
    ]
    run = glide(angles=[0.5, 0, 0.2])
    chain = replace(run.scene.chain, task=Task(units=3, coupling="a", targets=targets))
    chapters = [
        Chapter(start=0, title="b", held=[1]),
        Chapter(start=0.4, title="a", held=[1]),
        Chapter(start=0.8),
    ]
    run = replace(run, scene=replace(run.scene, chain=chain), chapters=tuple(chapters))
    footage = Footage({"": run}, np.array([0.1, 0.5, 0.9]), target=True)
    for frame, wanted in enumerate(([0.5, -1, 0.2], [0.5, 1, 0.2])):
        bars = np.diff(footage.shot(0, frame).ghost @ (1, 1j))
        assert np.angle(bars[1:] / bars[:-1]) == pytest.approx(wanted)
    assert footage.shot(0, 2).ghost is None
    with pytest.warns(UserWarning, match="none of its chain's targets"):
        Footage({"": glide()}, np.zeros(1), target=True)
