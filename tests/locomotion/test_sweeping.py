import csv
import json
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.locomotion.gait import measure_cycles
from morphchain.locomotion.sweep.plan import Sweep
from morphchain.locomotion.sweep.running import sweep
from morphchain.locomotion.walking import bundled_walker, walk
from morphchain.models.chain_file import chain_from_dict
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware

PLAN = Sweep(
    vary={
        "amplitude": "0.01:0.04",
        "frequency": "0.2:0.6",
        "signal": ["sine", "square"],
        "mass_spread": 0.05,
    },
    samples=60,
    backend="planar",
    cycles=4,
)
FLAGS = "--samples 60 --backend planar --cycles 4 --vary amplitude=0.01:0.04 --vary frequency=0.2:0.6 "
FLAGS += "--vary signal=sine,square --vary mass_spread=0.05"


@pytest.fixture(scope="module")
def walker():
    return bundled_walker()


@pytest.fixture(scope="module")
def reference(walker, tmp_path_factory):
    """The CSV file of `PLAN`, run inline and undisturbed."""
    path = tmp_path_factory.mktemp("sweep") / "reference.csv"
    sweep(PLAN, walker, output=path, workers=1)
    return path


@pytest.fixture
def copy(reference, tmp_path):
    for suffix in (".csv", ".sweep.json"):
        (tmp_path / f"copy{suffix}").write_bytes(reference.with_suffix(suffix).read_bytes())
    return tmp_path / "copy.csv"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_row_is_the_walk_that_its_cells_describe(walker, reference):
    rows = list(csv.DictReader(reference.read_text().splitlines()))
    assert [row["run"] for row in rows] == [str(run) for run in range(1, 61)]
    for row in rows[::20]:
        drive = Drive(**{name: row[name] for name in ("amplitude", "frequency", "signal")})
        gait = walk(walker, drive, hardware=Hardware(mass_spread=0.05), backend="planar", cycles=4).gait
        assert float(row["speed"]) == pytest.approx(gait.speed, rel=1e-7)
        assert (row["gait"] == "steady") == gait.steady


@pytest.mark.parametrize(
    ("extra", "kind", "period"),
    [
        (lambda cycle: 0 * cycle, "steady", 1),
        (lambda cycle: np.exp(-cycle / 2), "settling", 1),
        (lambda cycle: np.sin(2 * np.pi * cycle / 2), "subharmonic", 2),
        (lambda cycle: np.sin(2 * np.pi * cycle / 3), "subharmonic", 3),
        (lambda cycle: np.sin(cycle**2), "chaotic", None),
    ],
)
def test_kinds_of_gait_are_told_apart(walker, extra, kind, period):
    real = walk(walker, backend="planar")
    run = replace(real.trajectory, angles=real.trajectory.angles + extra(real.trajectory.time / 4)[:, None])
    gait = measure_cycles(run, 4.0 * np.arange(2, 13))
    assert (gait.kind, gait.period) == (kind, period)


def test_a_released_sweep_resumes_and_its_slow_gaits_become_stalled(tmp_path):
    """Version 0.1.0 wrote the file. It called 3 and 4.7 mm a cycle steady. The last row is cut off."""
    shutil.copytree(Path(__file__).parent / "released_sweep", tmp_path, dirs_exist_ok=True)
    note = tmp_path / "released.sweep.json"
    settings = json.loads(note.read_text())
    note.write_text(json.dumps(settings | {"morphchain": "0.0.1"}))
    path = tmp_path / "released.csv"
    old = list(csv.DictReader(path.read_text().splitlines()))
    assert [row["gait"] for row in old] == ["steady", "steady"]
    plan = Sweep(vary={"amplitude": [0.012, 0.015, 0.032], "frequency": 0.22}, backend="planar")
    seen = []
    chain = chain_from_dict(settings["chain"])
    table = sweep(plan, chain, output=path, workers=1, progress=lambda done, _: seen.append(done))
    assert seen == [2, 3]
    assert table["gait"].tolist() == ["stalled", "stalled", "steady"]
    assert table["speed"][:2].tolist() == [float(row["speed"]) for row in old]
    assert table["turns"][0] == 0
    assert path.read_text().count("stalled") == 2


