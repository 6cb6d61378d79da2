"""Vectors and 2×2 matrices in the plane, and indices round a loop, for kernels."""

from morphchain.compiled.arithmetic import maximum, minimum, symmetric, vector
from morphchain.compiled.kernels import inlined
from morphchain.compiled.lanes import Real, Symmetric, Vector


@inlined
def dot(a: Vector, b: Vector) -> Real:
    """The scalar product."""
    return a.x * b.x + a.y * b.y


@inlined
def left_of(a: Vector) -> Vector:
    """`a`, turned left by a right angle."""
    return vector(-a.y, a.x)


@inlined
def rotated(a: Vector, angle: Real) -> Vector:
    """`a`, turned left by the small `angle` of one time step, in rad."""
    # These series are then exact to rounding, and far cheaper than sin and cos.
    square = angle * angle
    # The two parts are the cosine, and the sine over the angle.
    series = vector(1 / 24, 1 / 120) - square * vector(1 / 720, 1 / 5040)
    series = vector(1.0, 1.0) + square * (vector(-1 / 2, -1 / 6) + square * series)
    return series.x * a + angle * series.y * left_of(a)


@inlined
def times(matrix: Symmetric, a: Vector) -> Vector:
    """A matrix times a vector."""
    return vector(matrix.xx, matrix.xy) * a.x + vector(matrix.xy, matrix.yy) * a.y


@inlined
def inverse(matrix: Symmetric) -> Symmetric:
    """A matrix's inverse."""
    determinant = matrix.xx * matrix.yy - matrix.xy * matrix.xy
    return symmetric(matrix.yy, -matrix.xy, matrix.xx) * (1 / determinant)


@inlined
def clip(value: Real, limit: Real) -> Real:
    """`value`, kept within ±`limit`."""
    return minimum(maximum(value, -limit), limit)


@inlined
def fraction_along(start: Vector, end: Vector, point: Vector) -> float:
    """How far along one robot's segment, from 0 to 1, it is nearest to `point`. 0 if it has no length."""
    span = end - start
    squared = dot(span, span)
    if squared == 0:
        return 0.0
    return minimum(maximum(dot(point - start, span) / squared, 0.0), 1.0)


@inlined
def after(index: int, count: int) -> int:
    """The next of `count` indices, round a loop."""
    return index + 1 if index + 1 < count else 0


@inlined
def before(index: int, count: int) -> int:
    """The previous of `count` indices, round a loop."""
    return index - 1 if index > 0 else count - 1
