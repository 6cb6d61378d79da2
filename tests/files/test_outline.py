import numpy as np
import pytest

from morphchain import InputError, load_task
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


X = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
UPPER = np.column_stack([X, 0.2 * np.sqrt(X) * (1 - X)]).round(4)
LOWER = UPPER * (1, -0.5)
SELIG = np.vstack([UPPER[::-1], LOWER[1:]])


def rows(points):
    return "".join(f" {x:.5f} {y:.5f}\n" for x, y in points)


TITLES = (
    "NACA 0012", "E 387", "S1223 12", "FX 63-137", "CLARK Y", "NACA 23012 (mod) 12", "ag03 6.2%",
    "E211 (10.96%)", "AG03 (flat)",
)  # fmt: skip
AIRFOILS = {
    **{title: (f"{title}\n{rows(SELIG)}", "") for title in TITLES},
    "a title in two lines": (f"Wind tunnel\nRun 3\n{rows(SELIG)}", ""),
    "a count": (f"Foil\n17\n{rows(SELIG)}", "line 2 is not a whole row"),
    "rows and columns": (f"17 2\n{rows(SELIG)}", "line 1 counts the points"),
    "Lednicer": (f"NACA 0012\n 9. 9.\n\n{rows(UPPER)}\n{rows(LOWER)}", "line 2 counts the points"),
    "Lednicer, unspaced": (f"9 9\n{rows(UPPER)}{rows(LOWER)}", "joined"),
    "Lednicer, one nose": (f"9 8\n{rows(UPPER)}\n{rows(LOWER[1:])}", "joined"),
    "two surfaces": (f"{rows(UPPER)}\n{rows(LOWER)}", "starts at line 11"),
    "two surfaces, unspaced": (f"{rows(UPPER)}{rows(LOWER)}", "starts at line 10"),
    "two surfaces, one nose": (f"{rows(UPPER)}{rows(LOWER[1:])}", "joined"),
    "two surfaces, titled": (f"Upper\n{rows(UPPER)}Lower\n{rows(LOWER)}", "joined"),
    "two surfaces, spaced out": (f"{rows(UPPER)}\n{rows(LOWER)}".replace("\n", "\n\n"), "joined"),
    "an empty line on the way": (f"{rows(SELIG[:5])}\n{rows(SELIG[5:])}", ""),
    "pieces out of order": (f"{rows(SELIG[:5])}\n{rows(SELIG[10:])}\n{rows(SELIG[4:11])}", "joined"),
}  # fmt: skip


@pytest.mark.parametrize("kind", AIRFOILS)
def test_every_format_of_an_airfoil_gives_one_line(saved, with_warnings, kind):
    text, warning = AIRFOILS[kind]
    points, warnings = with_warnings(read_outline, saved(text))
    np.testing.assert_allclose(points, SELIG, atol=1e-12)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize("name", ["foil_lednicer.dat", "foil_two_surfaces.dat"])
def test_saved_airfoils(saved, with_warnings, name):
    expected = read_outline(saved("foil_selig_title.dat"))
    assert len(expected) == 17
    np.testing.assert_allclose(with_warnings(read_outline, saved(name))[0], expected)


def test_surfaces_that_end_together_are_joined_there(saved, with_warnings):
    points, _ = with_warnings(read_outline, saved(f"{rows(UPPER[::-1][4:])}\n{rows(LOWER[::-1])}"))
    np.testing.assert_allclose(points, SELIG[4:], atol=1e-12)


def test_a_long_edge_is_no_jump(saved, with_warnings):
    turn = np.linspace(0, np.pi, 30)
    dome = np.roll(np.column_stack([np.cos(turn), np.sin(turn)]).round(5), 15, axis=0)
    points, warnings = with_warnings(read_outline, saved(rows([*dome, dome[0]])))
    assert np.array_equal(points[:-1], dome) and not warnings


def test_a_far_point_and_a_jump_are_named_and_separate_loops_need_a_choice(saved, with_warnings):
    assert (
        "line 4 lies far" in with_warnings(read_outline, saved(rows([*SELIG[:3], (999, 999), *SELIG[3:]])))[1]
    )
    assert "jump at line 11" in with_warnings(read_outline, saved(f"{rows(UPPER)}\n{rows(LOWER + 2)}"))[1]
    flap = 0.3 * SELIG + (1.1, -0.1)
    path = saved(f"{rows(SELIG)}\n{rows(flap)}")
    with pytest.raises(InputError, match=r"2 separate lines.*--part 1"):
        read_outline(path)
    np.testing.assert_allclose(read_outline(path, part=2), flap, atol=1e-5)


def test_an_outline_in_three_coordinates_lies_in_the_plane_that_varies(saved, with_warnings):
    points, warnings = with_warnings(read_outline, saved("x,y,z\n0,4,1.5\n0,4,0\n2,4,0\n"))
    assert points.tolist() == POINTS and "passed over: y" in warnings


def test_a_mistyped_first_row_is_no_title(saved):
    for text in ("O.5 1\n2 3\n4 5\n", "x y\noops 1\n2 3\n4 5\n", "u,w\nabout 0,1\n2,3\n4,5\n"):
        with pytest.raises(InputError, match="not a finite number"):
            read_outline(saved(text))


def test_advice_on_a_tasks_outline_names_its_keys(saved, tmp_path):
    saved("a,b,c\n1,2,3\n4,5,7\n")
    (tmp_path / "task.toml").write_text('units = 4\ncoupling = "aa"\n[[targets]]\noutline = "t.csv"\n')
    with pytest.raises(InputError, match='columns = "1,2"'):
        load_task(tmp_path / "task.toml")
