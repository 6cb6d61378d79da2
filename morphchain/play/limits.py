"""The numbers that the browser may change, and their bounds.

The page builds its sliders from these, but a browser can send any value. So the session applies the bounds.
"""

import math
from dataclasses import dataclass
from typing import Any

from morphchain.engine.changes import FIXED_PARAMETERS
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import DEFAULT_HARDWARE, MAX_TILT, PARAMETERS, Hardware, expand_bundled_name
from morphchain.models.scaling import natural_scales, relative_scales

MAX_BEND = math.radians(110)
"""The usual limit of a held hinge. Beyond 120°, the pucks on its two sides may touch."""

_SLIDER_STEPS = 200  # at least
_STEPS_PER_CYCLE = 20  # the fewest time steps that still trace a drive's waveform
_WALKING_SPEED = 0.1  # m/s on the default robot; all speeds are shown in the unit that suits it
_PREFIXES = {"µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}

_SYMBOLS = {"k_e": "Skeleton", "tau_max": "Motor limit"}  # the other names can be read as they are
# A slider reaches this multiple of a parameter's default, or of a flaw's typical size, whichever is more.
_OVER_DEFAULT = 4
_OVER_TYPICAL = 10


def bounded(value: object, low: float, high: float) -> float:
    """The nearest number to `value` from `low` to `high`. Raises `InputError` unless it is finite."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError("that is not a finite number, so nothing was changed")
    return float(min(max(value, low), high))


def readable_unit(unit: str, largest: float) -> tuple[str, float]:
    """An SI `unit` with the prefix in which `largest` is over 1 and at most 1000, and that unit's size."""
    if unit == "1":
        return "", 1.0
    base, size = ("g", 1e-3) if unit == "kg" else (unit, 1.0)
    fitting = [prefix for prefix, factor in _PREFIXES.items() if factor * size < largest * (1 - 1e-9)]
    prefix = fitting[-1] if fitting else "µ"
    return prefix + base, _PREFIXES[prefix] * size


@dataclass(frozen=True)
class Limit:
    """One number that may be changed, from `low` to `high` in SI units.

    The page shows it in `unit`, one of which is `size` SI units.
    """

    label: str
    hint: str
    low: float
    high: float
    unit: str
    size: float

    @classmethod
    def of(cls, label: str, hint: str, low: float, high: float, unit: str) -> "Limit":
        """A limit in the SI `unit`, shown with a prefix, or in degrees for an angle."""
        shown = ("°", math.radians(1)) if unit == "rad" else readable_unit(unit, high)
        return cls(label, hint, low, high, *shown)

    def apply(self, value: object) -> float:
        """`value`, in SI units, brought within the bounds."""
        return bounded(value, self.low, self.high)

    @property
    def _step_exponent(self) -> int:
        return math.floor(math.log10((self.high - self.low) / self.size / _SLIDER_STEPS))

    @property
    def step(self) -> float:
        """A round step for its slider, in the unit that is shown."""
        return 10.0**self._step_exponent

    @property
    def digits(self) -> int:
        """The decimals of the `step`."""
        return max(0, -self._step_exponent)

    @property
    def ends(self) -> tuple[float, float]:
        """The ends of its slider, in the unit that is shown."""
        return round(self.low / self.size, self.digits) + 0.0, round(self.high / self.size, self.digits) + 0.0

    def check_shown(self, entered: float, present: float) -> None:
        """Raise if a number was `entered` beyond the `ends`, and name the `present` one, in the same unit."""
        low, high = self.ends
        if not low <= entered <= high:
            unit = self.unit if self.unit in ("", "°") else f" {self.unit}"
            raise InputError(
                f"{self.label} goes from {low:g} to {high:g}{unit}, and is now {present:g}{unit}"
            )


def _bounds(name: str) -> dict[str, float]:
    """Those of "ge", "gt" and "le" that the table of hardware gives a parameter."""
    entries = Hardware.model_fields[name].metadata
    return {key: getattr(each, key) for each in entries for key in ("ge", "gt", "le") if hasattr(each, key)}


def _label(name: str) -> str:
    for symbol, words in _SYMBOLS.items():
        name = name.replace(symbol, words)
    return name.replace("_", " ").capitalize()


def _usual_end(name: str, realistic: Any) -> float:
    """The end of a parameter's slider on the default robot. With no size to go by, it is the robot's unit."""
    parameter = PARAMETERS[name]
    default = getattr(DEFAULT_HARDWARE, name)
    typical = max(parameter.typical, parameter.excess, parameter.scatter, realistic.get(name, 0))
    end = max(_OVER_DEFAULT * default, _OVER_TYPICAL * typical)
    return end or natural_scales(DEFAULT_HARDWARE).of(parameter.dimension)


def hardware_limits(hardware: Hardware) -> dict[str, Limit]:
    """By name, the parameters that can change in mid-run. Their ranges suit the robot, and hold its own.

    `puck_inertia` is left out, since it follows the puck's mass.
    """
    scales = relative_scales(hardware)
    realistic = expand_bundled_name("realistic")
    limits = {}
    for name, parameter in PARAMETERS.items():
        if name in (*FIXED_PARAMETERS, "puck_inertia"):
            continue
        own = getattr(hardware, name)
        bounds = _bounds(name)
        high = max(_usual_end(name, realistic) * scales.of(parameter.dimension), 2 * own)
        if name == "tilt":
            high = min(max(math.radians(10), 2 * own), MAX_TILT)
        low = 0.0 if bounds.get("ge") == 0 else max(own / _OVER_DEFAULT, bounds.get("ge", 0))
        label = _label(name)
        hint = f"{name}: {parameter.meaning}."
        limits[name] = Limit.of(label, hint, low, min(high, bounds.get("le", high)), parameter.dimension.unit)
    return limits


def drive_limits(drive: Drive, hardware: Hardware) -> dict[str, Limit]:
    """By name, the numbers of a drive that may be changed."""
    scales = relative_scales(hardware)
    strongest = max(0.1 * scales.torque, 2 * drive.amplitude)
    fastest = min(max(3 / scales.time, 2 * drive.frequency), 1 / (_STEPS_PER_CYCLE * hardware.timestep))
    fastest = max(fastest, drive.frequency)
    slowest = min(0.05 / scales.time, drive.frequency / 2)
    offset = max(0.03 * scales.torque, 2 * abs(drive.offset))
    return {
        "amplitude": Limit.of(
            "Amplitude", "The size of the driving torque. 0 is off.", 0.0, strongest, "N·m"
        ),
        "frequency": Limit.of("Frequency", "Cycles of the drive in a second.", slowest, fastest, "Hz"),
        "offset": Limit.of("Offset", "A constant torque on each driven unit.", -offset, offset, "N·m"),
    }


def throw_limits(hardware: Hardware) -> dict[str, Limit]:
    """By name, the numbers of a throw."""
    speed = relative_scales(hardware).speed
    unit = readable_unit("m/s", _WALKING_SPEED * speed)
    return {
        "speed": Limit("Speed", "The speed of the thrown puck.", 0.05 * speed, 1.5 * speed, *unit),
        "aim": Limit.of("Aim", "From the robot's left end (−1) to its right end (1).", -1.0, 1.0, "1"),
    }


def hold_limit(chain: Chain) -> Limit:
    """The angles at which a hinge can be held: up to `MAX_BEND`, or to the sharpest input of a shape."""
    inputs = [
        abs(angle) for shape in (chain.task.targets if chain.task else ()) for angle in shape.inputs.values()
    ]
    largest = math.radians(math.ceil(round(math.degrees(max([MAX_BEND, *inputs])), 6)))
    return Limit.of("Angle", "The chosen unit's angle. Enter one to hold it there.", -largest, largest, "rad")
