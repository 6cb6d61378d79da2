"""Stiffnesses as tables: a row for each unit, for firmware, or the dense matrix K."""

import io
import tokenize
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from morphchain.common.arguments import Bounds, checked
from morphchain.common.arrays import Floats
from morphchain.errors import InputError, suggest
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.files.tables import Table, read_table, write_table
from morphchain.files.text import PathLike, read_bytes
from morphchain.files.units import Quantity, required_size, size
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.chain_file import check_version
from morphchain.models.drive import acting_drive, drive_by_unit
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, as_chain
from morphchain.models.topology import REACH

FORMAT_VERSION = 3
"""The newest format. A table is written in the oldest that can hold it, so that earlier releases read it."""
MAX_DENSE = 4096
GAINS = ("g_left2", "g_left1", "g_self", "g_right1", "g_right2")
COLUMNS = ("unit", *STIFFNESSES, "k_e", *GAINS, "format_version")

_OPTIONAL_COLUMNS = {"closed": 2, "torque_limit": 3}  # with the format version that brought each
# These inform the reader, and `import` passes over them as every release does. So they need no new version.
_DRIVE_COLUMNS = ("external_drive", "motor_drive", "drive_frequency", "drive_phase", "drive_offset")
_QUANTITIES: dict[str, Quantity] = dict.fromkeys((*STIFFNESSES, "k_e", *GAINS), "stiffness")
_QUANTITIES["torque_limit"] = "torque"
_ROUNDING = 1e-9  # of the largest entry; less than this outside the band of a matrix is rounding
_BLANKS = ("", "NaN", "nan", "NA", "-")  # what programs pad a shorter column with
_RETYPED = 1e-4  # of the largest entry; a spreadsheet may round the gains by this much


def _optional_values(chain: Chain) -> dict[str, float]:
    values = {"closed": int(chain.closed), "torque_limit": chain.torque_limit}
    return {name: value for name, value in values.items() if value}


def _drive_columns(chain: Chain) -> dict[str, list[float]]:
    if (drive := acting_drive(chain.drive)) is None:
        return {}
    amplitudes, phases, offsets = drive_by_unit(drive, chain.units).T.tolist()
    return {
        "motor_drive" if drive.through_motor else "external_drive": amplitudes,
        "drive_frequency": [drive.frequency] * chain.units,
        "drive_phase": phases,
        "drive_offset": offsets,
    }


def columns_of(chain: Chain) -> tuple[str, ...]:
    """The headings of a chain's table."""
    return (*COLUMNS, *_drive_columns(chain), *_optional_values(chain))


@checked
def export_stiffness(chain: ChainLike, path: PathLike) -> None:
    """Write a row for each unit, in N·m/rad and with every digit, so that `import` gives the same chain.

    - `unit` counts from 1, and `k_o` is the motor's own stiffness, without `k_e`.
    - `k_p` and `k_a` couple it to the next unit, and `k_pp` and `k_aa` to the next but one. They are 0
      where an open chain has no such unit.
    - `k_e` is the skeleton that the chain was trained for.
    - `g_left2`, `g_left1`, `g_self`, `g_right1` and `g_right2` are the same stiffnesses as the unit's motor
      needs them. Motor i commands −Σ_d g_d θ[i + d] for d from −2 to 2, clipped to ±τ_max.
    - `format_version` is 1. A ring's table is version 2, and has a column `closed`.
    - If the chain has a `torque_limit`, the table is version 3, and has a column of that name, in N·m. The
      firmware must then clip each command to ± that limit.
    - If the chain has a drive, each unit's amplitude in N·m is in `external_drive`, for a torque that must
      come from outside, or in `motor_drive`, for one that joins the motor's command. `drive_frequency` in Hz,
      `drive_phase` in rad and `drive_offset` in N·m follow. The waveform is not in the table, so `import`
      passes over these columns.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first. A linkage is refused.
        path: The `.csv` file.
    """
    check_output(path, (".csv",))
    chain = as_chain(chain)
    if not chain.topology.is_serial:
        raise InputError("a table has no columns for a linkage's neighbours; export a C header (.h) instead")
    lists = [np.pad(getattr(chain, name), (0, 2))[: chain.units] for name in STIFFNESSES]
    values = np.column_stack([*lists, np.full(chain.units, chain.k_e), chain.gains()]).tolist()
    optional = _optional_values(chain)
    version = max((_OPTIONAL_COLUMNS[name] for name in optional), default=1)
    drive = _drive_columns(chain).values()
    rows = (
        [index + 1, *row, version, *(column[index] for column in drive), *optional.values()]
        for index, row in enumerate(values)
    )
    write_table(path, columns_of(chain), rows)


