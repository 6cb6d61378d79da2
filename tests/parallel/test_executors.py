import io
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest

from morphchain.common.cores import available_cores
from morphchain.errors import InputError, SimulationError
from morphchain.parallel.executors import open_executor

# No __main__ guard, on purpose.
SLEEPERS = """
import os, time
from morphchain.parallel.executors import open_executor

def nap(seconds):
    print(os.getpid(), flush=True)
    time.sleep(seconds)

try:
    with open_executor(2) as executor:
        executor.map(nap, [60, 60, 60])
except KeyboardInterrupt:
    raise SystemExit(130)
"""


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(scope="module", params=[1, 2])
def executor(request):
    with open_executor(request.param) as executor:
        yield executor


def test_results_come_in_order_with_progress(executor):
    def late_first(number):
        time.sleep(0.1 * (number == 0))
        return number**2

    seen = []
    assert executor.map(late_first, iter(range(5)), lambda *step: seen.append(step)) == [0, 1, 4, 9, 16]
    assert seen == [(done, 5) for done in range(6)]
    assert dict(executor.unordered(partial(pow, 2), [3, 4])) == {0: 8, 1: 16}
    assert executor.map(abs, []) == []


def test_an_error_reaches_the_caller_and_leaves_the_executor_usable(executor):
    def fussy(number):
        if number == 1:
            raise InputError("no ones")
        time.sleep(0.05)
        return number

    with pytest.raises(InputError) as caught:
        executor.map(fussy, range(4))
    assert str(caught.value) == "no ones"
    assert executor.map(fussy, [5, 6, 7]) == [5, 6, 7]


def test_workers_use_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with open_executor(2) as executor:
        assert executor.map(os.getenv, ["OPENBLAS_NUM_THREADS"]) == ["1"]


def test_workers_leave_stdin_and_stdout_alone(capfd):
    """A worker that waits on its stdin hangs on Windows while SciPy loads."""

    def chat(_):
        print("chatter")
        return os.fstat(0).st_ino

    with open_executor(2) as executor:
        assert executor.map(chat, [0]) == [os.fstat(0).st_ino]
    assert tuple(capfd.readouterr()) == ("", "chatter\n")


def test_inside_a_daemon_process_the_jobs_run_inline(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    with open_executor(2) as executor:
        assert executor.map(lambda _: os.getpid(), [0, 1]) == [os.getpid()] * 2


def test_a_job_whose_worker_dies_runs_once_more(tmp_path):
    def die_once(name):
        if not (tmp_path / name).exists():
            (tmp_path / name).touch()
            os._exit(1)
        return name

    with open_executor(2) as executor:
        assert executor.map(die_once, "ab") == ["a", "b"]
        with pytest.raises(SimulationError, match="died twice"):
            executor.map(os._exit, [1])


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_parent(tmp_path, how):
    (tmp_path / "script.py").write_text(SLEEPERS)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        assert parent.stderr.readline() and parent.stderr.readline()
        workers = psutil.Process(parent.pid).children()  # with loky's resource trackers
        assert sum("LokyProcess" in " ".join(worker.cmdline()) for worker in workers) == 2
        # Ctrl-C reaches the whole group, and a kill the parent alone.
        (os.killpg if how == signal.SIGINT else os.kill)(parent.pid, how)
        # The workers share this pipe, so it ends only when they have gone too.
        assert "Traceback" not in parent.communicate(timeout=20)[1]
    assert parent.returncode == (130 if how == signal.SIGINT else -how)
    deadline = time.monotonic() + 10
    while any(map(alive, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("workers", "scheduler", "words"),
    [(0, None, "from 1 to 256"), (10**9, None, "from 1 to 256"), (2, "", "not both"), (None, " ", "empty")],
)
def test_bad_choices_are_refused(workers, scheduler, words):
    with pytest.raises(InputError, match=words), open_executor(workers, scheduler):
        pass


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("morphchain.parallel.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach '{address}'"), open_executor(scheduler=address):
            pass


def test_a_cluster_tells_a_jobs_error_from_a_lost_scheduler(monkeypatch):
    monkeypatch.setattr("morphchain.parallel.cluster._CONNECT_SECONDS", 2)
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    scheduler = {"cls": distributed.Scheduler, "options": {"port": 0, "dashboard": False, **local}}
    worker = {"cls": distributed.Worker, "options": {"nthreads": 1, "dashboard": False, **local}}
    with (
        distributed.SpecCluster({"a": worker}, scheduler) as cluster,
        open_executor(scheduler=cluster.scheduler_address) as executor,
    ):
        with pytest.raises(FileNotFoundError):
            executor.map(os.stat, [""])
        with pytest.raises(SimulationError, match="lost the Dask scheduler"):
            executor.map(time.sleep, [0.01] * 50, lambda done, _: done == 2 and cluster.close())


def test_a_cluster_that_loses_all_its_workers_says_so_and_goes_on_with_a_new_one(monkeypatch, caplog):
    monkeypatch.setattr("morphchain.parallel.cluster._POLL_SECONDS", 0.05)
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster,
        open_executor(scheduler=cluster.scheduler_address) as executor,
    ):

        def warnings():
            return [line for line in caplog.messages if "lost all its workers" in line]

        def replace_the_worker():
            cluster.scale(0)
            deadline = time.monotonic() + 20
            while not warnings() and time.monotonic() < deadline:
                time.sleep(0.02)
            time.sleep(0.2)  # several more polls, which must not repeat the warning
            cluster.scale(1)

        replacing = threading.Thread(target=replace_the_worker)
        results = executor.map(time.sleep, [0.02] * 30, lambda done, _: done == 2 and replacing.start())
        replacing.join()
        assert results == [None] * 30
        assert len(warnings()) == 1 and f"dask worker {cluster.scheduler_address}" in warnings()[0]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_cpu_quota_limits_the_cores(monkeypatch, files, cores):
    files = {f"/sys/fs/cgroup/{name}": text for name, text in files.items()}
    exists = os.path.exists
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(
        "os.path.exists", lambda path: path in files if "cgroup" in str(path) else exists(path)
    )
    monkeypatch.setattr("loky.backend.context.open", lambda path: io.StringIO(files[path]), raising=False)
    assert available_cores() == cores
