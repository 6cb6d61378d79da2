"""Units of measure, as people spell them in tables."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal

from morphchain.errors import InputError

Quantity = Literal["time", "angle", "length", "torque", "stiffness"]

_GRAVITY = 9.80665  # m/s², which defines the kilogram-force and the pound-force
_POUND = 0.45359237 * _GRAVITY

# Each key matches a `spelling`, and each value is the unit's size in SI.
_TIMES = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis|millisec(ond)?s?": 1e-3,
    "us|usecs?|micros|microsec(ond)?s?": 1e-6,
    "ns|nsecs?|nanos|nanosec(ond)?s?": 1e-9,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
}
_ANGLES = {
    "rads?|radians?": 1.0,
    "mrads?|milliradians?": 1e-3,
    "urads?|microradians?": 1e-6,
    "°|degs?|degrees?": math.pi / 180,
    "cdeg|centidegrees?": math.pi / 180e2,
    "mdeg|millidegrees?": math.pi / 180e3,
    "arcmin": math.pi / 180 / 60,
    "arcsec": math.pi / 180 / 3600,
    "revs?|revolutions?|turns?": math.tau,
}
_LENGTHS = {
    "m|met(er|re)s?": 1.0,
    "km": 1e3,
    "dm": 0.1,
    "cm|centimet(er|re)s?": 1e-2,
    "mm|millimet(er|re)s?": 1e-3,
    "um|microns?|micromet(er|re)s?": 1e-6,
    "in|inch|inches": 0.0254,
    "ft|foot|feet": 0.3048,
}
# Data sheets of motors write kg·cm and oz·in for the weights of those masses.
_FORCES = {
    "n|newtons?": 1.0,
    "kn": 1e3,
    "cn": 1e-2,
    "m ?n|millinewtons?": 1e-3,
    "un|micronewtons?": 1e-6,
    "dyne?": 1e-5,
    "kgf?": _GRAVITY,
    "gf?": 1e-3 * _GRAVITY,
    "lb[fs]?": _POUND,
    "ozf?": _POUND / 16,
}
_TORQUES = {
    f"({force}) ?({arm})": newtons * metres
    for force, newtons in _FORCES.items()
    for arm, metres in _LENGTHS.items()
} | {"in ?lb[fs]?": 0.0254 * _POUND, "ft ?lb[fs]?": 0.3048 * _POUND, "in ?ozf?": 0.0254 * _POUND / 16}
_SIZES = {"time": _TIMES, "angle": _ANGLES, "length": _LENGTHS, "torque": _TORQUES}

_ANGLE = "|".join(_ANGLES)
_PER_ANGLE = re.compile(rf"(?P<torque>.+?)( per | )(?P<angle>{_ANGLE})( 1)?")
_RATE = re.compile(rf"({_ANGLE}|{'|'.join(_LENGTHS)})( per | )({'|'.join(_TIMES)})( ?[12])?|rpm|dps|hz")
# Only the user's own calibration could convert these.
_UNCALIBRATED = re.compile(
    r"m?v|(milli)?volts?|ma|amps?|n|n per m?m|counts?|cnts?|ticks?|steps|samples?|frames?|sequence|"
    r"px|pixels?|%|percent|pct|pwm|adc|lsb|raw|a ?u|grad|gon"
)
_EXAMPLES = {
    "time": "s, ms, us or ns",
    "angle": "rad, mrad or deg",
    "length": "m, cm, mm or in",
    "torque": "N·m, mN·m or N·cm",
    "stiffness": "N·m/rad, mN·m/rad or N·m/deg",
}


@lru_cache(maxsize=1024)
def spelling(unit: str) -> str:
    """`unit` in lower case, with single spaces between its parts: `mN·m/rad` is `mn m per rad`."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit)).lower()
    text = text.replace("μ", "u").replace("/", " per ")
    return " ".join(re.findall(r"[^\W_]+|[°%]", text))


@lru_cache(maxsize=1024)
def size(unit: str, quantity: Quantity) -> float | None:
    """One `unit` in SI, or None if it is no known unit of that `quantity`."""
    text = spelling(unit)
    if quantity != "stiffness":
        return next((value for names, value in _SIZES[quantity].items() if re.fullmatch(names, text)), None)
    match = _PER_ANGLE.fullmatch(text)
    if not match:
        return size(text, "torque")  # the radian is often left out
    torque = size(match["torque"], "torque")
    angle = size(match["angle"], "angle")
    return torque / angle if torque and angle else None


def is_physical(unit: str) -> bool:
    """Whether `unit` is known to measure one of the quantities, or a speed."""
    quantities: tuple[Quantity, ...] = ("time", "angle", "length", "stiffness")
    return any(size(unit, quantity) for quantity in quantities) or bool(_RATE.fullmatch(spelling(unit)))


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """Whether `text` is a unit at all, even one such as volts that cannot be converted."""
    return len(text) < 40 and (is_physical(text) or bool(_UNCALIBRATED.fullmatch(spelling(text))))


def required_size(unit: str, quantity: Quantity) -> float:
    """One `unit` in SI. A unit that cannot be converted is refused."""
    if value := size(unit, quantity):
        return value
    raise InputError(f"'{unit:.40}' is no known unit of {quantity}; give the values in {_EXAMPLES[quantity]}")
