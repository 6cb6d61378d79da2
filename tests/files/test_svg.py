import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.files.outline import read_outline

svgelements = pytest.importorskip("svgelements")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DRAWINGS = Path(__file__).parent / "drawings"
CORNER = '<path d="M0 0 v2 h1"/>'
HOOK = np.array([[20, -10], [20, -70], [50, -90], [80, -70]])
HOOK_PATH = '<path d="M20 10 V70 L50 90 L80 70"/>'
PAGE = 'viewBox="0 0 100 100"'


@pytest.fixture
def read(tmp_path):
    def call(body, prolog="", root="", part=None):
        names = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
        (tmp_path / "a.svg").write_text(f'{prolog}<svg {names} fill="none" stroke="red" {root}>{body}</svg>')
        return read_outline(tmp_path / "a.svg", part=part)

    return call


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("unpainted_frame", HOOK),
        ("em_size", 0.16 * HOOK),
        ("vis_inherit", HOOK),
        ("drawn_twice", HOOK),
        ("pieces_out_of_order", HOOK),
        ("switch_two", HOOK),
        ("symbol_stretched", HOOK * [1, 0.3]),
        ("nested_svg_xy", [[10, -10], [50, -10], [50, -70]]),
        ("origin", [[10, -10], [50, -10], [50, -50], [50, -90], [90, -90]]),
    ],
)
def test_a_drawing_gives_the_browsers_line(name, expected):
    line = read_outline(DRAWINGS / f"{name}.svg").round(9)
    np.testing.assert_allclose(line[np.append(True, np.diff(line, axis=0).any(axis=1))], expected)


@pytest.mark.parametrize(("name", "middle"), [("quad_then_s", [70, -61.25]), ("cubic_then_t", [60, -50])])
def test_a_smooth_curve_mirrors_only_its_own_degree(name, middle):
    np.testing.assert_allclose(read_outline(DRAWINGS / f"{name}.svg")[48], middle)


def test_an_ellipse_with_one_radius_is_a_circle():
    np.testing.assert_allclose(
        np.hypot(*(read_outline(DRAWINGS / "ellipse_one_radius.svg") - [50, -50]).T), 40
    )


def test_a_fill_closes_an_open_path():
    with pytest.warns(UserWarning, match="it is closed"):
        line = read_outline(DRAWINGS / "filled_unclosed.svg")
    assert line.tolist() == [[10, -90], [50, -10], [90, -90], [10, -90]]


