"""Typed settings, and the messages that users get when theirs are wrong."""

import inspect
import json
import re
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from morphchain.common.arguments import wrong_type
from morphchain.common.field_docs import doc_entry
from morphchain.common.reprs import short_repr
from morphchain.errors import InputError, suggest
from morphchain.files.quantities import parse_angle
from morphchain.files.text import PathLike, read_text

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise InputError(f"{str(value).lower()} is not a number; write a number")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Count = Annotated[int, BeforeValidator(_not_boolean)]
Angle = Annotated[float, BeforeValidator(lambda value: parse_angle(value))]
FileName = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
ANY_CASE = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
"""Put this in `Annotated[Literal[...], ANY_CASE]` to accept a word in any letter case."""


def fold_name(key: object) -> str:
    """A setting's name as the code spells it, whatever its letter case, padding or hyphens."""
    return str(key).strip().lower().replace("-", "_")


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    where = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "is missing; add it"
    else:
        wanted = re.sub(
            r"^\w+ should|, unable to parse.*| after validation.*| or instance of.*", "", problem["msg"]
        )
        wanted = wanted.replace("valid tuple", "list").replace("valid dictionary", "table")
        message = f"should{wanted}, but is {problem['input']!r:.60}"
    return f"{where.lstrip('.')}: {message}" if where else message


def _default(field: FieldInfo) -> Any:
    return inspect.Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)


def _entry(name: str, field: FieldInfo) -> str:
    """A field's meaning, unit and default, as a line of a docstring."""
    meaning = " ".join((field.description or "").split())
    if isinstance(field.json_schema_extra, dict):
        unit = field.json_schema_extra["unit"]
        meaning += "." if unit == "1" else f", in {unit}."
    value = _default(field)
    shown = f"{value:.4g}" if isinstance(value, float) else repr(value)
    default = "Required." if field.is_required() else f"Default: {shown}."
    return doc_entry(name, f"{meaning} {default}")


class Documented(ModelMetaclass):
    """Lists a model's fields in its docstring, and keeps what pydantic adds out of `dir` and `help`."""

    def __init__(cls, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: dict[str, FieldInfo] = cls.model_fields  # type: ignore[attr-defined]
        if not (fields and cls.__doc__):
            return
        entries = "\n".join(_entry(name, field) for name, field in fields.items())
        cls.__doc__ = f"{inspect.cleandoc(cls.__doc__)}\n\nArgs:\n{entries}"
        cls.__signature__ = inspect.Signature(
            [
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_default(field))
                for name, field in fields.items()
            ]
        )

    def __dir__(cls) -> list[str]:
        return [
            name for name in super().__dir__() if not name.startswith("_") and name not in vars(BaseModel)
        ]


class Settings(BaseModel, metaclass=Documented):
    """A frozen table of settings. Keys match in any letter case; mistakes raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    # Nested tables are then validated by pydantic itself, which keeps the whole path to a bad field.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        folded = {}
        fields = cls.model_fields
        for key, value in values.items():
            name = fold_name(key)
            if name not in fields:
                raise InputError(f"unknown key '{key}'; {suggest(name, fields)}")
            if name in folded:
                raise InputError(f"the key '{name}' is given twice; remove one")
            folded[name] = value
        return folded

    def __repr__(self) -> str:
        fields = type(self).model_fields
        changed = [name for name, value in self.given().items() if value != fields[name].default]
        return short_repr(self, changed)

    __str__ = __repr__

    def given(self) -> dict[str, Any]:
        """The settings that were given, as opposed to left at their defaults."""
        given = self.model_fields_set
        return {name: value for name, value in vars(self).items() if name in given}

    def replace(self, /, **changes: Any) -> Self:
        """A checked copy with `changes` applied."""
        return type(self)(**(self.given() | changes))


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file's or a flag's name in front of any `InputError` raised in the block."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


class OptionStyle(Protocol):
    """How a message spells an option. The same reader serves flags and the keys of a task file."""

    def __call__(self, name: str, example: object = None) -> str:
        """The option `name`, such as `time_unit`, set to an `example` value if one is given."""


def as_flag(name: str, example: object = None) -> str:
    """An option as the command line spells it: `--time-unit ms`."""
    flag = f"--{name.replace('_', '-')}"
    return flag if example is None or example is True else f"{flag} {example}"


def as_key(name: str, example: object = None) -> str:
    """An option as a task file spells it: `time_unit = "ms"`."""
    return name if example is None else f"{name} = {json.dumps(example, ensure_ascii=False)}"


_Table = TypeVar("_Table", bound=Settings)


def as_settings(kind: type[_Table], source: _Table | Mapping[str, Any], name: str) -> _Table:
    """Settings of this `kind`, from a dict if need be. `name` is the argument's, for errors."""
    if isinstance(source, kind):
        return source
    if not isinstance(source, Mapping):
        raise wrong_type(name, source, f"a {kind.__name__} or a dict")
    with naming(name):
        return kind(**{str(key): value for key, value in source.items()})


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file's tables, in any encoding `read_text` knows, with `true` and `false` in any case."""
    text = read_text(path, legacy=True)
    # Western words do not have three accented letters in a row, but misread Cyrillic or Chinese does.
    if garbled := re.search("^[^#\n]*?([À-ÿ]{3,})", text, re.MULTILINE):
        warnings.warn(f"{path}: if '{garbled[1]:.20}' is not what you wrote, save it as UTF-8", stacklevel=2)
    # Strings and comments match first, and so pass through unchanged.
    words = r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|(\[\[\s*\w+\s*\]\]|\b(?:true|false|nan|inf)\b|\xa0)"""
    text = re.sub(words, lambda match: match[1] or match[2].lower().replace("\xa0", " "), text, flags=re.I)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: not valid TOML: {error}; write key = value, with text in straight quotes ("45 deg")'
        ) from None
