"""The interface that the inline, local and Dask executors share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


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
