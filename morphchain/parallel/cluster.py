"""The executor on a Dask cluster. Its workers need the same version of morphchain, and no shared disk."""

import itertools
import logging
import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from morphchain.errors import InputError, SimulationError, import_extra
from morphchain.parallel.base import Executor, check_sendable

_CONNECT_SECONDS = 5
"""How long to wait for the scheduler to answer."""
_POLL_SECONDS = 2.0
"""How often the scheduler is asked whether it still has workers."""
_QUEUED_PER_THREAD = 8
"""Jobs submitted ahead for each worker thread: enough that none waits for the network."""

_logger = logging.getLogger(__name__)


class Cluster(Executor):
    """A client of the scheduler at `address`.

    Dask runs the jobs of a lost worker again on another. If no worker is left, this logs a warning and
    waits, because a batch system or an adaptive cluster may start new ones.
    """

    def __init__(self, address: str) -> None:
        self._dask = import_extra("distributed", "cluster")
        self._address = address
        if not address.strip():
            # Dask would take an empty address as a request to start a cluster.
            raise InputError("scheduler: is empty; give an address such as tcp://127.0.0.1:8786")
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"scheduler: cannot reach '{address}' ({error}); "
                "start one with `dask scheduler`, and give the address that it prints"
            ) from error
        has_workers = self._threads() > 0
        if not has_workers:
            _logger.warning("Waiting for a worker: run `dask worker %s`", address)
        self._closed = threading.Event()
        threading.Thread(target=self._watch_workers, args=(has_workers,), daemon=True).start()

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _watch_workers(self, had_workers: bool) -> None:
        """Warn each time that the last worker goes.

        This needs a thread of its own: the caller may be blocked on a job, or on fetching a lost result.
        """
        while not self._closed.wait(_POLL_SECONDS):
            try:
                has_workers = self._threads() > 0
            except Exception:
                continue  # the scheduler itself is lost, which `_run` reports
            if had_workers and not has_workers:
                _logger.warning(
                    "The Dask cluster has lost all its workers. Waiting for a new one: "
                    "run `dask worker %s`, or stop with Ctrl-C",
                    self._address,
                )
            had_workers = has_workers

    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        check_sendable(function, items)
        waiting = enumerate(items)
        running: dict[Any, int] = {}
        finished = self._dask.as_completed(loop=self._client.loop)
        name = f"morphchain-{uuid.uuid4().hex}"

        def fill() -> None:
            # A short queue keeps the scheduler's memory flat, however many items there are.
            window = _QUEUED_PER_THREAD * max(self._threads(), 1)
            for index, item in itertools.islice(waiting, max(window - len(running), 0)):
                future = self._client.submit(function, item, key=f"{name}-{index}")
                running[future] = index
                finished.add(future)

        try:
            fill()
            for batch in finished.batches():
                for future in batch:
                    yield running.pop(future), future.result()
                fill()
        except self._dask.KilledWorker as error:
            raise SimulationError("one job killed several Dask workers in turn; see their logs") from error
        except Exception as error:
            cut_off = isinstance(error, CancelledError | self._dask.comm.CommClosedError)
            if not cut_off and self._client.status == "running":
                raise
            raise SimulationError(f"lost the Dask scheduler at {self._address}") from error
        finally:
            for future in running:
                future.release()

    def close(self) -> None:
        """Leave the cluster, which goes on running."""
        self._closed.set()
        # Closing cancels any attempt to reconnect, which Dask would log with a traceback.
        logger = logging.getLogger("distributed.client")
        was_disabled = logger.disabled
        logger.disabled = True
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_SECONDS)
        logger.disabled = was_disabled
