"""Arithmetic on lanes. Importing this gives them Python's operators.

A kernel cannot branch on a `Mask`: it chooses by `where`, and skips work by `if anywhere(mask)`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from morphchain.compiled.lanes import PLAIN, Lanes, join, kind_of, split, type_of, widest, width_of


def _part_by_part(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code that applies `emit(builder, *operands)` to each part. A lone part goes with every other."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = width_of(*signature.args)
        operands = [
            split(context, builder, *pair, width) for pair in zip(values, signature.args, strict=True)
        ]
        count = max(len(parts) for parts in operands)
        operands = [parts * (count // len(parts)) for parts in operands]
        if count == 2 and width == 1:
            pairs = (
                parts[0] if parts[0].type == ir.IntType(1) else join(builder, parts) for parts in operands
            )
            return emit(builder, *pairs)
        return join(builder, [emit(builder, *column) for column in zip(*operands, strict=True)])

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
        return type_of("Mask", width_of(left, right)) if compares else widest(left, right)

    type_callable(operation)(lambda _: result)
    for other in (Lanes, *PLAIN):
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


def _build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    width = signature.return_type.width
    pairs = zip(values, signature.args, strict=True)
    return join(builder, [split(context, builder, *pair, width)[0] for pair in pairs])


def _choose(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


@intrinsic
def vector(_: Any, x: Any, y: Any) -> Any:
    """A `Vector`."""
    return Lanes("Vector", width_of(x, y))(x, y), _build


@intrinsic
def symmetric(_: Any, xx: Any, xy: Any, yy: Any) -> Any:
    """A `Symmetric` matrix."""
    return Lanes("Symmetric", width_of(xx, xy, yy))(xx, xy, yy), _build


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of `mask`, and `other` in the rest."""
    result = type_of(str(kind_of(widest(chosen, other))), width_of(mask, chosen, other))
    return result(mask, chosen, other), _part_by_part(ir.IRBuilder.select)


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    """Whether `mask` holds in any lane, as a plain bool."""
    bits = ir.IntType(width_of(mask))
    emit = _part_by_part(
        lambda builder, part: builder.icmp_unsigned("!=", builder.bitcast(part, bits), bits(0))
    )
    return types.boolean(mask), emit


@intrinsic
def lanes_of(_: Any, mask: Any) -> Any:
    """A plain integer whose bit i is set if `mask` holds in lane i."""
    bits = ir.IntType(width_of(mask))
    emit = _part_by_part(lambda builder, part: builder.zext(builder.bitcast(part, bits), ir.IntType(64)))
    return types.int64(mask), emit


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The lesser, lane by lane."""
    return widest(a, b)(a, b), _part_by_part(_choose("<"))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The greater, lane by lane."""
    return widest(a, b)(a, b), _part_by_part(_choose(">"))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The square root, lane by lane."""
    return widest(value)(value), _part_by_part(_llvm_function("sqrt"))
