"""Every result saves, plots and tabulates in the same way."""

import csv

import numpy as np
import pytest

import morphchain as mc

RESULTS = "Calibration CaptureMap Design Grip LearningResult MotionResult Optimum SweepTable Trajectory"
RESULTS += " Transfer Trials Walk WalkTrials WalkerDesign"


@pytest.mark.parametrize("name", RESULTS.split())
def test_a_result_has_the_three_methods(name):
    assert {"save", "plot", "table"} <= set(dir(getattr(mc, name)))


def test_the_suffix_says_what_is_saved(tmp_path):
    result = mc.learn("u")
    result.save(tmp_path / "learned.json")
    result.chain.save(tmp_path / "chain.json")
    assert (tmp_path / "learned.json").read_text() == (tmp_path / "chain.json").read_text()
    assert np.array_equal(mc.Chain.load(tmp_path / "chain.json").matrix(), result.chain.matrix())

    result.save(tmp_path / "errors.csv")
    rows = list(csv.DictReader((tmp_path / "errors.csv").read_text().splitlines()))
    assert [float(row["error"]) for row in rows] == result.errors.tolist()
    with pytest.raises(mc.InputError, match=r"\.json"):
        result.save(tmp_path / "run.npz")  # the linear model has no run

    run = mc.simulate(mc.Scene(result.chain, angles=0.1), 0.1, backend="planar")
    run.save(tmp_path / "run.npz")
    assert np.array_equal(mc.load_trajectory(tmp_path / "run.npz").angles, run.angles)
