"""Angles and lengths as people write them: `0.785`, `"45 deg"`, `"pi/4"`, `0.03`, `"3 cm"`."""

import math
import re

from morphchain.errors import InputError
from morphchain.files.units import size

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_ANGLE = re.compile(
    rf"(?P<sign>[+-]?)(?P<factor>{_NUMBER})?(?P<pi>\*?(?:pi|π))?(?:/(?P<divisor>{_NUMBER}))?"
    r"(?P<unit>°|º|deg(?:ree)?s?|rad(?:ian)?s?)?"
)
_LENGTH = re.compile(rf"([+-]?{_NUMBER})\s*([^\W\d]*)")


def parse_angle(value: object, limit: float = math.pi) -> float:
    """An angle in rad, of at most `limit` in size.

    A bare number is in radians. One over the limit was probably in degrees.
    """
    advice = 'write a number in radians, or text such as "45 deg" or "pi/4"'
    if isinstance(value, bool):
        raise InputError(f"{value} is not an angle; {advice}")
    text = re.sub(r"(?<![\d\s])\s+|\s+(?![\d\s])", "", str(value).lower().replace("−", "-"))
    match = _ANGLE.fullmatch(text)
    if not match or not (match["factor"] or match["pi"]) or float(match["divisor"] or 1) == 0:
        raise InputError(f"{value!r} is not an angle; {advice}")
    angle = float(match["sign"] + (match["factor"] or "1")) / float(match["divisor"] or 1)
    if match["pi"]:
        angle *= math.pi
    if match["unit"] and not match["unit"].startswith("rad"):
        angle = math.radians(angle)
    if abs(angle) <= limit:
        return angle
    if not match["unit"] and not match["pi"]:
        raise InputError(f'{value} looks like degrees, but a bare number is radians; write "{value} deg"')
    raise InputError(f"{value!r} is too large; keep it within ±{math.degrees(limit):.0f}°")


def parse_length(value: object) -> float:
    """A length in m. A bare number is in metres."""
    match = _LENGTH.fullmatch(str(value).strip().lower().replace("−", "-"))
    metres = size(match[2] or "m", "length") if match else None
    if not match or not metres:
        raise InputError(f'{value!r:.40} is not a length; write a number in m, or text such as "3cm"')
    return float(match[1]) * metres
