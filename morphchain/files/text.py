"""The one place where users' files are read and decoded."""

import codecs
import os
from pathlib import Path

from morphchain.errors import InputError
from morphchain.files.input_guard import note_input

PathLike = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def read_bytes(path: PathLike) -> bytes:
    """The file's content, up to `MAX_BYTES`."""
    note_input(Path(path))
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); give a readable file") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB; give a smaller file")
    return data


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # UTF-16 without a mark: in mostly ASCII text every other byte is zero.
    head = data[:400]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return name
    return "utf-8"


def read_text(path: PathLike, *, legacy: bool = False) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with any byte-order mark dropped and line ends made `\\n`.

    With `legacy`, other bytes are read as Windows-1252: safe for numbers and units, a guess for names.
    """
    data = read_bytes(path)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if not legacy:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}: line {line}: byte 0x{data[error.start]:02x} is not UTF-8 or UTF-16 text; "
                "save the file as UTF-8"
            ) from None
        # Byte by byte, since an edit in Windows-1252 may have gone into a UTF-8 file.
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """A user's text on one line, with no control characters."""
    return "".join(character if character.isprintable() else " " for character in text)
