"""Records of lanes: declared as classes, stored in NumPy arrays, and seen by kernels as rows of fields."""

from __future__ import annotations

import functools
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from morphchain.compiled.lanes import PAIR, PARTS, Real, join, llvm_part, split, type_of

_DOUBLE = ir.DoubleType()
_INDEX = ir.IntType(64)
_CACHE_LINE = 64  # bytes


class Record:
    """A subclass declares a record by annotating fields as `Real`, `Mask`, `Vector` or `Symmetric`.

    Its module needs `from __future__ import annotations`. All is stored as floats, with the lanes innermost.
    """

    @classmethod
    @functools.cache
    def dtype(cls, width: int) -> np.dtype:
        """The NumPy type of a row of `width` lanes. A field's shape is (parts, width)."""
        # A field's title carries its kind to the compiler, which sees nothing but the array's type.
        kinds = cls.__annotations__.items()
        return np.dtype([((f"{kind} {name}", name), "f8", (len(PARTS[kind]), width)) for name, kind in kinds])


class Scalar(Record):
    """A row of one number."""

    value: Real


def aligned_zeros(shape: tuple[int, int], dtype: np.dtype) -> Any:
    """Records that start on a cache line, so that no vector of lanes straddles two."""
    size = shape[0] * shape[1] * dtype.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, offset=-memory.ctypes.data % _CACHE_LINE)


class _Rows(types.Type):
    """Rows whose `fields` (name, kind, offset) are stored `stride` lanes wide, and seen `width` wide."""

    def __init__(self, fields: tuple[tuple[str, str, int], ...], stride: int, width: int) -> None:
        self.fields = fields
        self.stride = stride
        self.width = width
        self.size = stride * sum(len(PARTS[kind]) for _, kind, _ in fields)
        names = " ".join(f"{kind[0]}{name}" for name, kind, _ in fields)
        super().__init__(f"{type(self).__name__}({names}; {width} of {stride})")

    def field(self, name: str) -> tuple[str, int] | None:
        return next(((kind, offset) for each, kind, offset in self.fields if each == name), None)


class _Table(_Rows):
    """Several rows. Indices are not checked, and none may be negative."""


class _Row(_Rows):
    """One row."""


@register_model(_Table)
class _TableModel(models.PrimitiveModel):
    def __init__(self, manager: Any, table: _Table) -> None:
        super().__init__(manager, table, ir.LiteralStructType([_DOUBLE.as_pointer(), _INDEX]))


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: _Row) -> None:
        super().__init__(manager, row, _DOUBLE.as_pointer())


@intrinsic
def rows(_: Any, array: Any, index: Any) -> Any:
    """The rows `array[index]`, of a C-contiguous 2D array of a `Record`'s dtype."""
    stored = [(name, field) for name, field in array.dtype.fields.items() if name != field.title]
    fields = tuple((name, field.title.split()[0], field.offset // 8) for name, field in stored)
    width = stored[0][1].type.shape[-1]
    table = _Table(fields, width, width)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        count = builder.extract_value(source.shape, 1)
        skipped = builder.mul(builder.mul(values[1], count), _INDEX(table.size))
        first = builder.gep(builder.bitcast(source.data, _DOUBLE.as_pointer()), [skipped])
        return cgutils.make_anonymous_struct(builder, [first, count])

    return table(array, types.int64), generate


@intrinsic
def one_lane(_: Any, source: Any, lane: Any) -> Any:
    """One robot's own lane of a row or of rows. Its fields are plain numbers, on which code may branch."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(source, _Row):
            return builder.gep(values[0], [values[1]])
        return builder.insert_value(
            values[0], builder.gep(builder.extract_value(values[0], 0), [values[1]]), 0
        )

    return type(source)(source.fields, source.stride, 1)(source, types.int64), generate


@intrinsic
def lane_count(_: Any, source: Any) -> Any:
    """The width of a row or of rows."""
    return types.int64(source), lambda *_: _INDEX(source.width)


@type_callable(len)
def _type_length(_: Any) -> Any:
    return lambda table: types.int64 if isinstance(table, _Table) else None


@lower_builtin(len, _Table)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@type_callable(operator.getitem)
def _type_row(_: Any) -> Any:
    return lambda table, _: (
        _Row(table.fields, table.stride, table.width) if isinstance(table, _Table) else None
    )


@lower_builtin(operator.getitem, _Table, types.Integer)
def _get_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Loops over rows are short and strided. LLVM's own vectorising of them costs time to compile and to run.
    builder.function.attributes.add("noimplicitfloat")
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    skipped = builder.mul(index, _INDEX(signature.args[0].size))
    return builder.gep(builder.extract_value(values[0], 0), [skipped], inbounds=True)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Row

    def generic_resolve(self, row: _Row, name: str) -> Any:
        field = row.field(name)
        return field and type_of(field[0], row.width)


def _addresses(builder: Any, row: _Row, pointer: Any, name: str) -> tuple[str, list[Any]]:
    """A field's kind, and where each of its parts is."""
    kind, offset = row.field(name) or ("", 0)
    offsets = [_INDEX(offset + part * row.stride) for part in range(len(PARTS[kind]))]
    stored = llvm_part("Real", row.width).as_pointer()
    if kind == "Vector" and row.stride == 1:
        offsets = offsets[:1]
        stored = PAIR.as_pointer()
    return kind, [builder.bitcast(builder.gep(pointer, [each], inbounds=True), stored) for each in offsets]


def _tag(builder: Any, access: Any, name: str) -> Any:
    """Tell LLVM that fields of different names never overlap, so that it may keep one in a register."""
    add = builder.module.add_metadata
    field = add([name, add(["fields of records"]), _INDEX(0)])
    access.set_metadata("tbaa", add([field, field, _INDEX(0)]))
    return access


@lower_getattr_generic(_Row)
def _get_field(context: Any, builder: Any, row: _Row, pointer: Any, name: str) -> Any:
    kind, addresses = _addresses(builder, row, pointer, name)
    parts = [_tag(builder, builder.load(address, align=8), name) for address in addresses]
    if kind == "Mask":
        return builder.fcmp_ordered(">", parts[0], parts[0].type(None))
    return join(builder, parts)


class _VolatileStore(ir.StoreInstr):
    """A store that LLVM leaves as it is.

    It would else turn `x = where(mask, y, x)` into a masked store, which AMD's processors take ten times as
    long over, and stores of zeros into scalar ones, which the next vector load must wait for.
    """

    def descr(self, buffer: list[str]) -> None:
        plain: list[str] = []
        super().descr(plain)
        buffer.append("".join(plain).replace("store ", "store volatile ", 1))


@lower_setattr_generic(_Row)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    row, given = signature.args
    kind, addresses = _addresses(builder, row, values[0], name)
    parts = split(context, builder, values[1], given, row.width)
    if len(addresses) == 1:
        parts = [join(builder, parts)]
    for part, address in zip(parts, addresses, strict=True):
        stored = builder.uitofp(part, llvm_part("Real", row.width)) if kind == "Mask" else part
        store = _tag(builder, builder.store(stored, address, align=8), name)
        if row.width > 1:
            store.__class__ = _VolatileStore
