"""The dense stiffness matrix K, from a table or a `.npy` file."""

import io
import tokenize

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.tables import Table
from morphchain.files.tables.units import required_size
from morphchain.files.text import PathLike, read_bytes
from morphchain.models.chain import REACH, Chain
from morphchain.models.hardware import Hardware

MAX_DENSE = 4096

_ROUNDING = 1e-9  # of the largest entry; less than this outside the band is rounding


def chain_from_matrix(
    matrix: Floats, *, includes_k_e: bool, k_e: float = Hardware().k_e, closed: bool = False
) -> Chain:
    """The chain whose torques are −`matrix`·θ, less k_e θ too unless the matrix `includes_k_e`."""
    matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or not 1 <= len(matrix) == matrix.shape[1] <= MAX_DENSE:
        raise InputError(
            f"has shape {matrix.shape}; give a square matrix of up to {MAX_DENSE} rows, with no column of "
            "labels, or a table with a column k_o"
        )
    if not np.isfinite(matrix).all():
        raise InputError("the matrix holds NaN or infinity; give finite stiffnesses")
    rows = np.arange(len(matrix))
    apart = np.abs(rows[:, None] - rows)
    round_the_ring = np.minimum(apart, len(matrix) - apart)
    outside = np.abs(matrix) * ((round_the_ring if closed else apart) > REACH)
    if outside.max() > _ROUNDING * np.abs(matrix).max():
        row, column = np.unravel_index(outside.argmax(), outside.shape)
        or_ring = ", or say --closed for a ring" if round_the_ring[row, column] <= REACH else ""
        raise InputError(
            f"row {row + 1}, column {column + 1}: is {matrix[row, column]:g}, but a motor hears only "
            f"{REACH} neighbours on each side; make it 0{or_ring}"
        )
    gains = np.zeros((len(matrix), 2 * REACH + 1))
    for offset in range(-REACH, REACH + 1):
        columns = (rows + offset) % len(matrix)
        gains[:, REACH + offset] = matrix[rows, columns] * (closed | (columns == rows + offset))
    if closed and len(matrix) == 2 * REACH:
        gains[:, [0, -1]] /= 2  # the unit opposite is heard from both sides
    gains[:, REACH] -= k_e if includes_k_e else 0.0
    return Chain.from_gains(gains, k_e, closed=closed)


def read_npy(path: PathLike) -> Floats:
    """A `.npy` file's array. Its header is checked first, so it cannot ask for more than the file holds."""
    stream = io.BytesIO(read_bytes(path))
    try:
        first = np.lib.format.read_magic(stream) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, fortran, kind = header(stream)
        if kind.kind in "fiu":
            return np.frombuffer(stream.read(), kind).reshape(shape, order="F" if fortran else "C")
    except (ValueError, TypeError, OverflowError, SyntaxError, tokenize.TokenError):
        raise InputError(f"{path}: is damaged or not a .npy file; write it with numpy.save") from None
    raise InputError(f"{path}: holds values of type {kind}; save an array of real numbers")


def table_matrix(table: Table) -> Floats:
    """A table's matrix. Rows and columns that are numbered, as pandas writes them, lose their numbers."""
    numeric = table.numeric_columns()
    # A .mat file may hold more than K.
    columns = [column for column in numeric if table.headings[column].words == {"k"}]
    if len(columns) == len(table.rows):
        table.note_unused(columns)
    else:
        columns = numeric
    # A unit in any heading, such as the corner's, is the whole matrix's.
    units = {table.unit(column, "stiffness") for column in table.headings if column in columns or not column}
    sizes = {required_size(unit, "stiffness") for unit in units if unit}
    if len(sizes) > 1:
        raise InputError("the matrix's columns have different units; give them all the same")
    values = np.column_stack([table.numbers(column, blanks=[""]) for column in columns])
    for first in (0, 1):
        labels = np.arange(first, first + values.shape[1])
        if np.isnan(values[0, 0]) and np.array_equal(values[0, 1:], labels[:-1]):
            values = values[1:]
        if len(values) == values.shape[1] + 1 and np.array_equal(values[0], labels):
            values = values[1:]
        if len(values) == values.shape[1] - 1 and np.array_equal(values[:, 0], labels[:-1]):
            values = values[:, 1:]
    offsets = np.abs(np.arange(len(values))[:, None] - np.arange(values.shape[1]))
    if len(values) == values.shape[1] and (empty := np.argwhere(np.isnan(values) & (offsets <= 1))).size:
        raise InputError(f"row {empty[0, 0] + 1}, column {empty[0, 1] + 1}: is empty; give a number")
    return np.nan_to_num(values) * max(sizes, default=1.0)
