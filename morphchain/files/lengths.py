"""Lengths as people write them: `0.03`, `"3 cm"`, `"30mm"`."""

import re

from morphchain.errors import InputError
from morphchain.files.tables.units import size

_LENGTH = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([^\W\d]*)")


def parse_length(value: object) -> float:
    """Metres. A bare number is metres."""
    match = _LENGTH.fullmatch(str(value).strip().lower().replace("−", "-"))
    metres = size(match[2] or "m", "length") if match else None
    if not match or not metres:
        raise InputError(f'{value!r:.40} is not a length; write a number in m, or text such as "3cm"')
    return float(match[1]) * metres
