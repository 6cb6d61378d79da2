"""Angles as people write them: `0.785`, `"45 deg"`, `"45°"`, `"pi/4"`."""

import math
import re

from morphchain.errors import InputError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_ANGLE = re.compile(
    rf"(?P<sign>[+-]?)(?P<factor>{_NUMBER})?(?P<pi>\*?(?:pi|π))?(?:/(?P<divisor>{_NUMBER}))?"
    r"(?P<unit>°|º|deg(?:ree)?s?|rad(?:ian)?s?)?"
)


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
