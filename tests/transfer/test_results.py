"""How the verdicts are tabulated, plotted and saved."""

import csv
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import morphchain as mc
from morphchain.viz.html.charts import histories


@pytest.fixture(scope="module")
def transfer():
    return mc.validate("halves", backend="planar")


@pytest.fixture(scope="module")
def trials():
    return mc.transfer_trials("u", 8, ranges={"tau_max": (0.004, 0.014)}, backend="planar", workers=1)


def test_a_transfer_has_a_row_for_each_unit_of_each_target(transfer):
    table = transfer.table()
    for run in transfer.targets:
        outputs = (table["target"] == run.name) & ~table["held"] & np.isfinite(table["wanted"])
        errors = (table["reached"] - table["wanted"])[outputs]
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(run.rms_error)


def test_a_transfer_is_drawn_as_shapes_or_as_angles(transfer):
    units = len(transfer.targets[0].angles)
    assert len(transfer.plot(Figure().subplots()).patches) == 2 * 2 * (units + 2)
    lines = transfer.plot(Figure().subplots(), show="angles").lines
    assert np.array_equal(lines[1].get_ydata(), transfer.targets[0].angles)


def test_trials_are_flat_columns_and_are_saved_so(trials, tmp_path):
    assert all(column.shape == (8,) and column.dtype != object for column in trials.table().values())
    trials.save(tmp_path / "trials.csv")
    rows = list(csv.DictReader((tmp_path / "trials.csv").read_text().splitlines()))
    assert [(int(row["passed"]), float(row["tau_max"]), row["causes"]) for row in rows] == [
        (robot.passed, robot.parameters["tau_max"], ", ".join(robot.causes)) for robot in trials.robots
    ]
    with pytest.raises(mc.InputError, match=r"\.csv or \.png"):
        trials.save(tmp_path / "trials.txt")


def test_trials_are_plotted_against_the_parameter_that_matters(trials, tmp_path):
    axes = trials.plot(Figure().subplots())
    assert axes.get_xlabel() == "tau_max (N·m)" and len(axes.lines[0].get_xdata()) == trials.passed
    with pytest.raises(mc.InputError, match="did you mean 'tau_max'"):
        trials.plot(show="taumax")
    trials.save(tmp_path / "trials.svg")
    assert (tmp_path / "trials.svg").read_text().startswith("<?xml")


@pytest.mark.parametrize(
    ("ends", "labels"), [((0, 0.375), ["0", "0.375"]), ((100.25, 101.5), ["100.25", "101.5"])]
)
def test_a_page_does_not_round_its_time_axis_to_seconds(ends, labels):
    chart = histories("", "", np.linspace(*ends, 5), np.zeros((5, 1)), np.zeros(1, bool))
    assert re.findall(r">([^<]+)</text>", chart)[-3:] == [*labels, "s"]
