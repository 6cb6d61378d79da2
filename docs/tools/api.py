"""The reference of the Python API and of the environments, from their docstrings."""

import dataclasses
import inspect
from functools import cached_property
from typing import Any

import gymnasium
from gymnasium.envs.registration import load_env_creator

import morphchain
from docs.tools.markup import described, join, one_line, prose, signature, table
from morphchain.envs.base import ChainEnv
from morphchain.envs.vector import LocomotionVectorEnv


def _members(kind: type) -> dict[str, Any]:
    """The public methods and properties that morphchain gives a class."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("morphchain.")]
    members = {name: member for base in ours for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if not name.startswith(("_", "model_"))}


def _method(name: str, function: Any) -> str:
    return join(signature(name, function), described(function))


def _class(name: str, kind: type) -> str:
    members = _members(kind)
    text = described(kind)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    others = [f"`{field}`" for field in fields if not field.startswith("_") and f"`{field}`" not in text]
    properties = [
        (f"`{key}`", one_line(member.__doc__))
        for key, member in members.items()
        if isinstance(member, property | cached_property)
    ]
    methods = [
        _method(f"{name}.{key}", getattr(kind, key))
        for key, member in members.items()
        if inspect.isfunction(member) or isinstance(member, classmethod)
    ]
    is_built_by_users = "Args:" in (kind.__doc__ or "")
    return join(
        f"### class {name}",
        signature(name, kind) if is_built_by_users else "",
        text,
        f"It also has {', '.join(others)}." if others else "",
        table(("property", "meaning"), properties),
        *methods,
    )


def python_page() -> str:
    """Every public name."""
    public = {name: getattr(morphchain, name) for name in sorted(morphchain.__all__)}
    classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
    functions = {name: thing for name, thing in public.items() if name not in classes}
    return join(
        "# Python API",
        prose(morphchain),
        "## Functions",
        *(join(f"### {name}", _method(name, function)) for name, function in functions.items()),
        "## Classes",
        *(_class(name, kind) for name, kind in classes.items()),
    )


def _environment(spec: Any) -> str:
    kind = load_env_creator(spec.entry_point)
    limit = f"The time limit is {spec.max_episode_steps:,} steps."
    return join(f"## {spec.name}-v{spec.version}", signature(spec.id, kind.__init__), limit, described(kind))


def environments_page() -> str:
    """What the environments share, each of them, and their vector form."""
    specs = [spec for spec in gymnasium.registry.values() if spec.namespace == "morphchain"]
    return join(
        "# Environments",
        "## What they share",
        described(ChainEnv),
        _method("env.unwrapped.unpack", ChainEnv.unpack),
        _method("env.unwrapped.trajectory", ChainEnv.trajectory),
        *map(_environment, specs),
        "## Many at once",
        described(LocomotionVectorEnv),
    )
