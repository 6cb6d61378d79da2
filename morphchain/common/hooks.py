"""Services that lower layers ask for by name, and that the package's root supplies from higher ones.

Plots and learning are built on the models, so the models cannot import them. Yet `chain.plot()` should work,
and a task should be accepted in place of a chain. This is dependency injection for those few cases.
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
