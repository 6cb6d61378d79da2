"""Walks, sweeps and searches on terrain."""

import math

import pytest

from morphchain import Chain, InputError, Search, Terrain, measure_gait, save_chain, sweep, walk
from morphchain.locomotion.search.climbing import climbing_doubts, climbing_merit

RING = Chain.uniform(12, k_a=0.1, closed=True)


def gait_on(terrain, chain=RING, **options):
    return walk(chain, terrain=terrain, backend="planar", **options).gait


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
    crossed = gait_on("step:2cm")
    stuck = gait_on("step:0.5")
    moving = gait_on("flat:20", cycles=1, warmup=0)
    away = gait_on(Terrain(profile=[(-0.5, 0), (1, 0), (2, 0.1)]))
    gaits = (crossed, stuck, moving, away)
    assert [gait.crossing.outcome for gait in gaits] == ["crossed", "stuck", "moving", "away"]
    assert -0.405 < stuck.crossing.position[0] < 0 and stuck.crossing.height_gained == 0
    merits = [climbing_merit(Search(), gait) for gait in gaits]
    assert merits[0] > 1 > merits[1] > merits[2] > merits[3] == 0
    assert climbing_merit(Search(direction="right"), crossed) == 0
    assert climbing_doubts(crossed.crossing, crossed, [crossed], "any") == []
    assert climbing_doubts(crossed.crossing, crossed, [stuck, None, crossed], "any") == [
        "it does not cross on 2 of 3 fresh robots"
    ]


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
