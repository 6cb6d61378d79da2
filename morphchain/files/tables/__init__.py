"""The one way in for tables: logs, shapes, signals, outlines, ground and stiffnesses.

`delimited`, `excel` and `matlab` cut a file into rows of cells, and `layout` finds the header and the data
among them. A caller chooses columns by their `Heading`, and the `Table` gives their values in SI units. Only
the chosen columns need to hold numbers.
"""

from morphchain.files.tables.headings import Heading
from morphchain.files.tables.layout import read_table
from morphchain.files.tables.table import Columns, Table
from morphchain.files.tables.writing import as_text, write_table

__all__ = ["Columns", "Heading", "Table", "as_text", "read_table", "write_table"]
