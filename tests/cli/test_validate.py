from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn
from morphchain.models.chain import Chain
from morphchain.models.chain_file import save_chain

NAME = "<script>&$x$"


@pytest.fixture
def chain(cli):
    task = load_task("u")
    chain = learn(task.replace(targets=[task.targets[0].replace(name=NAME)])).chain
    save_chain(chain, "u.json")
    return chain


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= dict(attributes).keys()

    def handle_data(self, data):
        self.text += data


def test_the_prediction_comes_before_the_verdict(cli, chain):
    result = cli("validate", "u.json", "--json")
    (target,) = result.json["targets"]
    assert result.code == 0 and result.json["transfers"] and result.json["predicted"]
    assert (target["name"], target["causes"], len(target["angles"])) == (NAME, [], 6)
    assert target["rms_error"] < 0.02 and target["prediction"]["growth_rate"] < 0
    assert result.err.index(f"Prediction for {NAME}: should transfer") < result.err.index(
        f"{NAME}: transfers"
    )


def test_a_prediction_alone_gives_the_exit_code(cli, chain):
    result = cli("validate", "u.json", "--predict-only", "--table-friction", 0.1, "--json")
    assert result.code == 1 and result.json["targets"][0]["prediction"]["causes"] == ["friction"]


def test_the_report_is_self_contained_and_keeps_names_as_text(cli, chain):
    result = cli(
        *("validate", "u.json", "--backend", "planar", "--report", "r.html", "--json", "--workers", 1),
        *("--margins", "--trials", 8, "--vary", "table-friction=0:0.02", "--vary", "encoder_step=0:0.1 deg"),
    )
    trials, page = result.json["trials"], Page("r.html")
    assert trials["ranges"] == {
        "table_friction": [0, 0.02],
        "encoder_step": [0, pytest.approx(0.0017453, 1e-3)],
    }
    assert len(result.json["margins"]) == 4
    assert page.tags.count("svg") == 4 and "script" not in page.tags
    assert not page.attributes & {"src", "href"}
    for text in (NAME, f"on {trials['passed']} of 8", "delay survives up to", "u.json transfers"):
        assert text in page.text


def test_a_failure_exits_1_and_still_writes_its_report(cli, chain):
    save_chain(replace(Chain.uniform(6, k_o=-0.012), task=chain.task), "singular.json")
    result = cli("validate", "singular.json", "--backend", "planar", "--report", "r.html", "--json")
    assert result.code == 1 and result.json["targets"][0]["linear_error"] is None
    text = Page("r.html").text
    assert "does not transfer" in text and "unstable" in text and "nan" not in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--trials 0", "trials: is 0"),
        ("--trials 2 --workers 0", "workers"),
        ("--vary delay=0:1", "add --trials"),
        ("--trials 2 --vary delay=1", "NAME=LOW:HIGH"),
        ("--trials 2 --vary delay=0:nan", "delay"),
        ("--report r.pdf", ".html"),
        ("--report missing/r.html", "does not exist"),
        ("--predict-only --margins", "need a simulation"),
        ("--backend bulet", "did you mean"),
    ],
)
def test_bad_flags_are_refused_before_any_work(cli, chain, flags, message):
    result = cli("validate", "u.json", *flags.split())
    assert result.code == 2 and message in result.err and not result.out


def test_a_chain_with_no_task_is_refused(cli):
    save_chain(Chain.uniform(3), "bare.json")
    result = cli("validate", "bare.json")
    assert result.code == 2 and "bare.json: task" in result.err


def test_a_verdict_on_ideal_electronics_says_so(cli, chain):
    for flags in (["--backend", "planar"], ["--predict-only"]):
        ideal = cli("validate", "u.json", *flags, "--json")
        assert "ideal electronics" in ideal.err and ideal.json["ideal_electronics"]
        real = cli("validate", "u.json", *flags, "--hardware", "realistic", "--json")
        assert "ideal electronics" not in real.err and not real.json["ideal_electronics"]


