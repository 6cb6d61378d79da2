"""Arguments are checked against their annotations, so that a wrong type fails at once and by name."""

import contextlib
import dataclasses
import functools
import inspect
import numbers
import os
import reprlib
import sys
import types
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from morphchain.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_WORDS: dict[Any, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    np.ndarray: "an array of numbers",
    Mapping: "a dict",
    Iterable: "a list",
    Callable: "a function",
}


def wrong_type(name: str, value: object, wanted: str) -> InputError:
    """The error for an argument `name` that should have been `wanted`, such as "a number"."""
    is_plain = isinstance(value, str | numbers.Number)
    shown = f" ({reprlib.repr(value)})" if is_plain else ""
    found = "None" if value is None else f"of type {type(value).__name__}{shown}"
    return InputError(f"{name}: is {found}; give {wanted}")


def _alternatives(hint: Any) -> list[Any]:
    """The plain types that a union allows."""
    origin = get_origin(hint)
    parts = get_args(hint)
    if hint is ArrayLike:
        return [np.ndarray]
    if origin is Annotated:
        return _alternatives(parts[0])
    if origin is Literal:
        return [type(part) for part in parts]
    if origin not in (Union, types.UnionType):
        return [hint]
    # A union dissolves ArrayLike into its members, and text is one of them.
    members = get_args(ArrayLike)
    if members and all(member in parts for member in members):
        parts = (np.ndarray, *(part for part in parts if part not in members))
    return [alternative for part in parts for alternative in _alternatives(part)]


def _kind(hint: Any) -> Any:
    """The class to test for. Any collection will do for a list or a tuple, and any mapping for a dict."""
    kind = get_origin(hint) or hint
    if kind is Any or not isinstance(kind, type):
        return np.ndarray if getattr(kind, "__name__", "") == "NDArray" else object
    if kind is not str and kind.__module__ in ("builtins", "collections.abc"):
        return next((general for general in (Mapping, Iterable) if issubclass(kind, general)), kind)
    return kind


def _is_numeric(value: Any) -> bool:
    if value is None or isinstance(value, str | bytes):
        return False
    try:
        np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return False
    return True


def _fits(value: Any, kind: Any) -> bool:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if kind is bool:
        return isinstance(value, int) and value in (0, 1)
    if kind in (int, float):
        return (
            isinstance(value, numbers.Integral if kind is int else numbers.Real) and type(value) is not bool
        )
    if kind is np.ndarray:
        return _is_numeric(value)
    if kind is Iterable:
        # Text and settings can be iterated too, but neither is meant as a list.
        return isinstance(value, Iterable) and not isinstance(value, str) and not hasattr(value, "model_dump")
    return isinstance(value, kind)


def _check_items(name: str, values: Any, hint: Any) -> None:
    wanted = [part for part in get_args(hint) if part is not ...]
    if isinstance(values, list | tuple) and wanted and all(part == wanted[0] for part in wanted):
        for index, item in enumerate(values):
            check_argument(f"{name}[{index}]", item, wanted[0])


def check_argument(name: str, value: Any, hint: Any) -> Any:
    """Raise unless `value` suits the annotation `hint`. Returns it, with 6.0 made 6 where a count is due."""
    alternatives = _alternatives(hint)
    kinds = [_kind(alternative) for alternative in alternatives]
    for alternative, kind in zip(alternatives, kinds, strict=True):
        if _fits(value, kind):
            if kind is Iterable and kinds.count(Iterable) == 1:
                _check_items(name, value, alternative)
            return value
    if int in kinds and isinstance(value, float) and value.is_integer():
        return int(value)
    if os.PathLike in kinds:
        kinds = [kind for kind in kinds if kind is not str]
    words = [_WORDS.get(kind, f"a {kind.__name__}") for kind in kinds if kind is not types.NoneType]
    *others, last = dict.fromkeys(words or ["None"])
    raise wrong_type(name, value, f"{', '.join(others)} or {last}" if others else last)


@functools.cache
def known_hints(owner: Any) -> dict[str, Any]:
    """The annotations of a function or a class, but for those that only the type checker can resolve."""
    hints: dict[str, Any] = {}
    for name, annotation in inspect.get_annotations(owner).items():
        alone = types.SimpleNamespace(__annotations__={name: annotation})
        with contextlib.suppress(NameError, TypeError):
            hints |= get_type_hints(alone, vars(sys.modules[owner.__module__]))
    return hints


def checked(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a function or a method raise `InputError` for an argument that does not suit its annotation."""
    signature = inspect.signature(function)
    parameters = signature.parameters.values()
    named = {each.name for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}

    @functools.wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            bound = signature.bind_partial(*args, **kwargs)
        except TypeError:
            return function(*args, **kwargs)  # Python's own message names the function
        hints = known_hints(function)
        for name, value in bound.arguments.items():
            if name in named and name in hints:
                bound.arguments[name] = check_argument(name, value, hints[name])
        return function(*bound.args, **bound.kwargs)

    return call


@functools.cache
def _exact_types(owner: Any, name: str) -> frozenset[Any]:
    """The types whose values suit a field with no further look."""
    kinds = {_kind(hint) for hint in _alternatives(known_hints(owner).get(name, Any))}
    return frozenset(kinds - {np.ndarray})


def check_fields(record: Any) -> None:
    """As `checked`, for the fields of a dataclass. Call it in `__post_init__`."""
    hints = known_hints(record.__class__)
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if value is not field.default and type(value) not in _exact_types(record.__class__, field.name):
            hint = hints.get(field.name, Any)
            object.__setattr__(record, field.name, check_argument(field.name, value, hint))
