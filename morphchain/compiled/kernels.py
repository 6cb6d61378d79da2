"""Numba compilation, with a disk cache that notices every edit to what a kernel uses."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba

from morphchain.compiled.cache import KernelCache
from morphchain.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_OWN_FILES = sorted(Path(__file__).parent.glob("*.py"))


@functools.cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that `code` mentions, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _stamp(value: Any, names: list[str]) -> str:
    """Text that changes whenever the code compiled for this global would."""
    if hasattr(value, "py_func"):
        return str(value.py_func.__qualname__)
    if isinstance(value, ModuleType):
        members = [vars(value)[name] for name in names if name in vars(value)]
        return "".join(_stamp(member, []) for member in members)
    if inspect.isclass(value):
        return repr(getattr(value, "_fields", ""))
    if callable(value):
        return ""
    return repr(value.tolist() if hasattr(value, "tolist") else value)


def _compile(function: Function, **options: Any) -> Function:
    # Numba keys its cache on the kernel's own file, so after an edit to a callee or a constant in another
    # file it would go on running the old physics. The cache's file name follows __qualname__: stamp them in.
    names = list(_names(function.__code__))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    sources = [_file_digest(str(path)) for path in (function.__code__.co_filename, *_OWN_FILES)]
    stamp = hashlib.sha256(" ".join(sources + [_stamp(value, names) for value in used]).encode())
    function.__qualname__ += f"_{stamp.hexdigest()[:10]}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # If neither the install nor the home folder can be written, every process compiles. A cache in the shared
    # temporary folder would run whatever another user had left there.
    if not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError):
            compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile `function`, cached and without the GIL. Define or import what it uses above it."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A `kernel` for hot loops: it may not allocate arrays, and so skips reference counting."""
    return _compile(function, _nrt=False, forceinline=True)


def inlined(function: Function) -> Function:
    """An `inner_kernel` that only other kernels call. It compiles sooner, with no way in from Python."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


_entry_points: dict[Hashable, Callable[..., Any]] = {}


def entry_point(function: Any, case: Hashable, *arguments: Any) -> Callable[..., Any]:
    """A kernel without numba's look-up of argument types, which for records costs more than a short run.

    Nothing checks them: every call in one `case` must have the types of the first one's `arguments`.
    """
    if (function, case) not in _entry_points:
        if numba.config.DISABLE_JIT:
            raise InputError("NUMBA_DISABLE_JIT: simulations run only as compiled code; unset this variable")
        _entry_points[function, case] = function.compile(tuple(map(numba.typeof, arguments)))
    return _entry_points[function, case]
