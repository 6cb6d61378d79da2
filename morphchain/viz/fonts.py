"""Fonts for users' text, which may be in any script."""

import functools
import unicodedata
import warnings

FAMILY = "DejaVu Sans"
"""The font of all our own text. It comes with matplotlib, and has Greek, Cyrillic and arrows."""


@functools.cache
def _characters(path: str) -> frozenset[int]:
    """The code points that the font file at `path` can draw."""
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError, ValueError):
        return frozenset()
    return frozenset(font.get_charmap()) if font.scalable else frozenset()


@functools.cache
def _installed() -> list[str]:
    """The machine's font files, the plainest first. matplotlib's own list misses fonts that are newer."""
    from matplotlib.font_manager import findSystemFonts

    return sorted(findSystemFonts(), key=lambda path: ("Sans" not in path, "Regular" not in path, path))


@functools.cache
def _family_with(character: str) -> str | None:
    """The name of an installed font that has `character`, which matplotlib knows from then on."""
    from matplotlib.font_manager import findfont, fontManager, get_font

    if ord(character) in _characters(str(findfont(FAMILY))):
        return FAMILY
    for path in _installed():
        if ord(character) in _characters(path):
            try:
                fontManager.addfont(path)
            except (RuntimeError, NotImplementedError):  # colour emoji, which matplotlib cannot draw
                continue
            return str(get_font(path).family_name)
    return None


def families_for(text: str) -> list[str]:
    """`FAMILY`, and then the fonts that the rest of `text` needs. Warns of characters that no font has."""
    visible = [
        character for character in dict.fromkeys(text) if unicodedata.category(character)[0] not in "CZ"
    ]
    found = {character: _family_with(character) for character in visible if not character.isascii()}
    if missing := [character for character, family in found.items() if family is None]:
        warnings.warn(
            f"no installed font can draw {' '.join(missing[:8])}, so boxes stand in the picture; "
            "install a font that can, such as one of the Noto fonts, or change the name",
            stacklevel=2,
        )
    return list(dict.fromkeys([FAMILY, *filter(None, found.values())]))