def test_a_chain_for_another_robot_is_named_and_the_advice_works(cli):
    Path("big.toml").write_text("puck_mass=1\npuck_inertia=3e-4\ntau_max=0.12\nk_e=0.12\nhinge_damping=0.08")
    failed = cli("validate", "u", "--hardware", "big.toml", "--backend", "planar", "--json")
    (warning,) = failed.json["warnings"]
    assert failed.code == 1 and "morphchain learn u --hardware big.toml" in warning
    assert "morphchain rescale" in failed.json["advice"][0]
    assert cli("rescale", "u", "--hardware", "big.toml", "-o", "moved.json").code == 0
    moved = cli("validate", "moved.json", "--hardware", "big.toml", "--backend", "planar", "--json")
    assert moved.code == 0 and "warnings" not in moved.json


def test_the_headline_covers_the_trials_and_the_page_says_what_was_tested(cli):
    Path("heavy.toml").write_text("puck_mass = 0.25\ntable_friction = 0.0003")
    flags = (
        "--hardware",
        "heavy.toml",
        "--backend",
        "planar",
        "--report",
        "r.html",
        "--workers",
        1,
        "--json",
    )
    result = cli("validate", "u", *flags, "--trials", 8, "--vary", "tau_max=0.004:0.012")
    passed = result.json["trials"]["passed"]
    assert result.json["transfers"] and passed < 7
    headline = (
        f'<span class="bad">transfers on the nominal robot, but on only {passed} of 8 randomised robots'
    )
    assert headline in Path("r.html").read_text(encoding="utf-8")
    for text in ("puck_mass = 0.25 kg", "The trials varied tau_max.", result.json["warnings"][0]):
        assert text in Page("r.html").text


def test_a_controller_in_a_file_gets_the_verdict_and_the_trials(cli, chain):
    gains = (chain.matrix() - chain.k_e * np.eye(6)).tolist()
    Path("lab.py").write_text(
        f"import numpy\nK = numpy.array({gains})\nlaw = lambda state: -K @ state.angles"
    )
    flags = ("--backend", "planar", "--hardware", "realistic", "--json", "--trials", 2, "--workers", 1)
    own = cli("validate", "u.json", *flags).json
    theirs = cli("validate", "u.json", *flags, "--controller", "lab.py:law").json
    assert theirs["controller"] == "law" and "controller" not in own
    assert theirs["targets"][0]["angles"] == pytest.approx(own["targets"][0]["angles"], abs=1e-6)
    errors = [[robot["rms_error"] for robot in each["trials"]["robots"]] for each in (own, theirs)]
    assert errors[1] == pytest.approx(errors[0], abs=1e-3)


def test_single_failures_of_a_shape_are_listed_and_a_failed_unit_is_marked(cli):
    flags = ("--backend", "planar", "--workers", 1, "--json", "--report", "r.html")
    done = cli("validate", "halves", "--failures", *flags)
    survived = [row for row in done.json["failures"]["trials"] if row["passed"]]
    assert done.code == 0 and done.json["failures"]["survived"] == len(survived)
    assert f"it survives {len(survived)} of 18 single failures" in Page("r.html").text
    Path("broken.toml").write_text('failures = [{ unit = 5, kind = "motor", time = 8 }]')
    broken = cli("validate", "u", "--hardware", "broken.toml", *flags)
    assert broken.code == 1 and "unit 5 has a dead motor from 8 s" in broken.err
    assert "5 (dead motor)" in Page("r.html").text


def test_a_walker_with_no_targets_is_judged_on_its_gait_alone(cli):
    done = cli("validate", "crawler", "--failures", "--backend", "planar", "--workers", 1, "--json")
    found = done.json["gait_failures"]
    assert done.code == 0 and "transfers" not in done.json and 0 < found["survived"] < found["count"] == 24
    assert all(row["speed_fraction"] >= 0.5 for row in found["trials"] if row["passed"])
