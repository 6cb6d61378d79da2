"""MATLAB files and workbooks with more in them than one table, and the limits on every table's size."""

import struct
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
import scipy.io

from morphchain import InputError, import_stiffness, read_angle_log
from morphchain.files.tables import read_table
from morphchain.files.tables.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from morphchain.files.tables.excel import MAX_WORKBOOK_CELLS

TIME = np.arange(30) / 50
ANGLES = np.outer(np.cos(15 * TIME), [0.5, 0.25])
A, B = ANGLES.T
MATRIX = np.column_stack([TIME, ANGLES])


def records(*dicts):
    """A struct array."""
    return np.array([tuple(each.values()) for each in dicts], [(name, object) for name in dicts[0]])


def cells(*values):
    array = np.empty(len(values), object)
    for at, value in enumerate(values):
        array[at] = value
    return array


def simulink(values, time=TIME):
    return {"time": time, "signals": {"values": values, "dimensions": 1, "label": ""}, "blockName": "a/b"}


@pytest.fixture
def mat(tmp_path):
    def path(variables, **options):
        scipy.io.savemat(tmp_path / "a.mat", variables, **options)
        return tmp_path / "a.mat"

    return path


@pytest.mark.parametrize(
    "variables",
    [
        {"data": MATRIX, "fs": 50},
        {"log": MATRIX.T, "gains": [1, 2, 3], "notes": cells("a", "b"), "ok": True},
        {"data": MATRIX, "settings": {"fs": 50, "units": 2}},
        {"theta2": simulink(B), "theta1": simulink(A), "torque": simulink(A)},
        {"simout": simulink(ANGLES)},
        {"out": {"tout": TIME, "q": simulink(ANGLES)}},
        {
            "scope": {
                "time": TIME,
                "signals": records({"values": B, "label": "theta2"}, {"values": A, "label": "theta1"}),
            }
        },
        {"scope": {"time": TIME, "signals": records({"values": A, "label": ""}, {"values": B, "label": ""})}},
        {"hinge2": {"t": TIME, "angle": B}, "hinge1": {"t": TIME, "angle": A}},
        {"theta1": {"Time": TIME, "Data": A}, "theta2": {"Time": TIME, "Data": B}},
        {"t": TIME, "theta": cells(A, B)},
    ],
    ids=lambda variables: " ".join(variables),
)
def test_the_arrays_are_read_and_the_rest_is_passed_over(mat, variables):
    log = read_angle_log(mat(variables, do_compression=True))
    np.testing.assert_allclose(np.column_stack([log.time, log.angles]), MATRIX)


@pytest.mark.parametrize("name", ["log_matrix_and_fs.mat", "log_simulink.mat", "log_hidden_sheet.xlsx"])
def test_saved_files(saved, name):
    log = read_angle_log(saved(name))
    assert log.angles.shape == (100, 2) and log.angles[0].tolist() == [0.5, 0.25]
    assert log.time[-1] == pytest.approx(1.98)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": {"t": TIME, "theta": A}, "b": {"t": TIME, "theta": B}}, "trials: a, b;"),
        ({"r": records({"t": TIME, "q": A}, {"t": TIME, "q": B})}, r"trials: r\(1\), r\(2\);"),
        ({"runs": cells(MATRIX, MATRIX)}, r"trials: runs\(1\), runs\(2\);"),
        ({"t": TIME, "q": np.dstack([ANGLES] * 3)}, r"trials: q\(:,:,1\)"),
        ({"run1": simulink(A), "run2": simulink(B)}, "trials: run1, run2;"),
        ({"trial1": MATRIX, "trial2": MATRIX}, "trials: trial1, trial2;"),
        ({"a": {"t": TIME, "q": A}, "b": {"t": np.arange(99), "q": np.zeros(99)}}, "trials: a, b;"),
        ({"before": MATRIX, "after": MATRIX}, "cannot tell which columns"),
        ({"theta1": simulink(A), "theta2": simulink(B, 2 * TIME)}, "different times"),
    ],
)
def test_several_trials_are_refused_and_listed(mat, variables, message):
    with pytest.raises(InputError, match=message):
        read_angle_log(mat(variables))


def test_saved_trials(saved):
    with pytest.raises(InputError, match="several trials: run1, run2;"):
        read_angle_log(saved("log_two_trials.mat"))


def element(kind, payload):
    return struct.pack("<II", kind, len(payload)) + payload + bytes(-len(payload) % 8)


def matlab_object(name, kind):
    """A variable as MATLAB saves a string or a table: an opaque object, which has no dimensions."""
    numbers = [
        struct.pack("<II", 13, 0),
        struct.pack("<ii", 6, 1),
        b"",
        struct.pack("<6I", 0xDD << 24, 2, 1, 1, 1, 1),
    ]
    reference = b"".join(map(element, (6, 5, 1, 6), numbers))
    parts = [struct.pack("<II", 17, 0), name, b"MCOS", kind, reference]
    return element(14, b"".join(map(element, (6, 1, 1, 1, 14), parts)))


def test_matlab_strings_and_tables_are_passed_over(mat):
    objects = matlab_object(b"who", b"string") + matlab_object(b"T", b"table")
    path = mat({"t": TIME, "theta": ANGLES})
    data = path.read_bytes()
    path.write_bytes(data[:128] + objects + data[128:])
    np.testing.assert_allclose(read_angle_log(path).angles, ANGLES)
    path.write_bytes(data[:128] + objects)
    with pytest.raises(InputError, match="writetable"):
        read_angle_log(path)


def test_a_coupling_with_one_value_is_not_taken_for_a_setting(mat):
    assert import_stiffness(mat({"k_o": [0.1, 0.2], "k_p": 0.03})).k_p.tolist() == [0.03]


def test_hidden_sheets_are_not_read_and_hidden_rows_are_named(tmp_path):
    book = openpyxl.Workbook()
    hidden = book.create_sheet("old")
    hidden.sheet_state = "veryHidden"
    for row in range(50):
        hidden.append([row, 0.1])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="unhide the sheet to read: old"):
        read_table(tmp_path / "a.xlsx")
    for row in MATRIX.tolist():
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "a.xlsx")
    log = read_angle_log(tmp_path / "a.xlsx")
    np.testing.assert_allclose(log.angles, ANGLES)
    assert "hidden or filtered rows" in log.notes[0] and "old (hidden)" in log.notes[1]


@pytest.mark.parametrize(
    ("line", "count", "message"),
    [
        ("1,2\n", MAX_ROWS + 1, "1,048,576 rows"),
        ("1," * (MAX_COLUMNS + 1) + "\n", 1, "16,384 columns"),
        ("1," * 100 + "\n", MAX_CELLS // 100 + 1, "10,000,000 cells"),
        ("1 ", 600_000, "line of over"),
    ],
    ids=range(4),
)
def test_large_text_is_refused(tmp_path, line, count, message):
    (tmp_path / "a.csv").write_text(line * count)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.csv")


def test_large_binary_files_are_refused_before_they_are_parsed(mat, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<c>" * (MAX_WORKBOOK_CELLS + 1))
    with pytest.raises(InputError, match="2,000,000 cells"):
        read_table(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="1,048,576 rows"):
        read_table(mat({"a": np.zeros((MAX_ROWS + 1, 2), np.uint8)}))
    path = mat({"a": 1})
    packed = zlib.compress(struct.pack("<II", 14, 2**30))
    path.write_bytes(path.read_bytes()[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(path)
