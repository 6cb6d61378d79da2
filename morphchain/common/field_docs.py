"""Python drops the docstrings under a dataclass's fields. This puts them back, so that `help` shows them."""

import ast
import dataclasses
import inspect
import itertools
import textwrap
from collections.abc import Iterator

_WIDTH = 100


def doc_entry(name: str, text: str) -> str:
    """A field and its meaning, as the lines of a docstring's list."""
    entry = " ".join(f"{name}: {text}".split())
    return textwrap.fill(entry, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _field_docstrings(kind: type) -> Iterator[tuple[str, str]]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    except OSError:  # an install without sources
        return
    for statement, after in itertools.pairwise(ast.iter_child_nodes(definition)):
        match statement, after:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                yield name, text


class FieldDocs:
    """Stands for a dataclass's `__doc__`. The source is parsed when that is read, and not at import."""

    def __init__(self, summary: str | None) -> None:
        self._summary = inspect.cleandoc(summary or "")

    def __get__(self, record: object, kind: type) -> str:
        bases = filter(dataclasses.is_dataclass, reversed(kind.__mro__))
        entries = [doc_entry(*field) for base in bases for field in _field_docstrings(base)]
        return "\n".join([self._summary, "", "Attributes:", *entries]) if entries else self._summary
