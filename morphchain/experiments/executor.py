"""One way to run many independent jobs: inline, in local processes, or on a Dask cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from morphchain.cores import available_cores
from morphchain.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_WORKERS = 256


class Executor(ABC):
    """Calls a function on each of many items. An exception in a call is raised again in the caller."""

    @abstractmethod
    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]: ...

    def unordered(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield (index, result) as the calls finish. `function` and the items must be picklable."""
        return self._run(function, items if isinstance(items, Sequence) else list(items))

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        progress: Callable[[int, int], None] | None = None,
    ) -> list[Result]:
        """The results in the order of `items`. `progress` is called with (done, total)."""
        items = list(items)
        results: dict[int, Result] = {}
        if progress:
            progress(0, len(items))
        with closing(self.unordered(function, items)) as finished:
            for index, result in finished:
                results[index] = result
                if progress:
                    progress(len(results), len(items))
        return [results[index] for index in range(len(items))]


class _Inline(Executor):
    def _run(
        self, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        for index, item in enumerate(items):
            yield index, function(item)


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """An executor on `workers` local processes, or on the Dask cluster whose address is `scheduler`.

    The default is a process for each core; `workers=1` runs in this process.
    """
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {workers}")
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or scheduler, not both: a cluster brings its own workers")
        from morphchain.experiments.executor_dask import Cluster

        with closing(Cluster(scheduler)) as cluster:
            yield cluster
    elif (count := workers or available_cores()) == 1:
        yield _Inline()
    else:
        from morphchain.experiments.executor_local import Processes

        with closing(Processes(count)) as processes:
            yield processes
