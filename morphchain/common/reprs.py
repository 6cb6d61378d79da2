"""Reprs that fit on a few lines, however much a value holds."""

import dataclasses
import inspect
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from morphchain.common.field_docs import FieldDocs

MAX_LENGTH = 400
"""No repr has more characters than this."""

_VALUE_WIDTHS = (240, 120, 72)  # characters for one value; the first with which the whole repr fits is used
_MAX_ITEMS = 8

_Class = TypeVar("_Class", bound=type)


def _outline(value: Any) -> str:
    """What stands for a value that is too long to show."""
    if isinstance(value, np.ndarray):
        return f"<array {'×'.join(map(str, value.shape))}>"
    if isinstance(value, Mapping):
        return f"<dict of {len(value)}>"
    if type(value) in (list, tuple):
        return f"<{len(value)} × {type(value[0]).__name__}>"
    if isinstance(value, str):
        return reprlib.repr(value)
    return f"<{type(value).__name__}>"


def _summary(value: Any, width: int) -> str:
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _MAX_ITEMS:
            return _outline(value)
        value = value.tolist()
    is_sequence = type(value) in (list, tuple)
    if (is_sequence or isinstance(value, Mapping)) and len(value) > _MAX_ITEMS:
        return _outline(value)
    if isinstance(value, float):
        text = f"{value:.4g}"
    elif isinstance(value, Mapping):
        text = "{" + ", ".join(f"{key!r}: {_summary(item, width)}" for key, item in value.items()) + "}"
    elif is_sequence:
        text = "[" + ", ".join(_summary(item, width) for item in value) + "]"
    else:
        text = repr(value)
    return text if len(text) <= width and "\n" not in text else _outline(value)


def short_repr(record: object, names: Iterable[str]) -> str:
    """`Class(name=value, ...)` for the attributes `names`, with long values in outline."""
    title = type(record).__name__
    values = {name: getattr(record, name) for name in names}
    available = MAX_LENGTH - len(f"{title}()")
    for width in _VALUE_WIDTHS:
        parts = [f"{name}={_summary(value, width)}" for name, value in values.items()]
        if len(", ".join(parts)) <= available:
            break
    while len(", ".join(parts)) > available:
        parts[-2:] = ["..."]
    return f"{title}({', '.join(parts)})"


def shorten_signature(function: Callable[..., Any]) -> None:
    """Keep the arguments' annotations out of `help`, which spells every alias out in full.

    The docstring gives the types in words. Type checkers and `typing.get_type_hints` still see them.
    """
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    returned = signature.return_annotation
    shown = returned if isinstance(returned, type) else signature.empty
    function.__signature__ = inspect.Signature(bare, return_annotation=shown)  # type: ignore[attr-defined]


def brief(*names: str) -> Callable[[_Class], _Class]:
    """Give a dataclass a short repr of the attributes `names`, or else of its public fields.

    Its `help` gains the docstrings of its fields.
    """

    def decorate(kind: _Class) -> _Class:
        shown = names or [
            field.name for field in dataclasses.fields(kind) if field.repr and not field.name.startswith("_")
        ]

        def represent(self: object) -> str:
            return short_repr(self, shown)

        kind.__repr__ = represent  # type: ignore[method-assign, assignment]
        kind.__doc__ = FieldDocs(kind.__doc__)  # type: ignore[assignment]
        shorten_signature(vars(kind)["__init__"])
        return kind

    return decorate
