"""The interface that the inline, local and Dask executors share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from typing import Any, TypeVar

from morphchain.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


def check_sendable(function: Callable[[Any], Any], items: Sequence[Any]) -> None:
    """Raise if a job cannot be sent to another process. The first stands for all, which share its code."""
    from loky.backend.reduction import dumps

    try:
        dumps((function, items[:1]))
    except Exception as error:  # pickling runs the objects' own code, so any error may come
        raise InputError(
            f"your function cannot be sent to a worker process ({error}); pass workers=1, or --workers 1, "
            "to run it in this one"
        ) from error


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
