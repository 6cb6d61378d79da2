"""No command's output replaces one of its inputs."""

from pathlib import Path

import pytest

FILES = {
    "hill.csv": "x,y\n0.5,0\n1,0.02\n1.5,0\n",
    "hill.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="1000mm" height="10cm" viewBox="0 0 1000 100">'
    '<path d="M0 50 L500 40 L1000 50" fill="none" stroke="black"/></svg>',
    "wave.csv": "time,torque\n0,0\n1,0.02\n2,0\n3,-0.02\n4,0\n",
    "lab.toml": "# measured on Monday\nhinge_damping = 0.003\n",
}


@pytest.mark.parametrize(
    "line",
    [
        "walk --terrain hill.csv --trajectory hill.csv",
        "walk --terrain hill.csv --trajectory link.csv",
        "walk --signal wave.csv --trajectory ./wave.csv",
        "optimize --terrain hill.csv --trajectory hill.csv",
        "optimize ring.json -o ring.json",
        "sweep --vary amplitude=0.01,0.02 --terrain hill.svg --map hill.svg",
        "sweep --vary amplitude=0.01,0.02 --terrain hill.csv -o hill.csv",
        "hardware lab.toml -o lab.toml",
        "fit hill.svg --units 6 --plot hill.svg",
        "rescale ring.json --hardware lab.toml -o ring.json",
    ],
)
def test_an_output_that_is_an_input_is_refused_and_nothing_is_written(cli, line):
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("link.csv").symlink_to("hill.csv")
    assert cli("ring", "--units", 8).code == 0
    before = {file: file.read_bytes() for file in Path().iterdir()}
    outcome = cli(*line.split())
    assert outcome.code == 2
    assert "also an input" in outcome.err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_one_commands_output_is_the_next_ones_input(cli):
    assert cli("hardware", "-o", "lab.toml").code == 0
    assert cli("hardware", "lab.toml", "-o", "copy.toml").code == 0
    assert cli("hardware", "-o", "lab.toml").code == 0
