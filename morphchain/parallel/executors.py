"""One way to run many independent jobs: inline, in local processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing import current_process
from typing import Any

from morphchain.common.cores import available_cores
from morphchain.errors import InputError
from morphchain.parallel.base import Executor

MAX_WORKERS = 256

_MAX_THREADS = 4
"""More threads than this would only wait for Python's global interpreter lock."""


class _Inline(Executor):
    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        for index, item in enumerate(items):
            yield index, function(item)


class _Threads(Executor):
    def __init__(self, count: int) -> None:
        self._count = count

    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        pool = ThreadPoolExecutor(self._count)
        try:
            yield from enumerate(pool.map(function, items))
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def open_executor(
    workers: int | None = None, scheduler: str | None = None, *, brief: bool = False
) -> Iterator[Executor]:
    """An executor on `workers` local processes, or on the Dask cluster whose address is `scheduler`.

    The default is one process for each core, and `workers=1` runs the jobs in this process. Set `brief` for
    work of a few seconds that is mostly spent in compiled kernels. The default is then threads, because a
    process takes a second to start.
    """
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {workers}")
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or scheduler, not both: a cluster brings its own workers")
        from morphchain.parallel.cluster import Cluster

        with closing(Cluster(scheduler)) as cluster:
            yield cluster
    elif (count := workers or available_cores()) == 1 or current_process().daemon:
        # A daemon, such as a worker of the user's own `multiprocessing.Pool`, may not start processes.
        yield _Inline()
    elif brief and workers is None:
        yield _Threads(min(count, _MAX_THREADS))
    else:
        from morphchain.parallel.local import Processes

        with closing(Processes(count)) as processes:
            yield processes
