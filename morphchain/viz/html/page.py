"""A self-contained HTML page: no scripts, no requests, and every text escaped unless it is `Html`."""

import html
from collections.abc import Iterable, Sequence

from morphchain.files.output import write_text
from morphchain.files.text import PathLike, printable

PAGE_SUFFIXES = (".html", ".htm")

_STYLE = """
:root { color-scheme: light dark; --ink: #1c2127; --soft: #5c6670; --line: #d9dee3; --paper: #fff;
  --good: #00704f; --bad: #b84500; --main: #0072b2; --ghost: #c4cbd2 }
@media (prefers-color-scheme: dark) { :root { --ink: #e8ebee; --soft: #a0aab4; --line: #363d45;
  --paper: #15191d; --good: #3ecf9f; --bad: #ff9552; --main: #56b4e9; --ghost: #505a64 } }
body { margin: 0 auto; padding: 1.5rem 1rem 3rem; max-width: 70rem; color: var(--ink);
  background: var(--paper); font: 16px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { font-size: 1.9rem; line-height: 1.2; margin: 0 0 .4rem }
h2 { font-size: 1.3rem; margin: 0 0 .4rem }
p, ul { margin: .4rem 0 }
ul { padding-left: 1.2rem }
section { border-top: 1px solid var(--line); margin-top: 1.5rem; padding-top: 1.2rem }
.good { color: var(--good) } .bad { color: var(--bad) } .main { color: var(--main) }
.soft, figcaption { color: var(--soft) } .ghost { color: var(--ghost) }
.figures { display: grid; gap: 1.2rem; grid-template-columns: repeat(auto-fill, minmax(15rem, 1fr)) }
figure { margin: .8rem 0 } figcaption { font-size: .85rem } figcaption b { color: var(--ink) }
svg { display: block; width: 100%; max-width: 26rem } svg text { fill: var(--soft); font-size: 11px }
summary { cursor: pointer; margin: .5rem 0; font-weight: 600 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums;
  overflow-wrap: normal }
th, td { text-align: left; padding: .25rem .9rem .25rem 0; border-bottom: 1px solid var(--line) }
"""


class Html(str):
    """Markup that is already safe."""


def _safe(content: object) -> str:
    if isinstance(content, Html):
        return content
    return html.escape(printable(str(content)))


def tag(name: str, *content: object, **attributes: object) -> Html:
    """An element. In an attribute's name a trailing `_` is dropped, and any other stands for `-`."""
    settings = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_safe(value)}"' for key, value in attributes.items()
    )
    return Html(f"<{name}{settings}>{''.join(map(_safe, content))}</{name}>")


def bullets(items: Iterable[object]) -> Html:
    """A list."""
    return tag("ul", *(tag("li", item) for item in items))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """A table, which scrolls sideways by itself on a narrow screen."""
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    head = tag("tr", *(tag("th", name) for name in header))
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="scroll")


def write_page(path: PathLike, title: str, *body: Html) -> None:
    """Write the page atomically."""
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; """
        """style-src 'unsafe-inline'">\n"""
        f"{tag('title', title)}\n<style>{_STYLE}</style>"
    )
    content = "\n".join(map(_safe, body))
    write_text(
        path,
        f'<!doctype html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n{content}\n</body>\n</html>\n',
    )
