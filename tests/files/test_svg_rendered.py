"""The line that is read lies where an independent renderer, resvg, puts its ink."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import KDTree

from morphchain.files.outline import read_outline

resvg = pytest.importorskip("resvg_py")
pytest.importorskip("svgelements")

ZOOM = 4
HOOK = 'd="M20 10 V70 L50 90 L80 70"'
DECOY = 'd="M5 5 H95 V40"'

BODIES = {
    "smooth": '<path d="M5 50 C5 10 20 0 30 50 T45 50 T60 60 S70 90 70 40 s5 9 9 20 q5 9 0 20 t-9 9"/>',
    "packed arcs": '<path d="M40 40a20 10 30 1120.5.5A1 1 0 0 0 70 60a0 5 0 0 1 9 9a9 9 0 0 1 0 0l1e1-2E1"/>',
    "negative radii": '<path d="M10 50A-30 20 0 0 1 60 60"/>',
    "on from a close": '<path d="M20 20 60 20 60 60z"/><path d="M9 9"/>',
    "rounded rectangle": '<rect x="10%" y="5mm" width="5em" height="30pt" ry="30"/>',
    "circle in percent": '<svg viewBox="0 0 200 100"><circle cx="50%" cy="50%" r="20%"/></svg>',
    "lines": '<line x1="9" y1="9" x2="50" y2="20"/><polyline points="70,80 90,40 50,20"/>',
    "transforms": f'<a transform="translate(30,5)scale(.5 .7)"><path {HOOK} transform="rotate(20,50 50) '
    'skewY(10), matrix(1 .1 -.2 1 3 4)"/></a>',
    "origin": f'<path {HOOK} transform="scale(.5 -.8)" transform-origin="center"/>',
    "use": f'<defs><path id="a" {HOOK}/><use id="b" href="#a" x="20"/></defs>'
    '<use xlink:href="#b" y="30" transform="scale(.7)"/>',
    "use inherits": f'<defs><path id="a" {HOOK}/></defs><use href="#a"/><use href="#a" x="9" stroke="none"/>',
    "symbol": f'<symbol id="s" viewBox="10 0 80 100" preserveAspectRatio="xMaxYMin"><path {HOOK}/></symbol>'
    '<use href="#s" x="5" y="20" width="90" height="60"/>',
    "slice": '<svg x="9" width="80" height="40" viewBox="0 0 100 100" overflow="visible" '
    f'preserveAspectRatio="xMidYMin slice"><path {HOOK}/></svg>',
    "classes": "<style>/* a */ .a,.b{stroke:none} g > .b{stroke:#000} #c{display:none!important}</style>"
    f'<g><path class="x b" {HOOK}/></g><path class="b" stroke="red" {DECOY}/>'
    f'<path id="c" style="display:inline" {DECOY}/>',
    "invisible": f'<path {HOOK}/><g opacity="0"><path {DECOY}/></g><path stroke-width="0" {DECOY}/>'
    f'<path stroke="transparent" {DECOY}/><path stroke="rgba(0,0,0,0)" {DECOY}/>'
    f'<path style="stroke-opacity:0" {DECOY}/><marker><path {DECOY}/></marker>',
    "visible in hidden": f'<g visibility="hidden"><path {DECOY}/><path visibility="visible" {HOOK}/></g>',
    "Illustrator": '<switch><foreignObject requiredExtensions="http://ns.adobe.com/AdobeIllustrator/10.0/"/>'
    f'<path systemLanguage="fr" {DECOY}/><g><path {HOOK}/></g></switch>',
    "Inkscape": '<s:namedview xmlns:s="s"/><metadata><title/></metadata>'
    f'<g style="display:none"><path {DECOY}/></g><path style="fill:none;stroke:#000;marker:none" {HOOK}/>',
    "Figma": f'<g clip-path="url(#c)"><path {HOOK}/></g>'
    '<defs><clipPath id="c"><rect width="100" height="100" fill="white"/></clipPath></defs>',
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", BODIES)
def test_the_line_lies_on_the_ink(tmp_path, name):
    text = (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" fill="none" '
        f'stroke="black" stroke-width=".5" viewBox="0 0 100 100" width="{100 * ZOOM}" height="{100 * ZOOM}">'
        f"{BODIES[name]}</svg>"
    )
    (tmp_path / "a.svg").write_text(text)
    line = read_outline(tmp_path / "a.svg") * [1, -1]
    dense = np.linspace(line[:-1], line[1:], 400).reshape(-1, 2)
    picture = resvg.svg_to_bytes(svg_string=text, dpi=96, font_size=16, skip_system_fonts=True)
    ink = np.argwhere(np.array(Image.open(io.BytesIO(picture)))[..., 3].T > 40) + 0.5
    assert KDTree(ink).query(dense)[0].max() < 3
    assert KDTree(dense).query(ink)[0].max() < 3
