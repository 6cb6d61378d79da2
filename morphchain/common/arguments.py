"""Arguments are checked against their annotations, so that a mistake fails at once and by name.

A public function is decorated with `checked`, and a public dataclass calls `check_fields`. The annotation
gives the type. A `Literal` gives the words to choose from, and `Bounds` gives the range of a number:

    @checked
    def trials(count: Annotated[int, Bounds(1, 1000)], seed: Seed = 0): ...

Values that are stored in files are fields of a `Settings` class, which pydantic checks. Only a condition
that involves several arguments is written by hand.
"""

import contextlib
import dataclasses
import functools
import inspect
import math
import numbers
import os
import reprlib
import sys
import types
from collections.abc import Callable, Iterable, Mapping
from typing import (
    Annotated,
    Any,
    Literal,
    ParamSpec,
    Protocol,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.reprs import shorten_signature
from morphchain.errors import InputError, check_choice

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


@dataclasses.dataclass(frozen=True)
class Bounds:
    """The range of a numeric argument, which must also be finite. Put it in `Annotated`.

    Args:
        lowest: The smallest value that is allowed.
        highest: The largest value that is allowed.
        above: In place of `lowest`, a value that the argument must exceed.
        unit: The argument's unit, for the message.
    """

    lowest: float = -math.inf
    highest: float = math.inf
    above: float = -math.inf
    unit: str = ""

    def _in_words(self) -> str:
        lowest, highest, above = (f"{end:,.10g}" for end in (self.lowest, self.highest, self.above))
        has_highest = self.highest < math.inf
        if self.lowest > -math.inf:
            return f"from {lowest} to {highest}" if has_highest else f"of at least {lowest}"
        if self.above > -math.inf:
            return f"above {above} and at most {highest}" if has_highest else f"above {above}"
        return f"of at most {highest}" if has_highest else ""

    def check(self, name: str, value: float, *, whole: bool) -> None:
        """Raise unless `value` is in the range."""
        if self.lowest <= value <= self.highest and self.above < value < math.inf:
            return
        words = ["give", "a whole number" if whole else "a finite number", self._in_words(), self.unit]
        raise InputError(f"{name}: is {value}; {' '.join(filter(None, words))}")


Seed = Annotated[int, Bounds(0)]
"""The annotation of a seed for random numbers."""


def _bounds(hint: Any) -> Bounds | None:
    """The range that an annotation gives to a number, also within a union such as `Seed | None`."""
    parts = get_args(hint)
    if get_origin(hint) is Annotated:
        return next((part for part in parts if isinstance(part, Bounds)), None)
    is_union = get_origin(hint) in (Union, types.UnionType)
    return next(filter(None, map(_bounds, parts)), None) if is_union else None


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
    # Python flattens ArrayLike into a union, and str is among its members, so it is put back together.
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


def _methods(kind: type) -> list[str]:
    """The methods that a `Protocol` asks for. Any other class has none."""
    is_protocol = Protocol in kind.__bases__
    members = vars(kind).items() if is_protocol else ()
    return [name for name, member in members if callable(member) and not name.startswith("_")]


def _in_words(kind: type) -> str:
    if methods := _methods(kind):
        return f"an object with the methods {' and '.join(methods)}"
    return _WORDS.get(kind, f"a {kind.__name__}")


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
    if methods := _methods(kind):
        # From Python 3.12, isinstance passes over `__getattr__`, by which a proxy has its methods.
        return all(callable(getattr(value, name, None)) for name in methods)
    return isinstance(value, kind)


def _check_items(name: str, values: Any, hint: Any) -> None:
    wanted = [part for part in get_args(hint) if part is not ...]
    if isinstance(values, list | tuple) and wanted and all(part == wanted[0] for part in wanted):
        for index, item in enumerate(values):
            check_argument(f"{name}[{index}]", item, wanted[0])


def check_argument(name: str, value: Any, hint: Any) -> Any:
    """Raise unless `value` suits the annotation `hint`. Returns it, with 6.0 made 6 for an `int`."""
    alternatives = _alternatives(hint)
    kinds = [_kind(alternative) for alternative in alternatives]
    for alternative, kind in zip(alternatives, kinds, strict=True):
        if _fits(value, kind):
            if kind is Iterable and kinds.count(Iterable) == 1:
                _check_items(name, value, alternative)
            if kind in (int, float) and (bounds := _bounds(hint)):
                bounds.check(name, value, whole=float not in kinds)
            if get_origin(hint) is Literal:
                check_choice(name, value, get_args(hint))
            return value
    if int in kinds and isinstance(value, float) and value.is_integer():
        return check_argument(name, int(value), hint)
    if os.PathLike in kinds:
        kinds = [kind for kind in kinds if kind is not str]
    words = [_in_words(kind) for kind in kinds if kind is not types.NoneType]
    *others, last = dict.fromkeys(words or ["None"])
    raise wrong_type(name, value, f"{', '.join(others)} or {last}" if others else last)


@functools.cache
def known_hints(owner: Any) -> dict[str, Any]:
    """The annotations of a function or a class, except those that only the type checker can resolve."""
    hints: dict[str, Any] = {}
    for name, annotation in inspect.get_annotations(owner).items():
        alone = types.SimpleNamespace(__annotations__={name: annotation})
        with contextlib.suppress(NameError, TypeError):
            hints |= get_type_hints(alone, vars(sys.modules[owner.__module__]), include_extras=True)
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

    shorten_signature(call)
    return call


@functools.cache
def _exact_types(owner: Any, name: str) -> frozenset[Any]:
    """The types whose values need no further check in a field. Skipping them keeps construction fast."""
    hint = known_hints(owner).get(name, Any)
    kinds = {_kind(alternative) for alternative in _alternatives(hint)}
    return frozenset(kinds - ({np.ndarray, int, float} if _bounds(hint) else {np.ndarray}))


def check_fields(record: Any) -> None:
    """As `checked`, for the fields of a dataclass. Call it in `__post_init__`."""
    hints = known_hints(record.__class__)
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if value is not field.default and type(value) not in _exact_types(record.__class__, field.name):
            hint = hints.get(field.name, Any)
            object.__setattr__(record, field.name, check_argument(field.name, value, hint))
