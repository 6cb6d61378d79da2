"""An entry of its own in the site's search for each flag, key and parameter in the reference's tables.

Zensical indexes whole sections, so a name that stands once in a long table would rank under every page that
mentions it.
"""

import html
import json
import re
from pathlib import Path
from typing import Any

PAGES = ("commands", "hardware", "tasks", "ground", "files")
"""The pages of the reference whose tables are indexed. That of Python repeats the flags as arguments."""

_HEADING_OR_ROW = re.compile(
    r'<h[1-3] id="(?P<anchor>[^"]+)">(?P<heading>.*?)<a class="headerlink"'
    r"|<tr>(?P<cells>\s*<td><code>(?P<name>[^<]+)</code></td>(?P<meaning>.*?))(?=</tr>)",
    re.DOTALL,
)
_PLACEHOLDER = re.compile(r" (?!-)\S+$")  # the N of "--cycles N"


def _summary(cells: str) -> str:
    return " · ".join(filter(None, re.findall(r"<td>(.*?)</td>", cells, re.DOTALL)))


def _anchor_rows(page: Path, site: Path) -> list[dict[str, Any]]:
    """Give each row of the `page` that begins with a name an anchor, and return their entries."""
    entries = []
    section: dict[str, str] = {}

    def anchored(match: re.Match[str]) -> str:
        if match["anchor"]:
            section.update(match.groupdict())
            return match[0]
        name = _PLACEHOLDER.sub("", match["name"])
        words = re.findall(r"\w+", html.unescape(name))
        anchor = f"{section['anchor']}--{'-'.join(words)}"
        entries.append(
            {
                "location": f"{page.relative_to(site).as_posix()}#{anchor}",
                "level": 3,
                "title": name,
                "text": f"<p>{_summary(match['meaning'])}</p>",
                "path": ["Reference", page.stem.capitalize(), re.sub(r"<.*?>", "", section["heading"])],
                "tags": [],
            }
        )
        return f'<tr id="{anchor}">{match["cells"]}'

    page.write_text(_HEADING_OR_ROW.sub(anchored, page.read_text(encoding="utf-8")), encoding="utf-8")
    return entries


def index_names(site: Path) -> None:
    """Add the entries to the built `site`: to the index that is served, and to the one read from disk."""
    index = json.loads((site / "search.json").read_text(encoding="utf-8"))
    rows = [entry for name in PAGES for entry in _anchor_rows(site / "reference" / f"{name}.html", site)]
    index["items"] = rows + index["items"]
    text = json.dumps(index, separators=(",", ":"))
    (site / "search.json").write_text(text, encoding="utf-8")
    (site / "search.js").write_text(f"var __index = {text};", encoding="utf-8")
