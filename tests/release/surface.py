"""Describe the public surface of whichever morphchain is imported.

Classes that have no public name are described by the way to reach them, such as `walk().gait`,
so they are free to move and to change their names.
"""

import dataclasses
import inspect
import sys
import typing
from functools import cached_property

import gymnasium
import pydantic
import typer
from gymnasium.envs.registration import load_env_creator

import morphchain
from morphchain.cli.app import _build
from morphchain.envs import baselines

REQUIRED = "required"


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.partition(".")[0] == "morphchain"


def describe_default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    if isinstance(value, pydantic.BaseModel):
        return repr(value.model_dump(exclude_unset=True))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(float(value))
    return "callable" if callable(value) else repr(value)


def arguments(function):
    """{name: "kind default"}, in order."""
    if inspect.isclass(function) and issubclass(function, pydantic.BaseModel):
        return {name: f"keyword_only {field_default(field)}" for name, field in function.model_fields.items()}
    return {
        name: f"{parameter.kind.name.lower()} {describe_default(parameter.default)}"
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self" and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def field_default(field):
    return REQUIRED if field.is_required() else describe_default(field.get_default(call_default_factory=True))


def type_hints(thing):
    try:
        return typing.get_type_hints(thing)
    except NameError:  # a class that is imported for the type checker alone
        modules = [module for name, module in list(sys.modules.items()) if name.startswith("morphchain.")]
        classes = {name: kind for module in modules for name, kind in vars(module).items() if is_ours(kind)}
        return typing.get_type_hints(thing, localns=classes)


def classes_in(hint):
    if is_ours(hint):
        return [hint]
    return [kind for part in typing.get_args(hint) for kind in classes_in(part)]


def members(kind):
    """Yield (name, the method or None, the type it gives) for each public field, property and method."""
    if issubclass(kind, pydantic.BaseModel):
        fields = {name: field.annotation for name, field in kind.model_fields.items()}
    else:
        fields = type_hints(kind) if dataclasses.is_dataclass(kind) or issubclass(kind, tuple) else {}
    yield from ((name, None, hint) for name, hint in fields.items() if not name.startswith("_"))
    for name in sorted({name for base in filter(is_ours, kind.__mro__) for name in vars(base)}):
        if name.startswith(("_", "model_")) or name in fields:
            continue
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            yield name, None, type_hints(getter).get("return")
        elif inspect.isroutine(method := getattr(kind, name, None)):
            yield name, method, type_hints(method).get("return")
        else:
            yield name, None, None


def describe_class(path, kind, seen):
    for name, method, hint in members(kind):
        yield f"{path}.{name}", arguments(method) if method else {}
        yield from describe_result(f"{path}.{name}{'()' if method else ''}", hint, {*seen, kind})


def describe_result(path, hint, seen):
    for kind in classes_in(hint):
        if kind not in seen:
            yield from describe_class(path, kind, seen)


def describe_python(names):
    roots = {name: getattr(morphchain, name) for name in names if hasattr(morphchain, name)}
    roots |= {f"baselines.{name}": getattr(baselines, name) for name in ("score", "scripted_policy")}
    named = set(filter(inspect.isclass, roots.values()))
    for name, thing in roots.items():
        if not inspect.isclass(thing):
            yield name, arguments(thing)
            yield from describe_result(f"{name}()", type_hints(thing).get("return"), named)
        elif issubclass(thing, Exception):
            yield name, {}
            yield from ((f"{name} is a {base.__name__}", {}) for base in thing.__mro__[1:-3])
        else:
            yield name, arguments(thing)
            yield from describe_class(name, thing, named)


def keywords(creator):
    """An environment's arguments, with those that `**options` hands on to a base class."""
    found = {}
    for kind in filter(is_ours, creator.__mro__) if inspect.isclass(creator) else [creator]:
        for name, text in arguments(kind).items():
            found.setdefault(name, f"keyword_only {text.partition(' ')[2]}")
        if not any(each.kind is each.VAR_KEYWORD for each in inspect.signature(kind).parameters.values()):
            break
    return found


def describe_environments():
    for name, spec in list(gymnasium.registry.items()):
        if spec.namespace == "morphchain":
            yield f"make({name})", keywords(load_env_creator(spec.entry_point))
            yield f"make({name}) lasts {spec.max_episode_steps} steps", {}
            with gymnasium.make(name, backend="planar") as env:
                inner = env.unwrapped
                yield f"make({name}) maps {env.observation_space.shape} to {env.action_space.shape}", {}
                yield f"make({name}) drives {list(inner.drive_units)} with {inner.max_torque:.6g} N·m", {}
            if spec.vector_entry_point:
                yield f"make_vec({name})", keywords(load_env_creator(spec.vector_entry_point))


def describe_commands():
    root = typer.main.get_command(_build([]))
    for name, command in {"morphchain": root, **root.commands}.items():
        flags = {}
        for parameter in command.params:
            default = REQUIRED if parameter.required else describe_default(parameter.default)
            if parameter.param_type_name == "argument":
                flags[f"argument {sum(key.startswith('argument') for key in flags) + 1}"] = f"value {default}"
                continue
            kind = "switch" if parameter.is_flag else "value"
            flags |= dict.fromkeys(parameter.opts + parameter.secondary_opts, f"{kind} {default}")
        yield f"$ {name}", flags


def describe(names):
    """{path: its arguments} for the public `names`, what they lead to, the environments and the commands."""
    return dict([*describe_python(names), *describe_environments(), *describe_commands()])


def json_keys(value, path=""):
    """The paths of all keys in a JSON value, but for the keys that are themselves data."""
    if isinstance(value, list):
        return {path, *(key for item in value for key in json_keys(item, path))}
    if not isinstance(value, dict) or path.endswith((".checks", ".gaits", ".causes", ".influence")):
        return {path}
    return {found for key, item in value.items() for found in {path, *json_keys(item, f"{path}.{key}")}}
