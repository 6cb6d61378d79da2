"""The numbers that the browser may change, and their bounds.

The page builds its sliders from these, but a browser can send any value. So the session applies the bounds.
"""

import math
from dataclasses import dataclass

from morphchain.errors import InputError
from morphchain.models.drive import Drive
from morphchain.models.hardware import MAX_TILT, PARAMETERS, Hardware
from morphchain.models.scaling import relative_scales

MAX_BEND = math.radians(110)
"""The largest angle at which a hinge can be held. Beyond 120°, the pucks on its two sides may touch."""

_SLIDER_STEPS = 200  # at least
_STEPS_PER_CYCLE = 20  # the fewest time steps that still trace a drive's waveform
_WALKING_SPEED = 0.1  # m/s on the default robot; all speeds are shown in the unit that suits it
_PREFIXES = {"µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}

# A label, a hint, and the end of the slider on the default robot, in SI units.
_HARDWARE = {
    "tau_max": ("Motor limit", "The largest torque of a motor. At 0 the chain is passive.", 0.05),
    "k_e": ("Skeleton", "The stiffness of the spring in each hinge.", 0.05),
    "hinge_damping": ("Damping", "The viscous damping in each hinge.", 0.03),
    "hinge_friction": ("Hinge friction", "The dry friction in each hinge.", 0.002),
    "puck_mass": ("Puck mass", "A puck's inertia changes in proportion.", 0.4),
    "table_friction": ("Table friction", "The friction coefficient between a puck and the table.", 0.02),
    "wall_friction": ("Wall friction", "The friction coefficient between a puck and the wall.", 2.0),
    "control_rate": ("Control rate", "How often the motors update. 0 means at every time step.", 500.0),
    "delay": ("Delay", "The age of the angles that the motors act on.", 0.1),
}


def bounded(value: object, low: float, high: float) -> float:
    """The nearest number to `value` from `low` to `high`. Raises `InputError` unless it is finite."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError("that is not a finite number, so nothing was changed")
    return float(min(max(value, low), high))


def readable_unit(unit: str, largest: float) -> tuple[str, float]:
    """An SI `unit` with the prefix in which `largest` is from 1 to 1000, and the size of that new unit."""
    if unit == "1":
        return "", 1.0
    base, size = ("g", 1e-3) if unit == "kg" else (unit, 1.0)
    fitting = [prefix for prefix, factor in _PREFIXES.items() if factor * size <= largest]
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


def hardware_limits(hardware: Hardware) -> dict[str, Limit]:
    """By name, the hardware parameters that may be changed. Their ranges suit the robot, and hold its own."""
    scales = relative_scales(hardware)
    steepest = min(max(math.radians(10), 2 * hardware.tilt), MAX_TILT)
    limits = {"tilt": Limit.of("Tilt", "The slope of the table, down to the wall.", 0.0, steepest, "rad")}
    for name, (label, hint, usual) in _HARDWARE.items():
        dimension = PARAMETERS[name].dimension
        own = getattr(hardware, name)
        high = max(usual * scales.of(dimension), 2 * own)
        low = own / 4 if name == "puck_mass" else 0.0
        limits[name] = Limit.of(label, hint, low, high, dimension.unit)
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


HOLD_LIMIT = Limit.of(
    "Angle", "The chosen unit's angle. Enter one to hold it there.", -MAX_BEND, MAX_BEND, "rad"
)
