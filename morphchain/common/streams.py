"""Standard streams that take any text, whatever console the program was given, or none."""

import codecs
import io
import os
import sys
import unicodedata

_SPELLINGS = {
    "°": " deg", "·": "*", "×": "x", "−": "-", "–": "-", "—": "-", "±": "+/-", "²": "^2", "³": "^3",
    "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "←": "<-", "✗": "x", "✓": "v", "µ": "u", "’": "'",
}  # fmt: skip


def _spell(character: str) -> str:
    """The nearest ASCII: a usual spelling, the name of a Greek letter, the bare letter, or an escape."""
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        return name.split(" LETTER ")[1].split()[0].lower()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (bare or character.encode("ascii", "backslashreplace")).decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


def open_missing_streams() -> None:
    """Point a closed stdin, stdout or stderr at the null device.

    Otherwise the next file to be opened would take its number, and receive what C code prints.
    """
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # A new file gets the lowest free number, which is this one.
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115


def prepare_console() -> None:
    """Make printing safe: a character that the console's encoding lacks is spelt in ASCII."""
    open_missing_streams()
    codecs.register_error("morphchain.spell", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="morphchain.spell")
