"""Stiffnesses as tables: a row for each unit, for firmware, or the dense matrix K."""

import io
import math
import tokenize
from pathlib import Path

import numpy as np

from morphchain.arrays import Floats
from morphchain.errors import InputError, suggest
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.files.tables import Table, read_table, write_table
from morphchain.files.tables.units import required_size, size
from morphchain.files.text import PathLike, read_bytes
from morphchain.models.chain import REACH, STIFFNESSES, Chain
from morphchain.models.chain_file import check_version
from morphchain.models.hardware import Hardware

FORMAT_VERSION = 1
GAINS = ("g_left2", "g_left1", "g_self", "g_right1", "g_right2")
COLUMNS = ("unit", *STIFFNESSES, "k_e", *GAINS, "format_version")
MAX_DENSE = 4096

_ROUNDING = 1e-9  # of the largest entry; less than this outside the band is rounding
_RETYPED = 1e-4  # of the largest entry; a spreadsheet may round the gains by this much


def export_stiffness(chain: Chain, path: PathLike) -> None:
    """Write a CSV row for each unit, with every digit. Motor i commands −Σ_d g_d θ[i + d]."""
    check_output(path, (".csv",))
    lists = [np.pad(getattr(chain, name), (0, 2))[: chain.units] for name in STIFFNESSES]
    values = np.column_stack([*lists, np.full(chain.units, chain.k_e), chain.gains()]).tolist()
    write_table(path, COLUMNS, ([unit, *row, FORMAT_VERSION] for unit, row in enumerate(values, 1)))


def chain_from_matrix(matrix: Floats, *, includes_k_e: bool, k_e: float = Hardware().k_e) -> Chain:
    """The chain whose torques are −`matrix`·θ, less k_e θ too unless the matrix `includes_k_e`."""
    matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or not 1 <= len(matrix) == matrix.shape[1] <= MAX_DENSE:
        raise InputError(
            f"has shape {matrix.shape}; give a square matrix of up to {MAX_DENSE} rows, with no column of "
            "labels, or a table with a column k_o"
        )
    if not np.isfinite(matrix).all():
        raise InputError("the matrix holds NaN or infinity; give finite stiffnesses")
    outside = np.abs(np.triu(matrix, REACH + 1) + np.tril(matrix, -REACH - 1))
    if outside.max() > _ROUNDING * np.abs(matrix).max():
        row, column = np.unravel_index(outside.argmax(), outside.shape)
        raise InputError(
            f"row {row + 1}, column {column + 1}: is {matrix[row, column]:g}, but a motor hears only "
            f"{REACH} neighbours on each side; make it 0"
        )
    gains = np.zeros((len(matrix), 2 * REACH + 1))
    for offset in range(-REACH, REACH + 1):
        band = np.diagonal(matrix, offset)
        gains[max(0, -offset) :, REACH + offset][: len(band)] = band
    gains[:, REACH] -= k_e if includes_k_e else 0.0
    return Chain.from_gains(gains, k_e)


def _read_npy(path: PathLike) -> Floats:
    """The header is checked first, so that it cannot ask for more memory than the file holds."""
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


def _known_columns(table: Table) -> dict[str, int]:
    """The places of the columns that `COLUMNS` lists, however they are spelled: `K_o (N·m/rad)`, `ko`."""
    spellings = {name.replace("_", ""): name for name in COLUMNS}
    known: dict[str, int] = {}
    for column, heading in table.headings.items():
        if name := spellings.get(heading.name.replace("_", "")):
            if name in known:
                raise InputError(f"the column '{name}' is given twice; remove one")
            known[name] = column
    return known


def _read_columns(table: Table, known: dict[str, int]) -> dict[str, Floats]:
    """The `known` columns, with stiffnesses in N·m/rad and NaN for an empty cell."""
    for column in set(table.numeric_columns()) - set(known.values()):
        name = table.headings[column].name
        # A misspelt coupling must not pass for a missing one, which is 0.
        if name.startswith(("k", "g_", "unit")):
            raise InputError(f"unknown column '{table.label(column):.40}'; {suggest(name, COLUMNS)}")
        if name:
            table.note(f"the column '{table.label(column):.40}' was passed over")
    stiffnesses = {name: column for name, column in known.items() if name not in ("unit", "format_version")}
    units = {name: table.unit(column, "stiffness") for name, column in stiffnesses.items()}
    bare = [name for name, unit in units.items() if not unit]
    if bare and any(unit and size(unit, "stiffness") != 1 for unit in units.values()):
        raise InputError(f"{bare[0]}: has no unit, while other columns are not in N·m/rad; give it its unit")
    return {
        name: table.in_si(column, "stiffness", blanks=True)
        if name in stiffnesses
        else table.numbers(column, blanks=True)
        for name, column in known.items()
    }


