"""Hardware figures from a logged release."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Floats, rms
from morphchain.calibration.fitting import FINE, POSITIVE, TYPICAL, Problem, solve, trimmed
from morphchain.calibration.release import Release
from morphchain.calibration.uncertainty import LEAST_NOISE, Estimate, estimates, roughness
from morphchain.errors import InputError, suggest
from morphchain.files.angle_log import MIN_ROWS, AngleLog
from morphchain.files.output import write_text
from morphchain.files.schema import fold_name
from morphchain.files.text import PathLike
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

FITTABLE = (*POSITIVE, *TYPICAL)
USUAL = ("hinge_damping", "hinge_friction", "table_friction", "puck_mass", "puck_inertia")
"""Fitted unless others are named, along with `delay` if the motors run."""
MAX_UNITS, MAX_SECONDS, MAX_ANGLES = 32, 120.0, 200_000


@dataclass(frozen=True)
class Calibration:
    """What a log says about the hardware."""

    hardware: Hardware
    """The given hardware, with the figures that the log determines."""
    figures: dict[str, Estimate]
    fits: bool
    """Whether the model follows the log: to twice its noise, or to 1% of its range of motion."""
    rms_residual: float
    noise: float
    """The log's own noise in rad, judged from its roughness."""
    released_at: float
    """In s after the log's first row."""

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The fitted figures that the log leaves open."""
        return tuple(name for name, estimate in self.figures.items() if not estimate.determined)

    def to_toml(self) -> str:
        """A hardware file of the determined and the given figures. The others are comments."""
        lines = [
            f"# Fitted to a release, with a residual of {self.rms_residual:.2g} rad RMS. "
            "± is one standard deviation."
        ]
        if not self.fits:
            lines.append("# THE MODEL DOES NOT FIT THE LOG: do not trust these figures.")
        for name, estimate in self.figures.items():
            unit = self.hardware.describe(name)[0]
            setting = f"{'' if estimate.determined else '# '}{name} = {estimate.value:.6g}"
            lines.append(f"{setting:<30} # [{unit}] {estimate.remark}")
        for name, value in self.hardware.given().items():
            if name not in self.figures or name in self.undetermined:
                unit = self.hardware.describe(name)[0]
                lines.append(f"{f'{name} = {value!r}':<30} # [{unit}] not from the log")
        for name in ("k_e", "bar_length"):
            if name not in self.figures and name not in self.hardware.given():
                setting = f"# {name} = {getattr(self.hardware, name)!r}"
                lines.append(
                    f"{setting:<30} # [{self.hardware.describe(name)[0]}] assumed; the fit rests on it"
                )
        return "\n".join(lines) + "\n"

    def save(self, path: PathLike) -> None:
        """Write `to_toml` to a file."""
        write_text(path, self.to_toml())


def figures_to_fit(names: Iterable[str] | None, motors: bool) -> tuple[str, ...]:
    """The checked `names`, or the usual ones."""
    if names is None:
        return USUAL + ("delay",) * motors
    chosen = tuple(dict.fromkeys(map(fold_name, names)))
    for name in chosen or ("",):
        if name not in FITTABLE:
            raise InputError(f"fit: '{name}' cannot be fitted; {suggest(name, FITTABLE)}")
    return chosen


def _checked(log: AngleLog, chain: Chain | None) -> tuple[Floats, Floats]:
    time, angles = np.asarray(log.time, dtype=float), np.asarray(log.angles, dtype=float)
    if angles.ndim != 2 or time.shape != angles.shape[:1] or len(time) < MIN_ROWS or not angles.size:
        raise InputError(f"give a time and a row of angles for each of {MIN_ROWS} moments or more")
    if not ((np.diff(time) > 0).all() and (np.abs(angles) < math.pi).all()):
        raise InputError("time must rise, and angles must be radians within ±π")
    if chain and chain.units != angles.shape[1]:
        raise InputError(f"has {angles.shape[1]} hinges, but the chain has {chain.units}; log every one")
    if angles.shape[1] > MAX_UNITS:
        raise InputError(f"has {angles.shape[1]} hinges, and the limit is {MAX_UNITS}; log a shorter chain")
    if not 0.05 <= (length := time[-1] - time[0]) <= MAX_SECONDS:
        raise InputError(
            f"lasts {length:g} s; check its unit of time, and cut it to 0.05 to {MAX_SECONDS:g} s"
        )
    stride = -(-angles.size // MAX_ANGLES)
    return time[::stride] - time[0], angles[::stride]


def calibrate(
    log: AngleLog,
    *,
    chain: Chain | None = None,
    hardware: Hardware | None = None,
    fit: Iterable[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Calibration:
    """Fit figures to the log of a free chain that is held bent on a level table, and let go.

    The motors are off, or run `chain`. `hardware` gives the known figures, and the start for those in `fit`.
    """
    names = figures_to_fit(fit, chain is not None)
    time, angles = _checked(log, chain)
    given = chain.hardware(hardware) if chain else hardware or Hardware()
    base = given.replace(
        **{n: getattr(Hardware(), n) for n in names if n in POSITIVE and not getattr(given, n)}
    )
    noise, motion = roughness(angles), float(np.ptp(angles, axis=0).max())
    if motion <= max(12 * noise, 1e-3):
        raise InputError("no hinge moves by more than its noise; bend the chain, start the log, and let go")
    release = Release(chain or Chain.uniform(angles.shape[1]), time, FINE)
    problem = trimmed(Problem(release, angles, max(noise, LEAST_NOISE), base, names))
    x = solve(problem, progress or (lambda done, total: None))
    misfit = problem.misfit(x)
    if (misfit == np.pi).all():
        raise InputError(
            "the model cannot run from the first row's shape; check the unit of the angles, "
            "and that pucks of this puck_radius and bar_length do not overlap there"
        )
    residual = rms(misfit)
    figures = estimates(problem, x)
    return Calibration(
        hardware=given.replace(**{name: found.value for name, found in figures.items() if found.determined}),
        figures=figures,
        fits=residual <= max(2 * noise, 0.01 * motion),
        rms_residual=residual,
        noise=noise,
        released_at=float(x[len(names)]),
    )
