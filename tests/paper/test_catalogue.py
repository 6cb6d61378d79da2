"""Every result's jobs, verdict and figure. Samples are cut to two, and long runs use the planar model."""

import pickle
from functools import partial

import numpy as np
import pytest

from morphchain.learning.train import learn
from morphchain.paper import capacity
from morphchain.paper.catalogue import EXPERIMENTS
from morphchain.paper.experiment import Finding
from morphchain.paper.metrics import exceeds
from morphchain.viz.plots.style import figure

SAMPLED = {"capacity", "scaling", "outputs", "distance", "complexity", "adjoint"}
# The criteria that do not hold, for each result that takes no random sample.
FAILING = {"u": 2, "learn": 0, "leren": 0, "cat": 0, "gait": 1, "phases": 2, "binary": 2}


def quick(name, job):
    if name in SAMPLED and isinstance(job, partial):
        return job.func(*job.args[:-1], 2, **job.keywords)
    return job("planar") if name in ("learn", "leren", "cat", "gait") else job()


@pytest.mark.parametrize("name", sorted(SAMPLED | FAILING.keys()))
def test_a_result_runs_is_evaluated_and_is_drawn(name, tmp_path):
    result = EXPERIMENTS[name]
    jobs = pickle.loads(pickle.dumps(result.jobs(False)))
    found = {key: quick(name, job) for key, job in jobs.items()}
    finding = result.evaluate(found)
    assert {len(row) for row in finding.rows} == {len(finding.header)}
    assert "nan" not in finding.value
    if name in FAILING:
        assert sum(not held for held in finding.checks.values()) == FAILING[name]
    with figure(tmp_path / "a.svg", result.size) as canvas:
        result.draw(found, canvas)
        canvas.set_layout_engine("none")
        assert sum(axes.has_data() for axes in canvas.axes) >= 2
        canvas.clear()


@pytest.mark.parametrize("name", sorted(SAMPLED))
def test_full_uses_the_papers_counts(name):
    counts = {job.args[-1] for job in EXPERIMENTS[name].jobs(True).values() if isinstance(job, partial)}
    assert counts == {500 if name in ("capacity", "outputs", "adjoint") else 100}


def test_a_verdict_follows_from_the_criteria():
    cases = ([True, True], [True, False], [True, False, False])
    verdicts = [Finding("", dict(enumerate(held)), (), ()).verdict for held in cases]
    assert verdicts == ["reproduced", "partly", "not reproduced"]


@pytest.mark.parametrize(("lead", "expected"), [(2.01, True), (1.99, False), (0, False), (-3, False)])
def test_one_mean_exceeds_another_by_two_standard_errors(lead, expected):
    # The means' standard errors are 0.6 and 0.8, so that of their difference is 1.
    assert exceeds(lead + np.array([-0.6, 0.6]), np.array([-0.8, 0.8])) is expected


def test_capacity_is_not_rescued_by_the_best_of_many_protocols():
    found = {cell: np.full(4, 0.5 if cell[0] == "base" else 1e-5) for cell in capacity.CAPACITY.jobs(False)}
    assert capacity.CAPACITY.evaluate(found).verdict == "not reproduced"


def test_capacity_would_be_reproduced_by_data_like_the_papers():
    limits = {"p": 1, "a": 3, "pp": 1, "aa": 4}
    found = {
        cell: np.full(4, 1e-5 if cell[2] <= limits[cell[1]] else 0.5)
        for cell in capacity.CAPACITY.jobs(False)
    }
    assert capacity.CAPACITY.evaluate(found).verdict == "reproduced"


def test_the_base_protocol_of_capacity_is_plain_learning():
    protocol = capacity.CapacityProtocol(epochs=300)
    expected = [learn(protocol.task("aa", 3, seed)).mse for seed in range(4)]
    assert capacity.final_errors(protocol, "aa", 3, 4).tolist() == expected


def test_decay_fails_for_a_chain_that_decays_otherwise():
    angles, modes = EXPERIMENTS["decay"].jobs(False)["chain"]()
    wrong = angles * 1.01 ** np.abs(np.arange(15) - 7), 0.9 * modes
    assert EXPERIMENTS["decay"].evaluate({"chain": wrong}).verdict == "not reproduced"
