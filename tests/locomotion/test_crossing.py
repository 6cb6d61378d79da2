"""Walks, sweeps and searches on terrain."""

import math
import re

import pytest

from morphchain import Chain, InputError, Terrain, measure_gait, save_chain, sweep, walk
from morphchain.locomotion.crossing import crossing_lines
from morphchain.locomotion.search.confirmation import Confirmation
from morphchain.locomotion.search.fitness import Objective

RING = Chain.uniform(12, k_a=0.1, closed=True)


def walk_on(terrain, **options):
    return walk(RING, terrain=terrain, backend="planar", **options)


def fitness(result, direction="any"):
    objective = Objective("speed", direction)
    return objective.fitness([objective.score(result)], on_terrain=True).value


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ring_climbs_a_ramp_whichever_way_it_rolls(sign):
    result = walk(Chain.uniform(12, k_a=0.1 * sign, closed=True), terrain="ramp:10deg", backend="planar")
    crossing = result.gait.crossing
    assert (crossing.outcome, crossing.progress) == ("crossed", 1)
    assert crossing.height_gained == pytest.approx(math.sin(math.radians(10)))
    assert -sign * crossing.distance > 1.3
    assert crossing.time <= result.trajectory.time[-1] <= crossing.time + 5
    assert measure_gait(result.trajectory).crossing == crossing


def test_the_outcomes_and_how_a_search_ranks_them():
    walks = [
        walk_on("step:2cm"),
        walk_on("step:0.5"),
        walk_on("flat:20", cycles=1, warmup=0),
        walk_on(Terrain(profile=[(-0.5, 0), (1, 0), (2, 0.1)])),
    ]
    assert [each.gait.crossing.outcome for each in walks] == ["crossed", "stuck", "moving", "away"]
    assert [each.cause for each in walks] == [None, "stuck", "out of time", "wrong way"]
    crossed, stuck = (each.gait for each in walks[:2])
    assert -0.405 < stuck.crossing.position[0] < 0 and stuck.crossing.height_gained == 0
    values = [fitness(each) for each in walks]
    assert values[0] > 1 > values[1] > values[2] > values[3] == 0
    assert fitness(walks[0], "right") == 0
    assert Confirmation(crossed, None, crossed, (crossed,), (), None).doubts() == []
    assert Confirmation(crossed, None, crossed, (stuck, None, crossed), (), None).doubts() == [
        "it does not cross on 2 of 3 fresh robots"
    ]


def test_a_ramp_is_reported_from_the_start_with_its_true_slope_and_height():
    result = walk_on("ramp:20deg")
    crossing = result.gait.crossing
    assert crossing.true_height == pytest.approx(0.00597, abs=1e-5)
    assert math.degrees(crossing.true_slope) == pytest.approx(0.342, abs=1e-3)
    text = "\n".join(crossing_lines(crossing, result.trajectory))
    assert "true height of +6.0 mm" in text and "true slope of 0.34°" in text
    furthest, ended = re.findall(r"(\S+) m along x", text)
    assert furthest == ended


def test_a_course_that_was_not_reached_is_named():
    with pytest.warns(UserWarning, match="out of its reach"):
        result = walk_on(Terrain(profile=[(-31, 0.1), (-30, 0)]), cycles=1, warmup=0)
    assert re.search(
        r"2\d.\d m short of the course", crossing_lines(result.gait.crossing, result.trajectory)[0]
    )


def test_walk_reports_the_crossing(cli):
    assert "crossed in" in cli("walk", "--terrain", "step:1cm", "--backend", "planar").out
    stuck = cli("walk", "--terrain", "step:0.5", "--backend", "planar", "--json").json
    assert stuck["crossing"]["outcome"] == "stuck"
    assert cli("walk", "--terrain", "step:high").code == 2


def test_a_sweep_of_a_steps_height_resumes_on_the_same_ground_alone(cli, tmp_path):
    save_chain(RING, tmp_path / "ring.json")
    line = ["sweep", "ring.json", "--vary", "step_height=2cm,0.5", "--backend", "planar", "--workers", 1]
    first = cli(*line, "--json").json
    assert first["outcomes"] == {"crossed": 1, "stuck": 1}
    assert first["highest"]["height_gained"] == pytest.approx(0.02)
    whole = (tmp_path / "sweep.csv").read_text()
    (tmp_path / "sweep.csv").write_text(whole[:-20])
    assert cli(*line, "--json").json["resumed"] == 1
    assert (tmp_path / "sweep.csv").read_text() == whole
    assert "other settings" in cli(*line, "--terrain", "step+gap").err


@pytest.mark.parametrize(("name", "message"), [("gap_width", "has no 'gap'"), ("height", "step_height")])
def test_a_parameter_that_the_terrain_lacks_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        sweep({"vary": {name: [0.1, 0.2]}}, RING, terrain="step")