def test_a_clip_that_cuts_is_named_in_the_terminal_and_in_json(cli):
    warnings.simplefilter("default")
    result = cli("fit", DRAWINGS / "clipped.svg", "--units", 6, "--json")
    (warning,) = result.json["warnings"]
    assert "clipped.svg: passed over the clip-path of <rect>" in warning
    assert f"warning: {warning}" in result.err
    assert cli("fit", DRAWINGS / "switch_two.svg", "--units", 6, "--json").json["warnings"] == []


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f'<image href="data:image/png;base64,{"A" * 3_000_000}"/>{HOOK_PATH}', "<image>"),
        (
            '<rect width="9" height="9" stroke="none" fill="url(#p)"/><defs><pattern id="p">'
            f'<use href="#i"/></pattern><image id="i"/></defs>{HOOK_PATH}',
            "image that fills <rect>",
        ),
        (f'<rect width="100%" height="100%" fill="white" stroke="none"/>{HOOK_PATH}', "background"),
        (f'<circle cx="-50" r="9"/>{HOOK_PATH}', "<circle> lies beyond the edge of the page"),
        (f'<svg width="50">{HOOK_PATH}</svg>', "the edge of <svg>"),
        (f"<text>a</text>{HOOK_PATH}", "<text>"),
        (f'<use href="b.svg#a"/>{HOOK_PATH}', "'b.svg#a', which is not in the file"),
        (f"<style>@import 'b.css';</style>{HOOK_PATH}", "@import"),
        (f'<g id="top" mask="url(#m)">{HOOK_PATH}</g>', 'mask of <g id="top">'),
        (f'<g marker-end="url(#m)">{HOOK_PATH}</g>', "marker-end"),
        (f'<g style="transform: rotateY(9deg)">{HOOK_PATH}</g>', "transform 'rotateY"),
        (f"<g><animateTransform/>{HOOK_PATH}</g>", "<animateTransform>"),
        (f'<g fill="blue">{HOOK_PATH}</g>', "its fill is passed over"),
        (f'<g stroke="none">{HOOK_PATH}</g>', "shows none of its shapes"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_passed_over_is_named(read, body, message):
    with pytest.warns(UserWarning, match=rf"a\.svg: .*{message}"):
        np.testing.assert_allclose(read(body, root=PAGE), HOOK)


def test_a_background_keeps_its_number_as_a_part(read):
    body = f'<rect width="100" height="100" fill="white" stroke="none"/>{HOOK_PATH}'
    np.testing.assert_allclose(read(body, root=PAGE, part=2), HOOK)


def test_a_skewed_circle_stays_on_its_curve(read):
    x, y = read('<circle r="2" transform="skewX(45)"/>').T
    np.testing.assert_allclose(np.hypot(x + y, y), 2)


def test_css_may_turn_a_shape_about_its_own_centre(read):
    style = "transform-box: fill-box; transform-origin: center; transform: rotate(.5turn)"
    np.testing.assert_allclose(read(f'<g style="{style}">{HOOK_PATH}</g>'), [100, -100] - HOOK)


def test_a_loop_is_joined_to_nothing(read):
    body = '<path d="M0 0 h1 v1 z m0 0 h-1"/>'
    assert read(body, part=1).tolist() == [[0, 0], [1, 0], [1, -1], [0, 0]]
    assert read(body, part=2).tolist() == [[0, 0], [-1, 0]]


def test_a_stretch_that_is_drawn_again_counts_once(read):
    np.testing.assert_allclose(read(f'<path d="M80 70 L50 90"/>{HOOK_PATH}'), HOOK)


def test_a_circle_of_tiny_shuffled_pieces_is_one_line(read):
    points = np.exp(1j * np.linspace(0, 2 * np.pi, 4001))
    pieces = [f"M{a.real} {a.imag}L{b.real} {b.imag}" for a, b in pairwise(points)]
    np.random.default_rng(0).shuffle(pieces)
    line = read(f'<path d="{"".join(pieces)}"/>')
    assert np.hypot(*np.diff(line, axis=0).T).sum() == pytest.approx(2 * np.pi, rel=1e-3)


def test_plain_entities_are_read(read):
    assert read('<path d="&d;"/>', '<!DOCTYPE svg [<!ENTITY d "M0 0 h1.">]>').tolist() == [[0, 0], [1, 0]]


def test_a_bug_is_not_reported_as_bad_input(read, monkeypatch):
    monkeypatch.setattr(svgelements.Path, "line", None)
    with pytest.raises(TypeError):
        read(HOOK_PATH)


def _doubling(levels):
    groups = (f'<g id="g{n}"><use href="#g{n + 1}"/><use href="#g{n + 1}"/></g>' for n in range(levels))
    return f'<defs>{"".join(groups)}<g id="g{levels}">{CORNER}</g></defs><use href="#g0"/>'


@pytest.mark.parametrize(
    ("body", "declarations", "message"),
    [
        ("&b;", '<!ENTITY a "ha"><!ENTITY b "&a;&a;">', "refers to other content"),
        ("&a;", '<!ENTITY a SYSTEM "other.txt">', "refers to other content"),
        ("&a;" * 2000, f'<!ENTITY a "{"x" * 1000}">', "too large"),
        ('<g id="g"><use href="#g"/></g>', "", "uses itself"),
        (_doubling(25), "", "too large"),
        ("<g>" * 2000 + "</g>" * 2000, "", "nests"),
        (f'<path d="M0 0{" h1" * 400_000}"/>', "", "too large"),
        ("<g/>" * 10_001, "", "too large"),
        ('<path d="M0 0 L 1 NaN L 2 2"/>', "", "damaged d"),
        ('<path d="M0 0 C 1 1"/>', "", "damaged d"),
        ('<path d="M0 0 h"/>', "", "damaged d"),
        ('<path d="L1 1"/>', "", "damaged d"),
        ('<polygon points="0 0 1 1 2"/>', "", "damaged outline"),
        ('<path d="M0 0 L1e999 1"/>', "", "not finite"),
        ('<circle r="big"/>', "", "cannot read the length"),
        (f'<g transform="twist(3)">{CORNER}</g>', "", "damaged transform"),
        ("<path", "", "not valid XML"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_drawings_are_refused(read, body, declarations, message):
    with pytest.raises(InputError, match=rf"a\.svg: .*{message}"):
        read(body, f"<!DOCTYPE svg [{declarations}]>")
