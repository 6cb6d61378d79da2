import itertools
import math

import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.locomotion.sweep.names import apply
from morphchain.locomotion.sweep.plan import Sweep
from morphchain.models.chain import Chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware


def test_a_grid_is_the_product_of_its_axes():
    plan = Sweep(vary={"offset": "-0.1:0.3:5", "Signal": ["Sine", "square"], "frequency": "0.1:10:3:log"})
    wanted = itertools.product([-0.1, 0, 0.1, 0.2, 0.3], ["sine", "square"], [0.1, 1, 10])
    assert list(zip(*plan.points().values(), strict=True)) == list(wanted)


def test_a_sample_is_seeded_and_fills_its_ranges_evenly():
    plan = Sweep(vary={"tilt": "0:2deg", "frequency": "0.01:1:log", "drive-unit": "2:4"}, samples=3000)
    points = plan.points()
    quartiles = [0, 0.25, 0.5, 0.75, 1]
    assert np.quantile(points["tilt"], quartiles) / math.radians(2) == pytest.approx(quartiles, abs=0.03)
    assert np.log10(np.quantile(points["frequency"], quartiles)) / 2 + 1 == pytest.approx(quartiles, abs=0.03)
    assert np.bincount(points["drive_unit"]) == pytest.approx([0, 0, 1000, 1000, 1000], rel=0.1)
    assert np.array_equal(points["tilt"], plan.points()["tilt"])
    assert not np.array_equal(points["tilt"], plan.replace(seed=1).points()["tilt"])


def test_a_file_takes_changes_on_top(tmp_path):
    text = 'Cycles = 4\nwarmup = 1\n[Vary]\ntilt = ["1°"]\namplitude = { from = 0, to = 1, steps = 3 }\n'
    (tmp_path / "plan.toml").write_text(text, encoding="utf-16")
    plan = Sweep.load(tmp_path / "plan.toml", cycles=6, vary={"tilt": [0, 0.1]})
    assert (plan.cycles, plan.warmup) == (6, 1)
    assert {name: values.tolist() for name, values in plan.points().items()} == {
        "tilt": [0, 0, 0, 0.1, 0.1, 0.1],
        "amplitude": [0, 0.5, 1, 0, 0.5, 1],
    }


def test_a_point_reaches_the_drive_the_stiffnesses_and_the_hardware():
    chain = Chain.from_gains(Chain.uniform(3, k_a=1).gains(), 0.01, drive=Drive(unit=1, samples=(0, 1)))
    point = {"k_o_scale": 2, "k_o_2": 5, "k_o": 3, "k_a_scale": -1, "signal": "square", "end_frequency": 1}
    point |= {"drive_unit": 2, "tilt": 0.1}
    changed, drive, hardware = apply(point, chain, chain.drive, Hardware(delay=0.5))
    assert (changed.k_o.tolist(), changed.k_a.tolist()) == ([6, 10, 6], [-1, -1])
    assert drive.model_dump() == Drive(unit=2, signal="square").model_dump()
    assert (hardware.tilt, hardware.delay) == (0.1, 0.5)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({}, "at least one setting"),
        ({"amplitud": 1}, "did you mean 'amplitude'"),
        ({"amplitude": "0:1"}, "needs the range's steps"),
        ({"amplitude": "0:1:1"}, "steps"),
        ({"amplitude": "0:1:0.1"}, "steps"),
        ({"amplitude": "0:1:2:3"}, "not a range"),
        ({"amplitude": "0:1:3:log"}, "cannot reach or cross zero"),
        ({"amplitude": "1:1:3"}, "starts where it ends"),
        ({"amplitude": {"from": 0, "too": 1}}, "did you mean 'to'"),
        ({"amplitude": [0.1, math.nan]}, "finite"),
        ({"offset": "0:1e308:3"}, "out of range"),
        ({"amplitude": [-1]}, "greater than or equal to 0"),
        ({"amplitude": "0,5"}, "number"),
        ({"amplitude": [1, 1.0]}, "twice"),
        ({"amplitude": []}, "lists 0 values"),
        ({"tilt": 2}, "looks like degrees"),
        ({"signal": "sine:square"}, "no range"),
        ({"drive_unit": "1:4:3"}, "whole numbers"),
        ({"amplitude": "0:1:100000", "frequency": "1:2:100000"}, "100,000 × 100,000 has 10,000,000,000 runs"),
        ({"seed": "0:99999999999999"}, "100,000,000,000,000 runs"),
    ],
)
def test_mistakes_are_named(vary, words):
    with pytest.raises(InputError, match=words):
        Sweep(vary=vary)
