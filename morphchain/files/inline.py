"""Pictures, films and replays that were written to a file, shown inline in a notebook."""

import base64
import html
from dataclasses import dataclass
from pathlib import Path

from morphchain.common.reprs import brief

MAX_INLINE_BYTES = 25_000_000
"""A larger file is only named, since a notebook stores a copy of all that it shows."""

_IMAGE_TYPES = {".png": "image/png", ".gif": "image/gif", ".svg": "image/svg+xml"}


def _can_inline(path: Path) -> bool:
    return path.is_file() and path.stat().st_size <= MAX_INLINE_BYTES


def inline_html(path: Path) -> str | None:
    """HTML that holds the file itself. None, for a PDF or a file that is gone or large, shows the repr."""
    if not _can_inline(path):
        return None
    suffix = path.suffix.lower()
    if suffix == ".html":
        page = html.escape(path.read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{page}" style="width: 100%; height: 480px; border: 0"></iframe>'
    content = base64.b64encode(path.read_bytes()).decode("ascii")
    if suffix == ".mp4":
        return f'<video controls loop style="max-width: 100%" src="data:video/mp4;base64,{content}"></video>'
    if suffix in _IMAGE_TYPES:
        source = f"data:{_IMAGE_TYPES[suffix]};base64,{content}"
        return f'<img alt="{html.escape(path.name)}" style="max-width: 100%" src="{source}">'
    return None


@brief()
@dataclass(frozen=True)
class Still:
    """A picture that was written. A notebook shows a PNG or an SVG inline."""

    path: Path
    times: tuple[float, ...]
    """The times that it shows, in s."""
    size: tuple[int, int]
    """Its width and height in pixels."""

    def _repr_html_(self) -> str | None:
        return inline_html(self.path)

    # A notebook's export to LaTeX drops HTML, and takes one of these.
    def _repr_png_(self) -> bytes | None:
        return self._content(".png")

    def _repr_pdf_(self) -> bytes | None:
        return self._content(".pdf")

    def _repr_svg_(self) -> str | None:
        content = self._content(".svg")
        return content.decode() if content else None

    def _content(self, suffix: str) -> bytes | None:
        is_shown = self.path.suffix.lower() == suffix and _can_inline(self.path)
        return self.path.read_bytes() if is_shown else None
