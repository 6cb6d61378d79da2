"""What `help` shows of a table of settings: its fields, and none of pydantic's machinery."""

import inspect
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from morphchain.common.field_docs import doc_entry

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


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