def _known_columns(table: Table) -> dict[str, int]:
    """The places of the columns that `COLUMNS` lists, however they are spelled: `K_o (N·m/rad)`, `ko`."""
    spellings = {name.replace("_", ""): name for name in (*COLUMNS, *_OPTIONAL_COLUMNS)}
    known: dict[str, int] = {}
    for column, heading in table.headings.items():
        if name := spellings.get(heading.name.replace("_", "")):
            if name in known:
                raise InputError(f"the column '{name}' is given twice; remove one")
            known[name] = column
    return known


def _read_columns(table: Table, known: dict[str, int]) -> dict[str, Floats]:
    """The `known` columns, in SI units, with NaN for an empty cell."""
    for column in set(table.numeric_columns()) - set(known.values()):
        name = table.headings[column].name
        # A misspelt coupling must not pass for a missing one, which is 0.
        if name.startswith(("k", "g_", "unit")):
            raise InputError(f"unknown column '{table.label(column):.40}'; {suggest(name, COLUMNS)}")
        if name and name not in _DRIVE_COLUMNS:
            table.note(f"the column '{table.label(column):.40}' was passed over")
    stiffnesses = {name: column for name, column in known.items() if _QUANTITIES.get(name) == "stiffness"}
    units = {name: table.unit(column, "stiffness") for name, column in stiffnesses.items()}
    bare = [name for name, unit in units.items() if not unit]
    if bare and any(unit and size(unit, "stiffness") != 1 for unit in units.values()):
        raise InputError(f"{bare[0]}: has no unit, while other columns are not in N·m/rad; give it its unit")
    return {
        name: table.in_si(column, _QUANTITIES[name], blanks=_BLANKS)
        if name in _QUANTITIES
        else table.numbers(column, blanks=_BLANKS)
        for name, column in known.items()
    }


def _constant(columns: dict[str, Floats], name: str) -> float | None:
    values = np.unique(columns[name][~np.isnan(columns[name])]) if name in columns else np.empty(0)
    if len(values) > 1:
        raise InputError(f"{name}: differs from row to row; give every unit the same")
    return float(values[0]) if len(values) else None


def _from_rows(table: Table, known: dict[str, int], k_e: float | None, closed: bool) -> Chain:
    units = len(table.rows)
    columns = _read_columns(table, known)
    lines = np.array([row.line for row in table.rows])
    if (version := _constant(columns, "format_version")) is not None:
        check_version(int(version) if version.is_integer() else version, FORMAT_VERSION)
    if "unit" in columns:
        order = np.argsort(columns["unit"])
        columns = {name: values[order] for name, values in columns.items()}
        lines = lines[order]
        if not np.array_equal(columns["unit"], np.arange(1, units + 1)):
            raise InputError(f"unit: the {units} rows are not units 1 to {units}; give each unit one row")
    closed = closed or bool(_constant(columns, "closed"))
    lists: dict[str, Any] = {}
    for name, distance in STIFFNESSES.items():
        values = columns.get(name, np.zeros(units))
        count = units if closed else max(units - distance, 0)
        if np.isnan(values[:count]).any():
            raise InputError(f"line {lines[np.isnan(values).argmax()]}: {name} is empty; give a number")
        if np.nan_to_num(values[count:]).any():
            raise InputError(
                f"{name}: couples a unit to one beyond the last; make it 0 from unit {count + 1} on, "
                "add the missing rows, or say --closed for a ring"
            )
        lists[name] = values[:count]
    choices = (k_e, _constant(columns, "k_e"), Hardware().k_e)
    chain = Chain(next(value for value in choices if value is not None), **lists, closed=closed)
    chain = replace(chain, torque_limit=_constant(columns, "torque_limit"))
    gains = chain.gains()
    for name, own in zip(GAINS, gains.T, strict=True):
        if (wrong := np.abs(columns.get(name, own) - own) > _RETYPED * np.abs(gains).max()).any():
            raise InputError(
                f"line {lines[wrong.argmax()]}: {name} disagrees with the k columns, which give "
                f"{own[wrong.argmax()]:g}; after editing those, remove the g columns"
            )
    return chain