def test_runs_that_fail_are_marked_rows(walker):
    plan = Sweep(vary={"timestep": [0.05, 0.001], "amplitude": [500, 0, 0.032]}, backend="planar")
    table = sweep(plan, walker, workers=1)
    assert table["gait"].tolist() == ["invalid"] * 3 + ["blew_up", "stalled", "steady"]
    assert "timestep" in table["note"][0] and "blew up" in table["note"][3]
    assert np.isnan(table["speed"]).tolist() == [True] * 4 + [False] * 2


def test_a_killed_sweep_resumes_to_the_same_file(walker, reference, tmp_path):
    path = tmp_path / "killed.csv"
    command = [sys.executable, "-m", "morphchain", "sweep", *FLAGS.split(), "--workers", "2", "-o", path]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: path.exists() and path.read_bytes().count(b"\n") > 10)
        process.kill()
    kept = path.read_bytes().count(b"\n") - 1
    assert 10 <= kept < 60
    with path.open("ab") as file:
        file.write(b"59,0.01")
    seen = []
    sweep(PLAN, walker, output=path, workers=1, progress=lambda done, _: seen.append(done))
    assert seen == list(range(kept, 61))
    assert path.read_bytes() == reference.read_bytes()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda chain: (PLAN.replace(cycles=5), chain, None), "cycles was 4 and is now 5"),
        (lambda chain: (PLAN.replace(seed=1), chain, None), "seed was 0"),
        (lambda chain: (PLAN.replace(backend="pybullet"), chain, None), "backend was"),
        (lambda chain: (PLAN, chain, Hardware(wall_friction=0.5)), "hardware.wall_friction was 0.8"),
        (lambda chain: (PLAN, replace(chain, k_a=-chain.k_a), None), "chain.k_a was"),
    ],
)
def test_other_settings_are_refused(walker, reference, copy, change, words):
    plan, chain, hardware = change(walker)
    with pytest.raises(InputError, match=words):
        sweep(plan, chain, hardware=hardware, output=copy, workers=1)
    assert copy.read_bytes() == reference.read_bytes()


@pytest.mark.parametrize(
    ("old", "new"), [(b",", b";"), (b"\n3,", b"\n4,"), (b"\n", b"\r"), (b"sine", b"\xff")]
)
def test_an_edited_file_is_refused_and_kept(walker, copy, old, new):
    copy.write_bytes(edited := copy.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=r"line \d+ is not as this sweep wrote it"):
        sweep(PLAN, walker, output=copy, workers=1)
    assert copy.read_bytes() == edited


def test_two_sweeps_cannot_share_a_file(walker, copy):
    def intrude(done, total):
        sweep(PLAN, walker, output=copy, workers=1)

    with pytest.raises(InputError, match="another sweep is writing"):
        sweep(PLAN, walker, output=copy, workers=1, progress=intrude)


def test_a_dask_sweep_survives_the_loss_of_a_worker(walker, reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    # Without a dashboard Dask still serves HTTP, so that gets a loopback address too.
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local)
        address = stack.enter_context(cluster).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--no-nanny", "--nthreads", "1"]
        workers = {}
        for name in "ab":
            more = ["--name", name, "--local-directory", tmp_path]
            workers[name] = stack.enter_context(subprocess.Popen(command + more, stderr=subprocess.DEVNULL))
            stack.callback(workers[name].kill)
        wait_until(lambda: len(cluster.scheduler.workers) == 2)
        lost = []

        def kill_one(done, total):
            if done >= 10 and not lost:
                busiest = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
                lost.append(len(busiest.processing))
                workers[busiest.name].kill()

        sweep(PLAN, walker, output=tmp_path / "dask.csv", scheduler=address, progress=kill_one)
        assert lost[0] > 0 and len(cluster.scheduler.workers) == 1
    assert (tmp_path / "dask.csv").read_bytes() == reference.read_bytes()
