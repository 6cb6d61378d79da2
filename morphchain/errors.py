"""The errors that morphchain raises on purpose."""

import difflib
import importlib
from collections.abc import Collection, Iterable
from types import ModuleType
from typing import Any


class MorphchainError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(MorphchainError, ValueError):
    """A file, flag or argument is wrong. The message names it and says how to fix it."""


class TooStiffError(InputError):
    """The time step is too long for a chain's stiffnesses or damping, so the integration would diverge.

    A search catches this error alone, to reject a candidate. Any other `InputError` is a real mistake.
    """


class SimulationError(MorphchainError, RuntimeError):
    """A simulation blew up, so it has no result.

    That is when a hinge turns implausibly fast, or the chain passes through itself or topples.
    """

    trajectory: Any = None
    """The run up to its last sample before the blow-up, if `simulate` or `simulate_many` recorded any."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Advice for an unknown `word`: the nearest known one, or else all of them."""
    names = list(known)
    near = difflib.get_close_matches(word, names, n=1, cutoff=0.6)
    return f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(names)}"


def check_choice(name: str, word: object, choices: Collection[str]) -> None:
    """Raise unless `word`, which was given for the argument `name`, is one of the `choices`."""
    if word not in choices:
        raise InputError(f"{name}: there is no '{word}'; {suggest(str(word), choices)}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the '{module}' package: run pip install \".[{extra}]\" in the morphchain checkout"
        ) from error
