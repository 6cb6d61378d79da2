"""What every command shares: `--json`, where text goes, and the exit code."""

import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
import typer
from rich.console import Console, RenderableType
from rich.progress import Progress

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object on stdout, and all else on stderr.")
]

_warnings: list[str] = []


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' text as it is."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Print each `UserWarning` in the block as a plain line on stderr, and keep it for `finish`."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, UserWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in _warnings:
            _warnings.append(str(message))
            console(stderr=True).print(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        try:
            yield
        finally:
            _warnings.clear()


def shown_warnings() -> tuple[str, ...]:
    """The warnings that the running command has printed so far."""
    return tuple(_warnings)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def finish(data: Mapping[str, Any], *text: RenderableType, as_json: bool, success: bool = True) -> None:
    """Report a result as `text`, and as `data` if asked. A negative verdict exits with 1."""
    for part in text:
        console(stderr=as_json).print(part)
    if as_json:
        if _warnings:
            data = {**data, "warnings": [*data.get("warnings", ()), *_warnings]}
        print(json.dumps(_plain(data), default=str, allow_nan=False))
    if not success:
        raise typer.Exit(1)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on stderr, moved by calling the yielded function with (done, total)."""
    screen = console(stderr=True)
    shown = -1
    with Progress(console=screen, transient=True, disable=not screen.is_terminal) as bar:
        job = bar.add_task(label, total=None)

        def move(done: int, total: int) -> None:
            nonlocal shown
            bar.update(job, completed=done, total=total)
            # A log gets a line for each quarter instead.
            if not screen.is_terminal and (quarter := 4 * done // max(total, 1)) != shown:
                shown = quarter
                screen.print(f"{label}: {done}/{total}")

        yield move
