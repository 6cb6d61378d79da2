"""Numbers that hold one value for each of several robots, in the lanes of a vector register.

A kernel is written as if for one robot. Given records of width 1, a `Real` is a float and a `Mask` a bool;
given wider ones, the same source compiles to vector instructions. Each lane sees the same IEEE operations
in the same order as a lone robot would, so a robot's motion does not depend on its batch.
Such a kernel cannot branch on a `Mask`: it chooses by `where`, and skips work by `if anywhere(mask)`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

Real = Any
"""A float in each lane."""
Mask = Any
"""A bool in each lane. Masks combine by `&`, `|` and `~`."""
Vector = Any
"""A `Real` `x` and `y`. Vectors add, subtract, and scale by a `Real`."""
Symmetric = Any
"""A symmetric 2×2 matrix of the `Real`s `xx`, `xy` and `yy`, with the arithmetic of a `Vector`."""

PARTS = {"Real": ("",), "Mask": ("",), "Vector": ("x", "y"), "Symmetric": ("xx", "xy", "yy")}
_PLAIN = (types.Integer, types.Float, types.Boolean)


class Lanes(types.Type):
    """Numba's type for one of the four kinds above."""

    def __init__(self, kind: str, width: int) -> None:
        self.kind = kind
        self.width = width
        super().__init__(f"{kind}{width}")

    def unify(self, context: Any, other: Any) -> Any:
        return _widest(self, other) if kind_of(other) == self.kind else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self.unify(context, other) == self else None


def type_of(kind: str, width: int) -> Any:
    """The numba type of a value of this `kind`."""
    plain = {("Real", 1): types.float64, ("Mask", 1): types.boolean}
    return plain.get((kind, width)) or Lanes(kind, width)


def kind_of(numba_type: Any) -> str | None:
    """The inverse of `type_of`. Integers count as `Real`."""
    if isinstance(numba_type, _PLAIN):
        return "Mask" if isinstance(numba_type, types.Boolean) else "Real"
    return numba_type.kind if isinstance(numba_type, Lanes) else None


def _width(*numba_types: Any) -> int:
    return max(getattr(each, "width", 1) for each in numba_types)


def _widest(*numba_types: Any) -> Any:
    """The type of a result: a `Real` goes with any kind, and one lane with many."""
    kinds = {kind_of(each) for each in numba_types} - {"Real"}
    if None in kinds or len(kinds) > 1:
        return None
    return type_of(str(kinds.pop()) if kinds else "Real", _width(*numba_types))


def llvm_part(kind: str, width: int) -> Any:
    """LLVM's type for one part of a value."""
    element = ir.IntType(1) if kind == "Mask" else ir.DoubleType()
    return element if width == 1 else ir.VectorType(element, width)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        part, count = llvm_part(lanes.kind, lanes.width), len(PARTS[lanes.kind])
        super().__init__(manager, lanes, part if count == 1 else ir.ArrayType(part, count))


def split(context: Any, builder: Any, value: Any, numba_type: Any, width: int) -> list[Any]:
    """The parts of `value`, each spread over `width` lanes."""
    kind = str(kind_of(numba_type))
    if isinstance(numba_type, _PLAIN):
        value = context.cast(builder, value, numba_type, type_of(kind, 1))
    count = len(PARTS[kind])
    parts = [value] if count == 1 else [builder.extract_value(value, index) for index in range(count)]
    if _width(numba_type) == width:
        return parts
    blank = llvm_part(kind, width)(None)
    first_lane = ir.VectorType(ir.IntType(32), width)(None)
    seeded = (builder.insert_element(blank, part, ir.IntType(32)(0)) for part in parts)
    return [builder.shuffle_vector(part, blank, first_lane) for part in seeded]


def join(builder: Any, parts: list[Any]) -> Any:
    """The inverse of `split`."""
    if len(parts) == 1:
        return parts[0]
    value = ir.ArrayType(parts[0].type, len(parts))(None)
    for index, part in enumerate(parts):
        value = builder.insert_value(value, part, index)
    return value


