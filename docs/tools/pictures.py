"""Run every block of the manual, slow ones too, and keep the pictures that they draw.

    python -m docs.tools.pictures [PAGE ...]

A page that shows images/NAME.png has a block that writes NAME.png, so readers get the picture that they see.
The README only borrows pictures from those pages.
"""

import contextlib
import re
import sys
import tempfile
import time
from pathlib import Path

import matplotlib
from PIL import Image, ImageOps

from docs.tools import DOCS, written_pages
from docs.tools.anatomy import draw_anatomy
from docs.tools.blocks import run_page

_WIDEST = 1100  # pixels
_MARGIN = 10
_COLOURS = 96


def _keep(picture: Path) -> None:
    """Store a small copy in docs/images."""
    image = Image.open(picture).convert("RGB")
    image.thumbnail((_WIDEST, _WIDEST), Image.Resampling.LANCZOS)
    image = ImageOps.expand(image, _MARGIN, "white")
    few = image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    few.save(DOCS / "images" / picture.name, optimize=True)


def illustrate(page: Path) -> None:
    """Run `page` in a scratch folder, and keep the pictures that it shows."""
    shown = re.findall(r"\((?:\.\./)?images/([\w-]+\.png)\)", page.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_page(page, slow=True)
        if "anatomy.png" in shown:
            draw_anatomy("anatomy.png")
        for name in shown:
            _keep(Path(name))


def main() -> None:
    matplotlib.use("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or written_pages():
        print(f"\n== {page.name} ==", flush=True)
        start = time.monotonic()
        illustrate(page)
        print(f"== {page.name} took {time.monotonic() - start:.0f} s ==", flush=True)


if __name__ == "__main__":
    main()
