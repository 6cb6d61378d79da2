"""What builds the manual: its reference, its pictures, and the runner of its code blocks."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
REFERENCE = DOCS / "reference"


def written_pages() -> list[Path]:
    """The README, and every page of the manual that is not generated."""
    return [ROOT / "README.md", *sorted(page for page in DOCS.rglob("*.md") if page.parent != REFERENCE)]
