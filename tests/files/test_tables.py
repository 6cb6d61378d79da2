import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.tables import read_table, write_table


def table(tmp_path, text, encoding="utf-8", blanks=()):
    """The headings in lower case, and the rows of numbers."""
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    found = read_table(tmp_path / "t.csv")
    with naming("t.csv"):
        values = np.column_stack([found.numbers(column, blanks=blanks) for column in found.headings])
    return [heading.text.lower() for heading in found.headings.values()], values.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.5,1\n-2,3e-1\n",
        "X;Y\r\n0,5;1\r\n-2;0,3\r\n",
        "sep=;\nMy outline, 2nd try;;\n;;\nx;y;\n0,5;1;\n;;\n\n-2;0,3;\n",
        '"x","y"\n"0,5","1"\n"-2","0,3"',
        "# made by a script\nx\ty\n.5\t1.\n−2\t0.3\n",
        "x   y\n  0.5   1\n -2   0.3\n",
        ",x,y\n,0.5,1\n,-2,0.3\n",
        "Angles in °\nx, y\n0.5, 1\n-2, 0.3\n",
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text):
    result = table(tmp_path, text, "cp1252" if "°" in text else "utf-8")
    assert result == (["x", "y"], [[0.5, 1], [-2, 0.3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row"),
        ("x,y\n1,2\n3,oops\n", "line 3, column 2: 'oops'"),
        ("x,y\n1,nan\n3,4\n", "line 2, column 2"),
        ("x,y\n,2\n3,4\n5,6\n", "line 2, column 1"),
        ("x,y\n1,2\n3\n", "line 3, column 2"),
        ("x,y\n1,2\n#N/A,4\n", "line 3, column 1"),
        ("x;y\n1.200;2\n3,5;4\n", "one decimal mark"),
        ("1,2\n1e999,3\n", "not a finite number"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        table(tmp_path, text)


def test_a_row_of_units_joins_the_header_but_a_title_does_not(tmp_path):
    assert table(tmp_path, "y,x\nmm,mm\n1,2\n")[0] == ["y (mm)", "x (mm)"]
    assert table(tmp_path, "Cat, 2nd try\ny,x\n1,2\n")[0] == ["y", "x"]


def test_written_numbers_read_back_exactly_and_text_is_no_formula(tmp_path):
    write_table(tmp_path / "t.csv", ["=cmd", "b"], [[1 / 3, -1e-9], [2.0, None]])
    header, values = table(tmp_path, (tmp_path / "t.csv").read_text(), blanks=[""])
    assert header == ["'=cmd", "b"]
    np.testing.assert_array_equal(values, [[1 / 3, -1e-9], [2, np.nan]])


@pytest.mark.parametrize("units", ["s,deg,deg,V", "milliseconds,deg,deg,deg/s"])
def test_a_row_of_units_joins_the_header_even_if_some_are_unknown(tmp_path, units):
    header = table(tmp_path, f"time,angle_2,angle_1,extra\n{units}\n0,1,2,3\n")[0]
    assert header[1:3] == ["angle_2 (deg)", "angle_1 (deg)"]
