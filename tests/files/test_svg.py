import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.files.svg import read_svg

pytest.importorskip("svgelements")

CORNER = '<path d="M0 0 v2 h1"/>'


@pytest.fixture
def read(tmp_path):
    def call(body, prolog="", root=""):
        names = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
        (tmp_path / "a.svg").write_text(f"{prolog}<svg {names} {root}>{body}</svg>")
        return read_svg(tmp_path / "a.svg")

    return call


def test_y_is_turned_to_point_up(read):
    assert read(CORNER)[0].tolist() == [[0, 0], [0, -2], [1, -2]]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            f'<g transform="translate(5,1)"><g transform="scale(2 -1)">{CORNER}</g></g>',
            [[5, -1], [5, 1], [7, 1]],
        ),
        (f'<a transform="rotate(90)">{CORNER}</a>', [[0, 0], [-2, 0], [-2, -1]]),
        (f'<defs><g id="c">{CORNER}</g></defs><use xlink:href="#c" x="3"/>', [[3, 0], [3, -2], [4, -2]]),
        (f'<symbol id="c">{CORNER}</symbol><use href="#c"/>', [[0, 0], [0, -2], [1, -2]]),
        ('<polygon points="0,0 1,0 1,1"/>', [[0, 0], [1, 0], [1, -1], [0, 0]]),
    ],
)
def test_transforms_and_references_apply(read, body, expected):
    (line,) = read(body)
    np.testing.assert_allclose(line, expected, atol=1e-9)


def test_a_skewed_circle_stays_on_its_curve(read):
    x, y = read('<circle r="2" transform="skewX(45)"/>')[0].T
    np.testing.assert_allclose(np.hypot(x + y, y), 2)


def test_a_view_box_may_stretch_the_drawing(read):
    line = read(CORNER, root='viewBox="0 0 1 2" width="3" height="2" preserveAspectRatio="none"')[0]
    np.testing.assert_allclose(line[-1], (3, -2))


def test_subpaths_stay_apart_and_what_is_hidden_is_left_out(read):
    hidden = (
        f'<g style="display:none">{CORNER}</g><g visibility="hidden">{CORNER}</g>'
        f'<marker>{CORNER}</marker><clipPath>{CORNER}</clipPath><path/><text>a</text><use href="b.svg#a"/>'
    )
    lines = read(f'{hidden}<path d="M0 0 h1 v1 z m5 0 h1"/>')
    assert [line.tolist() for line in lines] == [[[0, 0], [1, 0], [1, -1], [0, 0]], [[5, 0], [6, 0]]]


def test_plain_entities_are_read(read):
    assert len(read('<path d="&d;"/>', '<!DOCTYPE svg [<!ENTITY d "M0 0 h1">]>')) == 1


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
        (" " * 1_000_001, "", "too large"),
        ('<path d="M0 0 L 1 NaN L 2 2"/>', "", "damaged d"),
        ('<path d="M0 0 C 1 1"/>', "", "damaged path"),
        (f'<g transform="twist(3)">{CORNER}</g>', "", "damaged transform"),
        ("<path", "", "not valid XML"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_drawings_are_refused(read, body, declarations, message):
    with pytest.raises(InputError, match=rf"a\.svg: .*{message}"):
        read(body, f"<!DOCTYPE svg [{declarations}]>")
