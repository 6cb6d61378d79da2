"""Numba compilation with a disk cache that notices edits to a kernel's callees."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _compile(function: Function, **options: Any) -> Function:
    # Numba keys its cache on the kernel's own file, so after an edit to a callee in another file it would
    # go on running the old physics. The cache's file name follows __qualname__: stamp the callees into it.
    code = function.__code__
    callees = (function.__globals__.get(name) for name in code.co_names)
    stamps = [callee.py_func.__qualname__ for callee in callees if hasattr(callee, "py_func")]  # type: ignore[union-attr]
    stamp = hashlib.sha256("".join([_file_digest(code.co_filename), *stamps]).encode()).hexdigest()
    function.__qualname__ += f"_{stamp[:10]}"
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile `function`, cached and without the GIL. Define or import its callees above it, by name."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A `kernel` for hot loops: it may not allocate arrays, and so skips reference counting."""
    return _compile(function, _nrt=False, forceinline=True)
