import os
import subprocess
import sys

import numpy as np
import pytest

from morphchain import Task, learn
from morphchain.compiled import in_python
from morphchain.learning import train
from morphchain.learning.tasks import load_bundled
from morphchain.models import clearance, kinematics
from morphchain.models.topology import chain_topology

BIG_CROSSING_TEST = """
import numpy as np
from morphchain.models.kinematics import puck_positions
from morphchain.models.clearance import crossing_bars
from morphchain.models.topology import chain_topology
def job():
    return bool(crossing_bars(puck_positions(np.zeros(2000), 0.1), chain_topology(2000).bar_pucks))
"""


def run(cache, code):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    )


def learned_both_ways(task, monkeypatch):
    for choose in (lambda kernel, _: kernel, lambda kernel, _: in_python(kernel)):
        monkeypatch.setattr(train, "soonest", choose)
        yield learn(task)


@pytest.mark.parametrize(
    "learning",
    [
        {"rule": "contrastive"},
        {"rule": "binary"},
        {"rule": "adjoint"},
        {"rule": "contrastive", "rate": 1e4},
        {"rule": "contrastive", "stability": "monostable", "rate": 0.2},
        {"rule": "contrastive", "k_star": {2: -0.02}},
    ],
)
def test_learning_as_python_gives_the_same_bits(learning, monkeypatch):
    task = Task(
        units=6, coupling="aa", targets=load_bundled("u").targets, learning={"epochs": 200, **learning}
    )
    compiled, plain = learned_both_ways(task, monkeypatch)
    assert plain.status == compiled.status
    assert np.array_equal(plain.errors, compiled.errors)
    assert np.array_equal(plain.chain.gains(), compiled.chain.gains())


def test_bars_cross_alike_as_python():
    shapes = kinematics.puck_positions(np.random.default_rng(0).uniform(-2.5, 2.5, (200, 1, 8)), 0.1)
    bars = chain_topology(8).bar_pucks
    compiled = [clearance._first_crossing(shape, bars, 0.1, True) for shape in shapes]
    assert compiled == [in_python(clearance._first_crossing)(shape, bars, 0.1, True) for shape in shapes]
    assert 20 < sum(pair != (-1, -1) for pair in compiled) < 180


def test_a_small_task_is_learned_with_no_compiling(tmp_path):
    done = run(tmp_path, "import morphchain; print(morphchain.learn('u').success)")
    assert (done.stdout, done.stderr) == ("True\n", "")
    assert not list(tmp_path.rglob("*.kernel"))


def test_compiling_is_announced_only_when_it_happens(tmp_path):
    first, second = (run(tmp_path, BIG_CROSSING_TEST + "print(job())") for _ in range(2))
    assert first.stdout == second.stdout == "False\n"
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""


def test_workers_compile_in_silence(tmp_path):
    spread = "from morphchain.parallel.executors import open_executor\nwith open_executor(2) as pool:\n"
    done = run(tmp_path, BIG_CROSSING_TEST + spread + "    pool.map(lambda _: job(), [0])")
    assert list(tmp_path.rglob("*.kernel"))
    assert done.stderr == ""
