"""Pictures of unequal robots, failures and linkages."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from morphchain import Chain, plot_units
from morphchain.engine.changes import Change
from morphchain.engine.trajectory import in_sequence
from morphchain.errors import InputError
from morphchain.models.chain import body_of
from morphchain.viz.films.cameras import View
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.frames import Painter
from morphchain.viz.films.panel import Panel
from morphchain.viz.films.raster import Raster
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.style import FAILED, Style
from morphchain.viz.plots.run import plot_run
from morphchain.viz.sectors import Sectors
from morphchain.viz.shapes import completed, shape_of
from morphchain.viz.takes import outages

SIZE = (640, 360)
RED = (196, 36, 44)
BARE = Style(1, text=False, trail=False)
CROSS = {
    "pucks": [[0, 0], [0.1, 0], [0, 0.1], [-0.1, 0], [0, -0.1]],
    "bars": [[0, 1], [0, 2], [0, 3], [0, 4]],
    "hinges": [[a, 0, c] for a, c in itertools.combinations((1, 2, 3, 4), 2)],
}


def failing(*failures):
    return {"failures": [dict(zip(("unit", "kind", "time"), each, strict=True)) for each in failures]}


def drawn(run, time=0.0, **footage):
    """A picture at 1,000 pixels a metre, and its view."""
    x, y = run.positions[0].mean(axis=0)
    view = View(x - 0.32, y + 0.18, 1000)
    canvas = Raster(SIZE)
    Panel(run.scene, BARE).draw(canvas, Footage({"": run}, np.array([time]), **footage).shot(0, 0), view)
    return canvas.pixels[..., :3], view


def test_a_failed_unit_is_marked_from_its_time_and_named_in_the_legend(glide, spots):
    run = glide(hardware=failing((3, "motor", 0.5), (1, "jam", 7)))
    assert not len(spots(drawn(run, 0.48)[0], FAILED))
    picture, view = drawn(run, 0.5)
    assert spots(picture, FAILED).mean(axis=0) == pytest.approx(view.pixels(run.positions[0, 3]), abs=1)
    footage = Footage({"": run}, np.array([0.0, 1.0]))
    assert footage.keys(trail=False) == ["dead motor"]  # the jam comes after the end
    legend = Reel(footage, SIZE, Style.suited_to(SIZE), fps=1, speed=1).draw(0)[-36:, :, :3]
    assert len(spots(legend, FAILED, 40)) > 10


def test_each_kind_of_failure_has_its_own_mark(glide):
    kinds = ("motor", "jam", "encoder", "reversed")
    assert len({drawn(glide(hardware=failing((2, kind, 0))))[0].tobytes() for kind in kinds}) == 4


def test_an_environments_picture_and_a_plot_mark_it_too(glide, spots):
    run = glide(hardware=failing((2, "encoder", 0.5)))
    painter = Painter(run.scene)
    assert [len(spots(painter.paint(run.at(sample)), FAILED)) > 0 for sample in (24, 25)] == [False, True]
    line = plot_run(run, Figure().subplots(), "speed").lines[-1]
    assert (line.get_label(), line.get_xdata()[0]) == ("frozen encoder, unit 2", 0.5)


def test_outages_follow_changes_of_hardware_and_the_clock_of_each_take(glide):
    run = glide(hardware=failing((1, "motor", 0.2)))
    chain, hardware = run.scene.chain, run.scene.hardware
    worse = hardware.replace(**failing((1, "motor", 0.2), (2, "jam", 0)))
    changes = Change(0.4, chain, worse), Change(0.8, chain, hardware)
    assert set(outages(replace(run, changes=changes))) == {(1, "motor", 0.2, np.inf), (2, "jam", 0.4, 0.8)}
    times = [outage[2:] for outage in outages(in_sequence([run, run]))]
    np.testing.assert_allclose(times, [(0.2, 1.02), (1.22, np.inf)])


@pytest.mark.parametrize(
    "body", [{}, {"closed": True}, {"linkage": "star:3x2"}, {"linkage": "honeycomb:1x2"}]
)
def test_a_target_that_is_met_lies_on_the_robot_with_unequal_bars(glide, body):
    run = glide(6, hardware={"bars": {1: {"bar_length": 0.09}}}, **body)
    shot = Footage({"": run}, np.zeros(1), target=run.angles[0]).shot(0, 0)
    np.testing.assert_allclose(shot.ghost, run.positions[0], atol=1e-9)


def test_a_linkage_has_its_bars_and_no_others(glide):
    run = glide(linkage="honeycomb:1x2")
    picture, view = drawn(run)
    places = run.positions[0]
    for one, other in itertools.combinations(range(len(places)), 2):
        distance = np.linalg.norm(places[one] - places[other])
        x, y = view.pixels(places[[one, other]].mean(axis=0)).astype(int)
        if distance < 0.14:  # the neighbours, and the next ones
            assert (picture[y, x].max() < 130) == (distance < 0.08)


def test_units_that_share_a_puck_colour_the_sector_between_their_bars(glide, spots):
    for unit in range(3):
        run = glide(linkage="star:3x2", torques=0.012 * (np.arange(6) == unit))
        first, centre, last = run.positions[0, Sectors(run.scene.body).hinges[unit]]
        picture, view = drawn(run)
        offset = (spots(picture, RED).mean(axis=0) - view.pixels(centre)) * (1, -1)
        between = first + last - 2 * centre
        assert offset / np.linalg.norm(offset) == pytest.approx(between / np.linalg.norm(between), abs=0.05)


def test_more_hinges_than_gaps_share_a_puck_without_overlap():
    start, width = Sectors(body_of(Chain.uniform(linkage=CROSS))).spans(np.array(CROSS["pucks"], float))
    order = np.argsort(start % (2 * np.pi))
    np.testing.assert_allclose(np.diff((start % (2 * np.pi))[order]), width[order][:-1], atol=1e-9)
    assert width.sum() == pytest.approx(2 * np.pi)


def test_the_open_units_of_a_target_close_its_loops():
    body = body_of(Chain.uniform(linkage="honeycomb:1x2"))
    angles = completed(body, {1: 0.4, 9: -0.3}, np.zeros(12))
    places = shape_of(body, angles)
    np.testing.assert_allclose(
        np.linalg.norm(np.diff(places[body.topology.bar_pucks], axis=1), axis=2), 0.075
    )
    first, centre, last = (places @ (1, 1j))[Sectors(body).hinges[[0, 8]].T]
    assert np.angle((last - centre) / (centre - first)) - np.pi / 3 == pytest.approx([0.4, -0.3])


def labels(axes):
    return {int(text.get_text()): text for text in axes.texts if text.get_fontweight() == "bold"}


@pytest.mark.parametrize("source", ["honeycomb:7", {"linkage": "star:6x2"}, Chain.uniform(linkage=CROSS)])
def test_every_unit_is_numbered_and_no_numbers_touch(source):
    canvas = Figure(figsize=(6, 6))
    axes = plot_units(source, canvas.subplots())
    canvas.draw_without_rendering()
    assert sorted(labels(axes)) == list(range(1, len(labels(axes)) + 1))
    boxes = [text.get_window_extent() for text in axes.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert min(text.get_fontsize() for text in labels(axes).values()) > 9


def test_a_number_stands_between_the_bars_of_its_hinge_and_inputs_stand_out(monkeypatch):
    monkeypatch.setattr("morphchain.learning.train.learn", None)
    tee = {"pucks": CROSS["pucks"][:4], "bars": CROSS["bars"][:3], "hinges": [[2, 0, 3], [1, 0, 2]]}
    task = {"coupling": "p", "linkage": tee, "targets": [{"inputs": {2: 0.4}, "outputs": {1: 0.1}}]}
    found = labels(plot_units(task, Figure().subplots()))
    assert [np.sign(found[unit].get_position()).tolist() for unit in (1, 2)] == [[-1, 1], [1, 1]]
    assert found[1].get_color() != found[2].get_color()


@pytest.mark.parametrize(
    ("source", "message"), [("star:3", "linkage"), (Chain.uniform(2001), "2,000"), (3, "body")]
)
def test_what_cannot_be_numbered_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        plot_units(source, Figure().subplots())
