"""The executor on local processes.

Workers are fresh interpreters that talk through pipes. Unlike those of `multiprocessing` they never
import the caller's script, so it needs no `__main__` guard, and they exit when the pipe closes, so
even a parent that is killed outright leaves none behind.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import IO, Any

import cloudpickle

from morphchain.errors import SimulationError
from morphchain.experiments.executor import Executor

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# Replies get stdout to themselves before any import can print on it.
_START = (
    "import os, sys; replies = os.fdopen(os.dup(1), 'wb'); os.dup2(2, 1); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import _serve; _serve(replies)"
)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "little") + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    """The next message, which is empty once the other end has gone."""
    size = int.from_bytes(pipe.read(8), "little")
    message = pipe.read(size)
    return message if len(message) == size else b""


def _serve(replies: IO[bytes]) -> None:
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while job := _receive(sys.stdin.buffer):
            jobs.put(job)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, item = pickle.loads(jobs.get())
            reply = cloudpickle.dumps((function(item), None))
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            reply = cloudpickle.dumps((None, error))
        try:
            sys.stdout.flush()
            _send(replies, reply)
        except OSError:
            os._exit(0)


class _Worker:
    def __init__(self) -> None:
        # In a session of its own, so that Ctrl-C reaches the parent alone.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )

    def call(self, job: bytes, replies: "queue.SimpleQueue[tuple[_Worker, bytes]]") -> None:
        """Start a job. Its reply, which is empty if the process died, will be put in `replies`."""

        def exchange() -> None:
            assert self._process.stdin and self._process.stdout
            reply = b""
            with suppress(OSError, ValueError):
                _send(self._process.stdin, job)
                reply = _receive(self._process.stdout)
            replies.put((self, reply))

        threading.Thread(target=exchange, daemon=True).start()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.__exit__(None, None, None)


class Processes(Executor):
    """Up to `count` worker processes, started as they are needed. A job whose worker dies runs once more."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._idle: list[_Worker] = []
        self._all: list[_Worker] = []

    def _take(self) -> _Worker:
        if self._idle:
            return self._idle.pop()
        self._all.append(_Worker())
        return self._all[-1]

    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        waiting = deque(range(len(items)))
        busy: dict[_Worker, int] = {}
        retried: set[int] = set()
        replies: queue.SimpleQueue[tuple[_Worker, bytes]] = queue.SimpleQueue()

        def fill() -> None:
            while waiting and len(busy) < self._count:
                index = waiting.popleft()
                job = cloudpickle.dumps((function, items[index]))
                busy[worker := self._take()] = index
                worker.call(job, replies)

        try:
            fill()
            while busy:
                worker, reply = replies.get()
                index = busy.pop(worker)
                if not reply:
                    worker.close()
                    if index in retried:
                        raise SimulationError(
                            f"a worker process died twice on job {index + 1}; "
                            "if memory ran out, use fewer workers"
                        )
                    retried.add(index)
                    waiting.appendleft(index)
                    fill()
                    continue
                self._idle.append(worker)
                result, error = pickle.loads(reply)
                if error is not None:
                    raise error
                fill()
                yield index, result
        finally:
            for worker in busy:
                worker.close()

    def close(self) -> None:
        for worker in self._all:
            worker.close()
