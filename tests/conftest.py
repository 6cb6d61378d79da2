import gc
import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

# The tests run on every core, where idle BLAS threads would spin. NumPy reads these when it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from morphchain.cli.app import run
from morphchain.designing.walkers import search
from morphchain.locomotion.search.evolution import EvolutionSettings

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As in the command line, spare the garbage collector the objects that the imports have made."""
    gc.freeze()
    gc.set_threshold(10_000, 50)


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command line in a scratch folder: `cli("learn", "u", "--json").json`."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return call


@pytest.fixture
def little_effort(monkeypatch):
    """Cut the search for a walker down to two generations."""

    def settings(goal):
        effort = EvolutionSettings(
            1, 0.12, generations=2, population=8, robots=2, finalists=4, final_robots=4
        )
        duration = 10.0 if goal.terrain else 22.0
        return search.WalkerSettings(
            16, effort, refinement=effort, attempts=1, duration=duration, final_duration=duration, trials=3
        )

    monkeypatch.setattr(search, "settings_for", settings)