def _chain_from_matrix(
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
            f"row {row + 1}, column {column + 1}: is {matrix[row, column]:g}, but a motor is coupled to only "
            f"{REACH} neighbours on each side; make it 0{or_ring}"
        )
    gains = np.zeros((len(matrix), 2 * REACH + 1))
    for offset in range(-REACH, REACH + 1):
        columns = (rows + offset) % len(matrix)
        gains[:, REACH + offset] = matrix[rows, columns] * (closed | (columns == rows + offset))
    if closed and len(matrix) == 2 * REACH:
        gains[:, [0, -1]] /= 2  # the unit opposite is coupled from both sides
    gains[:, REACH] -= k_e if includes_k_e else 0.0
    return Chain.from_gains(gains, k_e, closed=closed)


def _read_npy(path: PathLike) -> Floats:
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


def _table_matrix(table: Table) -> Floats:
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


def _from_matrix(matrix: Floats, includes_k_e: bool | None, k_e: float | None, closed: bool) -> Chain:
    skeleton = Hardware().k_e if k_e is None else k_e
    chain = _chain_from_matrix(matrix, includes_k_e=bool(includes_k_e), k_e=skeleton, closed=closed)
    if includes_k_e is None:
        raise InputError(
            "a matrix does not show whether its diagonal includes k_e; "
            "say --with-k-e or --without-k-e (in Python, includes_k_e)"
        )
    return chain


def _from_table(table: Table, includes_k_e: bool | None, k_e: float | None, closed: bool) -> Chain:
    known = _known_columns(table)
    if "k_o" in known:
        if includes_k_e:
            raise InputError("its k_o is the motor's alone, and never includes k_e; drop --with-k-e")
        return _from_rows(table, known, k_e, closed)
    if known.keys() - {"unit", "k_e", "torque_limit"}:
        raise InputError("has no column k_o; add it")
    # A .mat file may hold these scalars beside its matrix.
    scalars = {}
    for name in known.keys() - {"unit"}:
        scalars[name] = table.in_si(known[name], _QUANTITIES[name], blanks=_BLANKS)
        del table.headings[known[name]]
    k_e = _constant(scalars, "k_e") if k_e is None else k_e
    chain = _from_matrix(_table_matrix(table), includes_k_e, k_e, closed)
    return replace(chain, torque_limit=_constant(scalars, "torque_limit"))


@checked
def import_stiffness(
    path: PathLike,
    *,
    includes_k_e: bool | None = None,
    k_e: Annotated[float, Bounds(0, unit="N·m/rad")] | None = None,
    closed: bool = False,
) -> Chain:
    """Import a table with a row for each unit, or a square matrix.

    A table needs `k_o` and one more column, and missing couplings are 0. The `g_` columns are only checked
    against the others, so remove them after an edit. A column `torque_limit` has the same value in each row.

    In a matrix, row i holds the torque on unit i: τ = −Kθ. It is zero beyond two places from the diagonal.
    In a table its rows and columns may be numbered, and cells over one place from the diagonal may be empty.
    A `.npy` file holds real numbers only, in up to 4,096 rows. Other files have the limits of any table.

    Args:
        path: Text such as CSV, `.xlsx`, `.mat`, or `.npy` for a matrix. In N·m/rad, unless it states a unit.
        includes_k_e: Whether a matrix's diagonal includes the skeleton. It does not show, so it must be said.
        k_e: The skeleton's stiffness in N·m/rad: by default the table's own, or else the paper's.
        closed: Whether it is a ring, whose couplings wrap round. A table that was exported says so itself.

    Returns:
        The chain with those stiffnesses.
    """
    if Path(path).suffix.lower() == ".npy":
        matrix = _read_npy(path)
        with naming(path):
            return _from_matrix(matrix, includes_k_e, k_e, closed)
    table = read_table(path, keep_short=True)
    with naming(path):
        chain = _from_table(table, includes_k_e, k_e, closed)
    table.warn(path)
    return chain