def _constant(columns: dict[str, Floats], name: str) -> float | None:
    values = np.unique(columns[name][~np.isnan(columns[name])]) if name in columns else np.empty(0)
    if len(values) > 1:
        raise InputError(f"{name}: differs from row to row; give every unit the same")
    return float(values[0]) if len(values) else None


def _from_rows(table: Table, known: dict[str, int], k_e: float | None) -> Chain:
    units = len(table.rows)
    columns = _read_columns(table, known)
    lines = np.array([row.line for row in table.rows])
    if (version := _constant(columns, "format_version")) is not None:
        check_version(int(version) if version.is_integer() else version, FORMAT_VERSION)
    if "unit" in columns:
        order = np.argsort(columns["unit"])
        columns, lines = {name: values[order] for name, values in columns.items()}, lines[order]
        if not np.array_equal(columns["unit"], np.arange(1, units + 1)):
            raise InputError(f"unit: the {units} rows are not units 1 to {units}; give each unit one row")
    lists = []
    for name, distance in STIFFNESSES.items():
        values = columns.get(name, np.zeros(units))
        count = max(units - distance, 0)
        if np.isnan(values[:count]).any():
            raise InputError(f"line {lines[np.isnan(values).argmax()]}: {name} is empty; give a number")
        if np.nan_to_num(values[count:]).any():
            raise InputError(
                f"{name}: couples a unit to one beyond the last; make it 0 from unit {count + 1} on, "
                "or add the missing rows"
            )
        lists.append(values[:count])
    choices = (k_e, _constant(columns, "k_e"), Hardware().k_e)
    chain = Chain(next(value for value in choices if value is not None), *lists)
    gains = chain.gains()
    for name, own in zip(GAINS, gains.T, strict=True):
        if (wrong := np.abs(columns.get(name, own) - own) > _RETYPED * np.abs(gains).max()).any():
            raise InputError(
                f"line {lines[wrong.argmax()]}: {name} disagrees with the k columns, which give "
                f"{own[wrong.argmax()]:g}; after editing those, remove the g columns"
            )
    return chain


def _dense(table: Table) -> Floats:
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
    values = np.column_stack([table.numbers(column, blanks=True) for column in columns])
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


def _from_matrix(matrix: Floats, includes_k_e: bool | None, k_e: float | None) -> Chain:
    skeleton = Hardware().k_e if k_e is None else k_e
    chain = chain_from_matrix(matrix, includes_k_e=bool(includes_k_e), k_e=skeleton)
    if includes_k_e is None:
        raise InputError(
            "a matrix does not show whether its diagonal includes k_e; "
            "say --with-k-e or --without-k-e (in Python, includes_k_e)"
        )
    return chain


def _from_table(table: Table, includes_k_e: bool | None, k_e: float | None) -> Chain:
    known = _known_columns(table)
    if "k_o" in known:
        if includes_k_e:
            raise InputError("its k_o is the motor's alone, and never includes k_e; drop --with-k-e")
        return _from_rows(table, known, k_e)
    if known.keys() - {"unit", "k_e"}:
        raise InputError("has no column k_o; add it")
    if "k_e" in known and k_e is None:
        k_e = _constant({"k_e": table.in_si(known["k_e"], "stiffness", blanks=True)}, "k_e")
    if "k_e" in known:
        del table.headings[known["k_e"]]
    return _from_matrix(_dense(table), includes_k_e, k_e)


def import_stiffness(path: PathLike, *, includes_k_e: bool | None = None, k_e: float | None = None) -> Chain:
    """Read a table with a row for each unit, or a dense matrix.

    Args:
        path: Text such as CSV, `.xlsx`, `.mat`, or `.npy` for a matrix. In N·m/rad, unless it states a unit.
        includes_k_e: Whether a matrix's diagonal includes the skeleton. It does not show, so it must be said.
        k_e: The skeleton's stiffness in N·m/rad: by default the table's own, or else the paper's.

    Returns:
        The chain with those stiffnesses.
    """
    if k_e is not None and not 0 <= k_e < math.inf:
        raise InputError(f"k_e: is {k_e}; give a finite stiffness of at least 0")
    if Path(path).suffix.lower() == ".npy":
        matrix = _read_npy(path)
        with naming(path):
            return _from_matrix(matrix, includes_k_e, k_e)
    table = read_table(path)
    with naming(path):
        chain = _from_table(table, includes_k_e, k_e)
    table.warn(path)
    return chain
