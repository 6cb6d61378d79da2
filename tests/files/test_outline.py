import pytest

from morphchain.errors import InputError
from morphchain.files.outline import read_outline

POINTS = [[0, 1.5], [0, 0], [2, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n0,0\n0,0\n2,0\n",
        "My hook\n\nx;y\n0;1,5\n;\n0;0\n2;0\n",
        "point,Y (mm),X (mm)\n1,1.5,0\n2,0,0\n3,0,2\n",
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-16")
    assert read_outline(tmp_path / "a.csv").tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n", "3 columns"),
        ("1,1\n1,1\n", "all the same"),
        ("0,0\n1e200,0\n", "huge"),
        ("1,2\n", "2 to"),
    ],
)
def test_tables_that_are_no_outline(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=rf"a\.csv: .*{message}"):
        read_outline(tmp_path / "a.csv")


def test_lines_that_touch_are_joined_and_others_need_a_choice(tmp_path):
    pytest.importorskip("svgelements")
    path = tmp_path / "a.svg"
    path.write_text('<svg stroke="red"><path d="M0 -1.5 V0"/><path d="M2 0 H0 M9 9 h1"/></svg>')
    with pytest.raises(InputError, match=r"2 separate lines.*1 \(length 3.5\), 2 \(length 1\)"):
        read_outline(path)
    assert read_outline(path, part=1).tolist() == POINTS
    with pytest.raises(InputError, match="no part 3"):
        read_outline(path, part=3)
    path.write_text("<svg><text>cat</text></svg>")
    with pytest.raises(InputError, match="draws no line"), pytest.warns(UserWarning, match="<text>"):
        read_outline(path)
