"""Stiffnesses as tables: a row for each unit, for firmware, or the dense matrix K."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.errors import InputError, suggest
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.files.tables import Table, read_table, write_table
from morphchain.files.tables.units import size
from morphchain.files.text import PathLike
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.chain_file import check_version
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, as_chain
from morphchain.models.stiffness_matrix import chain_from_matrix, read_npy, table_matrix

FORMAT_VERSION = 2
"""That of a ring, whose table ends in a column `closed`. An open chain's is still written as version 1."""
GAINS = ("g_left2", "g_left1", "g_self", "g_right1", "g_right2")
COLUMNS = ("unit", *STIFFNESSES, "k_e", *GAINS, "format_version")

_RING_COLUMNS = (*COLUMNS, "closed")
_UNITLESS = ("unit", "format_version", "closed")
_BLANKS = ("", "NaN", "nan", "NA", "-")  # what programs pad a shorter column with
_RETYPED = 1e-4  # of the largest entry; a spreadsheet may round the gains by this much


def columns_of(chain: Chain) -> tuple[str, ...]:
    """The headings of a chain's table."""
    return _RING_COLUMNS if chain.closed else COLUMNS


@checked
def export_stiffness(chain: ChainLike, path: PathLike) -> None:
    """Write a row for each unit, in N·m/rad and with every digit, so that `import` gives the same chain.

    - `unit` counts from 1, and `k_o` is the motor's own stiffness, without `k_e`.
    - `k_p` and `k_a` couple it to the next unit, and `k_pp` and `k_aa` to the next but one. They are 0
      where an open chain has no such unit.
    - `k_e` is the skeleton that the chain was trained for.
    - `g_left2`, `g_left1`, `g_self`, `g_right1` and `g_right2` are the same stiffnesses as the unit's motor
      needs them. Motor i commands −Σ_d g_d θ[i + d] for d from −2 to 2, clipped to ±τ_max.
    - `format_version` is 1. A ring's table is version 2, with a column `closed`.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        path: The `.csv` file.
    """
    check_output(path, (".csv",))
    chain = as_chain(chain)
    lists = [np.pad(getattr(chain, name), (0, 2))[: chain.units] for name in STIFFNESSES]
    values = np.column_stack([*lists, np.full(chain.units, chain.k_e), chain.gains()]).tolist()
    marks = [FORMAT_VERSION, 1] if chain.closed else [1]
    write_table(path, columns_of(chain), ([unit, *row, *marks] for unit, row in enumerate(values, 1)))


def _known_columns(table: Table) -> dict[str, int]:
    """The places of the columns that `COLUMNS` lists, however they are spelled: `K_o (N·m/rad)`, `ko`."""
    spellings = {name.replace("_", ""): name for name in _RING_COLUMNS}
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
    stiffnesses = {name: column for name, column in known.items() if name not in _UNITLESS}
    units = {name: table.unit(column, "stiffness") for name, column in stiffnesses.items()}
    bare = [name for name, unit in units.items() if not unit]
    if bare and any(unit and size(unit, "stiffness") != 1 for unit in units.values()):
        raise InputError(f"{bare[0]}: has no unit, while other columns are not in N·m/rad; give it its unit")
    return {
        name: table.in_si(column, "stiffness", blanks=_BLANKS)
        if name in stiffnesses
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
    gains = chain.gains()
    for name, own in zip(GAINS, gains.T, strict=True):
        if (wrong := np.abs(columns.get(name, own) - own) > _RETYPED * np.abs(gains).max()).any():
            raise InputError(
                f"line {lines[wrong.argmax()]}: {name} disagrees with the k columns, which give "
                f"{own[wrong.argmax()]:g}; after editing those, remove the g columns"
            )
    return chain


def _from_matrix(matrix: Floats, includes_k_e: bool | None, k_e: float | None, closed: bool) -> Chain:
    skeleton = Hardware().k_e if k_e is None else k_e
    chain = chain_from_matrix(matrix, includes_k_e=bool(includes_k_e), k_e=skeleton, closed=closed)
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
    if known.keys() - {"unit", "k_e"}:
        raise InputError("has no column k_o; add it")
    if "k_e" in known and k_e is None:
        k_e = _constant({"k_e": table.in_si(known["k_e"], "stiffness", blanks=_BLANKS)}, "k_e")
    if "k_e" in known:
        del table.headings[known["k_e"]]
    return _from_matrix(table_matrix(table), includes_k_e, k_e, closed)


@checked
def import_stiffness(
    path: PathLike, *, includes_k_e: bool | None = None, k_e: float | None = None, closed: bool = False
) -> Chain:
    """Import a table with a row for each unit, or a square matrix.

    A table needs `k_o` and one more column, and missing couplings are 0. The `g_` columns are only checked
    against the others, so remove them after an edit.

    In a matrix, row i holds the torque on unit i: τ = −Kθ. It has up to 4,096 rows, and is zero beyond two
    places from the diagonal. In a table its rows and columns may be numbered, and cells over one place from
    the diagonal may be empty. A `.npy` file holds real numbers only.

    Args:
        path: Text such as CSV, `.xlsx`, `.mat`, or `.npy` for a matrix. In N·m/rad, unless it states a unit.
        includes_k_e: Whether a matrix's diagonal includes the skeleton. It does not show, so it must be said.
        k_e: The skeleton's stiffness in N·m/rad: by default the table's own, or else the paper's.
        closed: Whether it is a ring, whose couplings wrap round. A table that was exported says so itself.

    Returns:
        The chain with those stiffnesses.
    """
    if k_e is not None and not 0 <= k_e < math.inf:
        raise InputError(f"k_e: is {k_e}; give a finite stiffness of at least 0")
    if Path(path).suffix.lower() == ".npy":
        matrix = read_npy(path)
        with naming(path):
            return _from_matrix(matrix, includes_k_e, k_e, closed)
    table = read_table(path, keep_short=True)
    with naming(path):
        chain = _from_table(table, includes_k_e, k_e, closed)
    table.warn(path)
    return chain
