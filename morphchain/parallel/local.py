"""The executor on local processes, which loky starts.

Unlike those of `multiprocessing`, its workers never import the caller's script, so that needs no
`__main__` guard.
"""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from loky import ProcessPoolExecutor
from loky.process_executor import BrokenProcessPool, TerminatedWorkerError

from morphchain.common.streams import open_missing_streams
from morphchain.errors import SimulationError
from morphchain.parallel.base import Executor, check_sendable

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_MAX_ON_WINDOWS = 60  # it cannot wait on more processes at once


def _start_worker(parent_pipe: Connection) -> None:
    """Set up a worker process.

    It prints to stderr, so that the parent's JSON output stays valid, and it leaves Ctrl-C to the parent. It
    exits when the parent's end of the pipe `parent_pipe` closes.
    """

    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            parent_pipe.recv_bytes()
        os._exit(0)

    open_missing_streams()
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _call(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    finally:
        sys.stdout.flush()  # a worker is killed in the end, which would lose what it has buffered


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """A process started in this block ignores Ctrl-C from the start, so it never prints a traceback."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


class Processes(Executor):
    """Up to `count` worker processes, started at the first job. A job whose worker dies runs again."""

    def __init__(self, count: int) -> None:
        open_missing_streams()
        self._count = min(count, _MAX_ON_WINDOWS) if sys.platform == "win32" else count
        self._pool: Any = None
        self._size = 0
        # Nothing is ever sent: the system closes our end even if this process is killed outright.
        self._parent_pipe, self._our_end = Pipe(duplex=False)

    def _submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        if self._pool is not None:
            with suppress(BrokenProcessPool):
                return self._pool.submit(_call, function, item)
            self._stop()
        self._pool = ProcessPoolExecutor(
            self._size, initializer=_start_worker, initargs=(self._parent_pipe,), env=_ONE_THREAD
        )
        with _ignoring_interrupts():
            return self._pool.submit(_call, function, item)

    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        check_sendable(function, items)
        if (size := min(self._count, len(items))) > self._size:
            self._stop()
            self._size = size
        waiting = deque(range(len(items)))
        running: dict[Future[Any], int] = {}
        lost: list[int] = []

        def fill() -> None:
            while waiting and not lost and len(running) < self._size:
                index = waiting.popleft()
                running[self._submit(function, items[index])] = index

        try:
            fill()
            while running:
                future = wait(running, return_when=FIRST_COMPLETED).done.pop()
                index = running.pop(future)
                if isinstance(future.exception(), TerminatedWorkerError):
                    lost.append(index)
                else:
                    result = future.result()
                    fill()
                    yield index, result
                # When one worker dies, every running job is lost. Each is repeated alone, to find the cause.
                while lost and not running:
                    index = lost.pop()
                    yield index, self._run_alone(function, items[index], index)
                fill()
        finally:
            if running:
                self._stop()

    def _run_alone(self, function: Callable[[Any], Any], item: Any, index: int) -> Any:
        for _ in range(2):
            with suppress(TerminatedWorkerError):
                return self._submit(function, item).result()
        raise SimulationError(
            f"a worker process died twice on job {index + 1}; if memory ran out, use fewer workers"
        )

    def _stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def close(self) -> None:
        self._stop()
        self._our_end.close()
        self._parent_pipe.close()
