from pathlib import Path

import pytest


def test_walk_replays_what_was_confirmed(cli):
    effort = "--generations 1 --population 4 --robots 1 --trials 1 --workers 1 --min-frequency 1"
    cycles = ("--cycles", 2, "--warmup", 1, "--json")
    found = cli("optimize", *effort.split(), "--stiffness", 0.01, "--objective", "cost", *cycles)
    assert found.code == (not found.json["confirmed"]) == bool(found.json["doubts"])
    assert found.json["peak_torque"] <= 0.032
    replay = cli("walk", "gait.json", *cycles).json
    assert (replay["backend"], replay["speed"]) == ("pybullet", found.json["nominal"]["speed"])
    others = [found.json["long_run"], found.json["half_step"], *found.json["trials"], found.json["start"]]
    assert replay["speed"] not in [gait["speed"] for gait in others]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--objective height", "'speed' or 'cost'"),
        ("--peak-torque nan", "peak_torque"),
        ("--peak-torque 0", "peak_torque"),
        ("--min-frequency 2", "above max_frequency"),
        ("--max-frequency 1e6", "too fast"),
        ("--population 99999999", "population"),
        ("--variation -1", "variation"),
        ("--drive-unit 6", "drive unit"),
        ("--timestep 0.05", "timestep"),
        ("--backend mujoco", "backend"),
        ("-o missing/gait.json", "does not exist"),
    ],
)
def test_bad_input_is_refused_before_the_search(cli, flags, words):
    result = cli("optimize", *flags.split())
    assert result.code == 2 and words in result.err and "Searching" not in result.err
    assert not list(Path().iterdir())
