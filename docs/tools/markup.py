"""Docstrings and signatures as Markdown that reads alike on the site and in the repository."""

import dataclasses
import inspect
import re
from collections.abc import Iterable, Sequence
from typing import Any

import griffe
from pydantic import BaseModel

_LISTED = {"parameters": "argument", "attributes": "field"}
_LONGEST_LINE = 80
_MARKUP = re.compile(
    r"(?P<code>`[^`]*`|^ {4}.*$)|(?<![\w*])\*\*(?=\S)(?P<bold>(?:`[^`]*`|[^*`])+)\*\*|[*<]", re.MULTILINE
)


def _escaped(match: re.Match[str]) -> str:
    if match["bold"]:
        return f"**{escape(match['bold'])}**"
    return match["code"] or {"*": r"\*", "<": "&lt;"}[match[0]]


def escape(text: str) -> str:
    """`text`, with its code and its bold words kept, and any other `*` or `<` made plain."""
    return _MARKUP.sub(_escaped, text)


def one_line(text: str | None) -> str:
    """`text`, escaped and with no line breaks."""
    return escape(" ".join((text or "").split()))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are already escaped; nothing if there are no rows."""
    lines = [f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |" for row in rows]
    return "\n".join([f"| {' | '.join(headings)} |", "|---" * len(headings) + "|", *lines]) if lines else ""


def join(*parts: str) -> str:
    """The parts that are not empty, as paragraphs."""
    return "\n\n".join(filter(None, parts))


def _sections(thing: Any) -> list[griffe.DocstringSection]:
    docstring = griffe.Docstring(inspect.getdoc(thing) or "")
    return docstring.parse("google", warnings=False, returns_multiple_items=False, returns_named_value=False)


def _section(section: griffe.DocstringSection) -> str:
    kind = section.kind.value
    if kind in _LISTED:
        rows = [(f"`{entry.name}`", one_line(entry.description)) for entry in section.value]
        return table((_LISTED[kind], "meaning"), rows)
    if kind == "returns":
        return f"**Returns:** {one_line(section.value[0].description)}"
    if kind == "text":
        return escape(section.value)
    raise ValueError(f"the reference cannot show a docstring's section of the kind '{kind}'")


def described(thing: Any) -> str:
    """The whole docstring of `thing`."""
    return join(*map(_section, _sections(thing)))


def prose(thing: Any) -> str:
    """The docstring of `thing`, without its lists of arguments and results."""
    return join(*(_section(section) for section in _sections(thing) if section.kind.value == "text"))


def details(thing: Any) -> str:
    """Its `prose` without the opening summary, for where a heading already says that."""
    return prose(thing).partition("\n\n")[2]


def literal(value: Any) -> str:
    """A default as it is typed, or `...` if it is too long for that."""
    text = f"{value:.4g}" if isinstance(value, float) else repr(value)
    is_plain = not (isinstance(value, BaseModel) or dataclasses.is_dataclass(value))
    return text if is_plain and len(text) <= 60 and not text.startswith("<") else "..."


def arguments(function: Any) -> list[str]:
    """The parts of a signature, with defaults and without types: the docstring gives those in words."""
    parts: list[str] = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(part.startswith("*") for part in parts):
            parts.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else f"={literal(parameter.default)}"
        parts.append(f"{stars}{parameter.name}{default}")
    return [part for part in parts if part != "self"]


def signature(name: str, function: Any) -> str:
    """A call of `function` by `name`, as a block of code."""
    lines = [f"{name}("]
    for part in arguments(function):
        if len(lines[-1]) + len(part) > _LONGEST_LINE:
            lines.append("    ")
        lines[-1] += f"{part}, "
    call = "\n".join(line.rstrip() for line in lines).removesuffix(",")
    return f"```python\n{call})\n```"
