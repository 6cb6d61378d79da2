"""The CSS cascade: each element's properties, from its attributes, the style sheets and its parent."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2
from tinycss2.color4 import parse_color

from morphchain.errors import InputError

Style = dict[str, str]

MAX_STYLE = 100_000
MARKERS = ("marker", "marker-start", "marker-mid", "marker-end")

_INHERITED = {"fill", "fill-opacity", "stroke", "stroke-opacity", "stroke-width", "color", "visibility"}
_INHERITED |= {"font-size", *MARKERS}
_EMBEDDED = re.compile(r"base64,[\w+/=\s]*")
_SCREEN = re.compile(r"(only )?(all|screen)?")
_ELSEWHERE = re.compile(r"print|\(prefers-color-scheme: ?dark\)")


def _declarations(source: Any) -> list[tuple[bool, str, str]]:
    """Each declaration's importance, name and value."""
    found = []
    for item in tinycss2.parse_blocks_contents(source):
        if item.type == "declaration":
            value = tinycss2.serialize(token for token in item.value if token.type != "comment")
            found.append((item.important, item.lower_name, value.strip()))
    return found


def _screen_rules(rules: list[Any], notes: list[str]) -> Iterator[Any]:
    """The rules that hold on any screen."""
    for rule in rules:
        if rule.type == "qualified-rule":
            yield rule
        elif rule.type == "at-rule" and rule.lower_at_keyword not in ("font-face", "charset", "namespace"):
            condition = tinycss2.serialize(rule.prelude).strip().lower()
            if rule.lower_at_keyword == "media" and _SCREEN.fullmatch(condition):
                yield from _screen_rules(tinycss2.parse_rule_list(rule.content or []), notes)
            elif not _ELSEWHERE.fullmatch(condition):
                notes.append(f"passed over the style rule @{rule.lower_at_keyword} {condition[:40]}")


def _matcher(root: Element, notes: list[str]) -> Any:
    sheets = [_EMBEDDED.sub("", "".join(sheet.itertext())) for sheet in root.iter("style")]
    if sum(map(len, sheets)) > MAX_STYLE:
        raise InputError(f"has over {MAX_STYLE:,} characters of style sheets; save it as a plain SVG")
    matcher = cssselect2.Matcher()
    for sheet in sheets:
        for rule in _screen_rules(tinycss2.parse_stylesheet(sheet), notes):
            try:
                selectors = cssselect2.compile_selector_list(rule.prelude)
            except cssselect2.SelectorError:
                notes.append(f"passed over the style rule {tinycss2.serialize(rule.prelude).strip()[:40]}")
                continue
            declarations = _declarations(rule.content)
            for selector in selectors:
                matcher.add_selector(selector, declarations)
    return matcher


def own_styles(root: Element, notes: list[str]) -> dict[Element, Style]:
    """Each element's attributes, overridden by the style sheets and then by its `style`."""
    matcher = _matcher(root, notes)
    styles = {}
    for node in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
        element = node.etree_element
        declared = [item for *_, pseudo, items in matcher.match(node) if not pseudo for item in items]
        declared += _declarations(_EMBEDDED.sub("", element.get("style", "")))
        declared.sort(key=lambda item: item[0])  # stable, so `!important` comes last and wins
        style = {name: value.strip() for name, value in element.attrib.items() if name != "style"}
        styles[element] = style | {name: value for _, name, value in declared}
    return styles


def inherit(own: Style, parent: Style) -> Style:
    """An element's properties, under a parent whose own are `parent`."""
    style = {name: value for name, value in parent.items() if name in _INHERITED or name.startswith("--")}
    for name, value in own.items():
        if variable := re.fullmatch(r"var\(\s*(--[\w-]+)\s*(?:,(.*))?\)", value):
            value = own.get(variable[1]) or parent.get(variable[1]) or (variable[2] or "").strip()
        if value.lower() == "inherit" and name in parent:
            style[name] = parent[name]
        elif value.lower() == "initial":
            style.pop(name, None)
        elif value.lower() not in ("", "inherit", "unset"):
            style[name] = value
    return style


def keyword(style: Style, name: str, default: str = "none") -> str:
    """A property whose value is a word, in lower case."""
    return style.get(name, default).lower()


def is_zero(style: Style, name: str) -> bool:
    """Whether an opacity or a width is given as zero, in any unit."""
    return bool(re.fullmatch(r"[+-]?(0+\.?0*|\.0+)[a-z%]*", keyword(style, name)))


def paints(style: Style, kind: str) -> bool:
    """Whether the "fill" or the "stroke" leaves a mark."""
    paint = keyword(style, kind, "black" if kind == "fill" else "none")
    if paint == "currentcolor":
        paint = keyword(style, "color", "black")
    clear = getattr(parse_color(paint), "alpha", 1) == 0
    return not (
        paint == "none" or clear or is_zero(style, f"{kind}-opacity") or is_zero(style, f"{kind}-width")
    )
