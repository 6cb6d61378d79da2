from pathlib import Path

import numpy as np
import pytest

from morphchain.learning.tasks import load_task

HOOK = "0,3\n0,0\n0.3,-0.6\n1,-0.7\n1.5,0\n"


def test_an_outline_is_fitted_learned_and_transfers(cli):
    Path("$h'ook$.csv").write_text(HOOK)
    Path("h.toml").write_text("tau_max = 0.02")
    fit = cli(
        "fit",
        "$h'ook$.csv",
        "--units",
        8,
        "--hardware",
        "h.toml",
        "-o",
        "t.toml",
        "--plot",
        "f.png",
        "--json",
    )
    assert fit.code == 0 and fit.json["error"] < 0.01 and Path("f.png").stat().st_size > 10_000
    task = load_task("t.toml")
    assert (task.hardware.tau_max, task.target_names()) == (0.02, ["$h'ook$"])
    assert cli("learn", "t.toml", "-o", "c.json").code == 0
    transfer = cli("validate", "c.json", "--backend", "planar", "--json").json
    np.testing.assert_allclose(transfer["targets"][0]["angles"], fit.json["angles"], atol=0.03)


def test_an_outline_that_crosses_itself_is_a_negative_verdict(cli):
    Path("a.csv").write_text("0,0\n4,4\n0,4\n4,0\n")
    fit = cli("fit", "a.csv", "--units", 12, "-o", "t.toml", "--json")
    assert (fit.code, fit.json["fits"]) == (1, False)
    assert fit.json["clearance"] > 0 and Path("t.toml").exists()


@pytest.mark.parametrize(
    "flags", [("--max-error", "nan"), ("--max-angle", "45"), ("--part", 0), ("--input", 0), ("-o", "t.json")]
)
def test_bad_flags_write_nothing(cli, flags):
    Path("a.csv").write_text(HOOK)
    assert cli("fit", "a.csv", "--units", 8, "--plot", "f.png", *flags).code == 2
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


def test_the_plot_may_not_replace_the_drawing(cli):
    Path("a.svg").write_text('<svg><path d="M0 0 h1 v1"/></svg>')
    assert "would be lost" in cli("fit", "a.svg", "--units", 4, "--plot", "a.svg").err
