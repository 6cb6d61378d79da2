"""Numbers that hold one value for each of several robots, in the lanes of a SIMD register.

A kernel is written as if for one robot. Given records of width 1, a `Real` is a float and a `Mask` a bool;
given wider ones, the same source compiles to vector instructions. Each lane sees the same IEEE operations
in the same order as a lone robot would, so a robot's motion does not depend on its batch.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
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
PAIR = ir.VectorType(ir.DoubleType(), 2)
"""A lone robot's `Vector` has its x and y side by side in one register."""
PLAIN = (types.Integer, types.Float, types.Boolean)


class Lanes(types.Type):
    """Numba's type for one of the four kinds above."""

    def __init__(self, kind: str, width: int) -> None:
        self.kind = kind
        self.width = width
        super().__init__(f"{kind}{width}")

    def unify(self, context: Any, other: Any) -> Any:
        return widest(self, other) if kind_of(other) == self.kind else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self.unify(context, other) == self else None


def type_of(kind: str, width: int) -> Any:
    """The numba type of a value of this `kind`."""
    plain = {("Real", 1): types.float64, ("Mask", 1): types.boolean}
    return plain.get((kind, width)) or Lanes(kind, width)


def kind_of(numba_type: Any) -> str | None:
    """The inverse of `type_of`. Integers count as `Real`."""
    if isinstance(numba_type, PLAIN):
        return "Mask" if isinstance(numba_type, types.Boolean) else "Real"
    return numba_type.kind if isinstance(numba_type, Lanes) else None


def width_of(*numba_types: Any) -> int:
    """The most lanes that any of these has."""
    return max(getattr(each, "width", 1) for each in numba_types)


def widest(*numba_types: Any) -> Any:
    """The type of a result: a `Real` goes with any kind, and one lane with many."""
    kinds = {kind_of(each) for each in numba_types} - {"Real"}
    if None in kinds or len(kinds) > 1:
        return None
    return type_of(str(kinds.pop()) if kinds else "Real", width_of(*numba_types))


def llvm_part(kind: str, width: int) -> Any:
    """LLVM's type for one part of a value."""
    element = ir.IntType(1) if kind == "Mask" else ir.DoubleType()
    return element if width == 1 else ir.VectorType(element, width)


def _whole(part: Any, count: int) -> Any:
    """LLVM's type for a value of `count` parts."""
    if count == 2 and part == ir.DoubleType():
        return PAIR
    return part if count == 1 else ir.ArrayType(part, count)


def _part(builder: Any, value: Any, index: int) -> Any:
    if value.type == PAIR:
        return builder.extract_element(value, ir.IntType(32)(index))
    return builder.extract_value(value, index)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _whole(llvm_part(lanes.kind, lanes.width), len(PARTS[lanes.kind])))


def split(context: Any, builder: Any, value: Any, numba_type: Any, width: int) -> list[Any]:
    """The parts of `value`, each spread over `width` lanes."""
    kind = str(kind_of(numba_type))
    if isinstance(numba_type, PLAIN):
        value = context.cast(builder, value, numba_type, type_of(kind, 1))
    count = len(PARTS[kind])
    parts = [value] if count == 1 else [_part(builder, value, index) for index in range(count)]
    if width_of(numba_type) == width:
        return parts
    blank = llvm_part(kind, width)(None)
    first_lane = ir.VectorType(ir.IntType(32), width)(None)
    seeded = (builder.insert_element(blank, part, ir.IntType(32)(0)) for part in parts)
    return [builder.shuffle_vector(part, blank, first_lane) for part in seeded]


def join(builder: Any, parts: list[Any]) -> Any:
    """The inverse of `split`."""
    if len(parts) == 1:
        return parts[0]
    value = _whole(parts[0].type, len(parts))(None)
    for index, part in enumerate(parts):
        if value.type == PAIR:
            value = builder.insert_element(value, part, ir.IntType(32)(index))
        else:
            value = builder.insert_value(value, part, index)
    return value


def _spread(context: Any, builder: Any, source: Any, target: Lanes, value: Any) -> Any:
    return join(builder, split(context, builder, value, source, target.width))


for _source in (Lanes, *PLAIN):
    lower_cast(_source, Lanes)(_spread)


@infer_getattr
class _Parts(AttributeTemplate):
    key = Lanes

    def generic_resolve(self, lanes: Lanes, name: str) -> Any:
        return type_of("Real", lanes.width) if name in PARTS[lanes.kind] else None


@lower_getattr_generic(Lanes)
def _get_part(context: Any, builder: Any, lanes: Lanes, value: Any, name: str) -> Any:
    return _part(builder, value, PARTS[lanes.kind].index(name))
