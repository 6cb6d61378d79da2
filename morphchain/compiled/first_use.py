"""A small job runs as plain Python, to avoid the wait for the compiler. A large one shows a notice."""

import functools
import logging
import multiprocessing
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import event

from morphchain.compiled.cache import SUFFIX

Function = TypeVar("Function", bound=Callable[..., Any])

PYTHON_BUDGET = 0.5
"""A kernel is compiled once this process has run it as Python for about so many seconds."""

_seconds_in_python: dict[Any, float] = defaultdict(float)


@functools.cache
def _source(kernel: Any) -> FunctionType:
    """A copy of a kernel's function, which calls such copies of the kernels that it uses."""
    function = kernel.py_func
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if hasattr(scope.get(name), "py_func"):
            scope[name] = _source(scope[name])
    return FunctionType(function.__code__, scope)


def in_python(kernel: Function) -> Function:
    """`kernel` as plain Python: the same IEEE operations, some hundreds of times slower.

    It may not use lanes or records. Write a square as a product: Python's `**` rounds differently.
    """

    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _source(kernel)(*arguments)

    return cast(Function, call)


@functools.cache
def _was_cached(kernel: Any) -> bool:
    folder = kernel.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*.{kernel.py_func.__qualname__}-*{SUFFIX}"))


def is_compiled(kernel: Any) -> bool:
    """Whether `kernel` has been compiled, by this process or for the cache."""
    return not hasattr(kernel, "py_func") or bool(kernel.overloads) or _was_cached(kernel)


def soonest(kernel: Function, seconds: float) -> Function:
    """`kernel`, or `in_python(kernel)` if that saves compiling it. The job takes Python about `seconds`."""
    if is_compiled(kernel):
        return kernel
    _seconds_in_python[kernel] += seconds
    return in_python(kernel) if _seconds_in_python[kernel] < PYTHON_BUDGET else kernel


class _Notice(event.Listener):
    """Numba calls this when its cache has missed. It speaks once, and never in a worker process."""

    spoken = False

    def on_start(self, compilation: Any) -> None:
        kernel = compilation.data["dispatcher"]
        ours = str(kernel.py_func.__module__).startswith("morphchain.")
        if self.spoken or not ours or multiprocessing.parent_process():
            return
        self.spoken = True
        if kernel.stats.cache_path:
            advice = "Later runs reuse the result."
        else:
            advice = "To keep the result for later runs, set NUMBA_CACHE_DIR to a writable folder."
        # With no logging set up, this is a plain line on stderr.
        logging.getLogger(__name__).warning(
            "Compiling for this machine, which takes some seconds. %s", advice
        )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())
