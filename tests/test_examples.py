import re
import runpy
from pathlib import Path

import pytest

from morphchain.models.chain_file import load_chain

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run an example in a scratch folder, and return the numbers that `pattern` finds in its output."""
    monkeypatch.chdir(tmp_path)

    def call(name, pattern):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return [float(number) for number in re.findall(pattern, capsys.readouterr().out)]

    return call


def test_custom_signal(run):
    sine, custom = run("custom_signal.py", r"(\S+) m a cycle")
    assert sine > 0.1 and abs(custom - sine) > 0.002


def test_custom_task(run):
    (error,) = run("custom_task.py", r"(\S+) rad RMS")
    assert error < 0.05 and load_chain("hook.json").units == 5


def test_custom_reward(run):
    still, _, full = run("custom_reward.py", r"return (\S+)")
    assert still < 0 < full


def test_weak_sine(run):
    free, _, slower, _, faster, _, weak, _, strong = run("weak_sine.py", r"(\S+) m/s")
    assert free > 0.063 and slower > free > faster
    assert weak > 0 > strong
