"""The executor on a Dask cluster. Its workers need the same version of morphchain, and no shared disk."""

import itertools
import logging
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from morphchain.errors import InputError, SimulationError, import_extra
from morphchain.parallel.base import Executor

_CONNECT_SECONDS = 5
_QUEUED_PER_THREAD = 8


class Cluster(Executor):
    """A client of the scheduler at `address`. Dask runs the jobs of a lost worker again elsewhere."""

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
        if not self._threads():
            logging.getLogger(__name__).warning("Waiting for a worker: run `dask worker %s`", address)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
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
        # Closing cancels any attempt to reconnect, which Dask would log with a traceback.
        logger = logging.getLogger("distributed.client")
        was_disabled = logger.disabled
        logger.disabled = True
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_SECONDS)
        logger.disabled = was_disabled