def _part_by_part(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code that applies `emit(builder, *operands)` to each part. A lone part goes with every other."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = _width(*signature.args)
        operands = [
            split(context, builder, *pair, width) for pair in zip(values, signature.args, strict=True)
        ]
        count = max(len(parts) for parts in operands)
        columns = zip(*(parts * (count // len(parts)) for parts in operands), strict=True)
        return join(builder, [emit(builder, *column) for column in columns])

    return generate


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        suffix = f"v{value.type.count}f64" if isinstance(value.type, ir.VectorType) else "f64"
        shape = ir.FunctionType(value.type, [value.type])
        return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", (), shape), [value])

    return emit


def _unary(operation: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda value: value if isinstance(value, Lanes) else None)
    lower_builtin(operation, Lanes)(_part_by_part(emit))


def _binary(operation: Any, emit: Callable[..., Any], *, compares: bool = False) -> None:
    def result(left: Any, right: Any) -> Any:
        if not (isinstance(left, Lanes) or isinstance(right, Lanes)):
            return None
        return type_of("Mask", _width(left, right)) if compares else _widest(left, right)

    type_callable(operation)(lambda _: result)
    for other in (Lanes, *_PLAIN):
        for pair in {(Lanes, other), (other, Lanes)}:
            lower_builtin(operation, *pair)(_part_by_part(emit))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv", "and": "and_", "or": "or_"}
for _name, _instruction in _INSTRUCTIONS.items():
    _binary(getattr(operator, f"__{_name}__"), getattr(ir.IRBuilder, _instruction))
    _binary(getattr(operator, f"__i{_name}__"), getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), _comparison(_sign), compares=True)
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(operator.invert, ir.IRBuilder.not_)
_unary(abs, _llvm_function("fabs"))


def _spread(context: Any, builder: Any, source: Any, target: Lanes, value: Any) -> Any:
    return join(builder, split(context, builder, value, source, target.width))


for _source in (Lanes, *_PLAIN):
    lower_cast(_source, Lanes)(_spread)


@infer_getattr
class _Parts(AttributeTemplate):
    key = Lanes

    def generic_resolve(self, lanes: Lanes, name: str) -> Any:
        return type_of("Real", lanes.width) if name in PARTS[lanes.kind] else None


@lower_getattr_generic(Lanes)
def _get_part(context: Any, builder: Any, lanes: Lanes, value: Any, name: str) -> Any:
    return builder.extract_value(value, PARTS[lanes.kind].index(name))


def _build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    width = signature.return_type.width
    pairs = zip(values, signature.args, strict=True)
    return join(builder, [split(context, builder, *pair, width)[0] for pair in pairs])


def _choose(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


@intrinsic
def vector(_: Any, x: Any, y: Any) -> Any:
    """A `Vector`."""
    return Lanes("Vector", _width(x, y))(x, y), _build


@intrinsic
def symmetric(_: Any, xx: Any, xy: Any, yy: Any) -> Any:
    """A `Symmetric` matrix."""
    return Lanes("Symmetric", _width(xx, xy, yy))(xx, xy, yy), _build


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of `mask`, and `other` in the rest."""
    result = type_of(str(kind_of(_widest(chosen, other))), _width(mask, chosen, other))
    return result(mask, chosen, other), _part_by_part(ir.IRBuilder.select)


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    """Whether `mask` holds in any lane, as a plain bool."""
    bits = ir.IntType(_width(mask))
    emit = _part_by_part(
        lambda builder, part: builder.icmp_unsigned("!=", builder.bitcast(part, bits), bits(0))
    )
    return types.boolean(mask), emit


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The lesser, lane by lane."""
    return _widest(a, b)(a, b), _part_by_part(_choose("<"))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The greater, lane by lane."""
    return _widest(a, b)(a, b), _part_by_part(_choose(">"))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The square root, lane by lane."""
    return _widest(value)(value), _part_by_part(_llvm_function("sqrt"))
