"""Services that lower layers ask for by name, and that the package's root supplies from higher ones.

A chain can draw itself and a task can stand for a chain, though plots and learning are built on the models.
"""

import pkgutil
from collections.abc import Callable
from typing import Any

_providers: dict[str, str] = {}


def provide(**providers: str) -> None:
    """Name the function behind each service, as "module:function"."""
    _providers.update(providers)


def hook(service: str) -> Callable[..., Any]:
    """The function behind a service. Its module is imported on first use."""
    return pkgutil.resolve_name(_providers[service])
