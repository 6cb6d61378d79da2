"""Hardware parameters from a log of a chain that swings by itself."""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np

from morphchain.calibration.fitting import best_fit, lost_release, trimmed
from morphchain.calibration.model import Setup
from morphchain.calibration.problem import POSITIVE, TYPICAL, FitProblem, Unknowns, failed
from morphchain.calibration.result import Calibration
from morphchain.calibration.uncertainty import MIN_NOISE, estimates, noise_level
from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats, rms
from morphchain.errors import InputError, suggest
from morphchain.files.angle_log import MIN_ROWS, AngleLog, LogLike, as_log
from morphchain.files.schema import fold_name
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.rescaling import robot_changes
from morphchain.models.scaling import relative_scales, similar_values
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware

FITTABLE = (*POSITIVE, *TYPICAL)
USUAL = ("hinge_damping", "hinge_friction", "table_friction", "puck_mass", "puck_inertia")
"""Fitted unless others are named, along with `delay` if the motors run."""
MAX_UNITS = 32
MIN_SECONDS = 0.05
MAX_SECONDS = 120.0
"""The limits on a log's duration. They widen in proportion for a robot that is faster or slower."""
MAX_ANGLES = 200_000


def parameters_to_fit(names: Iterable[str] | None, motors: bool) -> tuple[str, ...]:
    """The checked `names`, or the usual ones. A string is a list with commas."""
    if names is None:
        return USUAL + ("delay",) * motors
    chosen = tuple(dict.fromkeys(map(fold_name, names.split(",") if isinstance(names, str) else names)))
    for name in chosen or ("",):
        if name not in FITTABLE:
            raise InputError(f"fit: '{name}' cannot be fitted; {suggest(name, FITTABLE)}")
    return chosen


def check_open(chain: Chain | None) -> None:
    """Refuse a ring."""
    if chain and chain.closed:
        raise InputError(
            "a ring cannot be calibrated: the fit moves each starting angle freely, which a closed loop "
            "does not allow; open it at one hinge, and log it as a chain"
        )


def _read(source: LogLike) -> AngleLog:
    """The log. If it is read from a path, its notes are given as warnings, since nobody else sees them."""
    log = as_log(source)
    if log is not source:
        for note in log.notes:
            warnings.warn(f"{source}: {note}", stacklevel=4)
    return log


def _samples(log: AngleLog, chain: Chain | None, time_scale: float) -> tuple[Floats, Floats]:
    time = np.asarray(log.time, dtype=float)
    angles = np.asarray(log.angles, dtype=float)
    if angles.ndim != 2 or time.shape != angles.shape[:1] or len(time) < MIN_ROWS or not angles.size:
        raise InputError(f"give a time and a row of angles for each of {MIN_ROWS} samples or more")
    if not ((np.diff(time) > 0).all() and (np.abs(angles) < math.pi).all()):
        raise InputError("time must rise, and angles must be radians within ±π")
    if chain and chain.units != angles.shape[1]:
        raise InputError(f"has {angles.shape[1]} hinges, but the chain has {chain.units}; log every one")
    if angles.shape[1] > MAX_UNITS:
        raise InputError(f"has {angles.shape[1]} hinges, and the limit is {MAX_UNITS}; log a shorter chain")
    shortest = MIN_SECONDS * min(time_scale, 1)
    longest = MAX_SECONDS * max(time_scale, 1)
    if not shortest <= (length := time[-1] - time[0]) <= longest:
        raise InputError(
            f"lasts {length:g} s; check its unit of time, and cut it to {shortest:.3g} to {longest:.3g} s"
        )
    stride = math.ceil(angles.size / MAX_ANGLES)
    return time[::stride] - time[0], angles[::stride]


def _with_values_in_scale(given: Hardware, parameters: tuple[str, ...]) -> Hardware:
    """On a robot of another size, give each fitted parameter that was left at its default a value in scale.

    The fit starts from these values, and they stay in the result if the log does not determine them.
    """
    if not robot_changes(DEFAULT_HARDWARE, given):
        return given
    missing = set(parameters) - given.model_fields_set
    if "puck_mass" in missing and given.k_e and given.k_e != DEFAULT_HARDWARE.k_e:
        # This mass gives the default robot's unit of time, as most robots on a table swing about as fast.
        mass = given.puck_mass / relative_scales(given).time ** 2
        given = given.replace(puck_mass=float(np.clip(mass, 1e-4, 1e3)))
    radius = given.puck_radius / DEFAULT_HARDWARE.puck_radius
    values = {
        "hinge_damping": similar_values(given)["hinge_damping"],
        "puck_inertia": DEFAULT_HARDWARE.puck_inertia * relative_scales(given).mass * radius**2,
    }
    return given.replace(**{name: float(f"{values[name]:.4g}") for name in missing & values.keys()})


def _starting_hardware(given: Hardware, parameters: tuple[str, ...]) -> Hardware:
    """A parameter that is fitted by its logarithm cannot start from zero, so it gets a usual value."""
    defaults = dict(DEFAULT_HARDWARE) | similar_values(given)
    zeros = [name for name in parameters if name in POSITIVE and not getattr(given, name)]
    return given.replace(**{name: defaults[name] for name in zeros})


@checked
def calibrate(
    log: LogLike,
    *,
    chain: ChainLike | None = None,
    hardware: HardwareLike | None = None,
    fit: Iterable[str] | str | None = None,
    clamped: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Calibration:
    """Fit hardware parameters to the log of an open chain that was bent and let go.

    The log may start before the release or in mid-swing.

    The planar backend simulates the release, and least squares adjusts the parameters, the time of the
    release and the starting shape. The fit takes in ever more of the log, so that it does not miscount the
    swings. A log that does not open with the chain held still is also fitted from a moving start. That fit,
    like one with a slope, is kept if it lowers χ² by four standard deviations more than its extra unknowns
    would by chance. Otherwise the release is placed up to 0.5 s before the log.

    Give at least your robot's `k_e`, `bar_length` and `puck_radius`. If the robot is of another size than
    the default, the fit starts from values in scale with those, and its durations and tolerances are scaled.

    The uncertainties include two errors of the model: that of its time step, and 20% of the effect of table
    friction on each hinge, since real pucks do not slide on one point. On the default robot, a parameter
    near zero counts as determined within 2.5e-5 N·m for hinge friction, 2.5e-4 for table friction, 0.0025
    N·s/m for drag, and 1.25 ms for the delay. The following are often not determined:

    - `puck_inertia` is small beside mass × bar length², and does not matter if the mass is determined.
    - `hinge_friction` and `table_friction` both act as a constant torque on few hinges. Use a longer chain,
      bent different ways.
    - `table_drag` and `hinge_damping` act alike on one hinge. Use more.
    - `tau_max` needs a bend at which a running motor reaches its limit.
    - Nothing is determined if `k_e` and `puck_mass` are both fitted, for then nothing sets the scale.

    Args:
        log: Time in s and each hinge's angle in rad: a table's path, or what `read_angle_log` returns.
        chain: The chain that the motors ran, or its file. Without it they were off.
        hardware: The known parameters and the start for those in `fit`, in SI units: a `Hardware`, a dict
            or a file.
        fit: The names of the parameters to fit. By default `hinge_damping`, `hinge_friction`,
            `table_friction`, `puck_mass`, `puck_inertia`, and `delay` if the motors ran. `table_drag`,
            `k_e` and `tau_max` can be named too.
        clamped: Whether the first bar was fixed to the table. The table may then slope: by the `tilt` in
            `hardware`, or else by one that is fitted. A free chain's table must be level.
        progress: Called with the work done and its total.

    Returns:
        Each parameter with its uncertainty, and the hardware with those that the log determines.
    """
    chain = None if chain is None else as_chain(chain)
    check_open(chain)
    stated = as_hardware(hardware) or Hardware()
    parameters = parameters_to_fit(fit, chain is not None)
    # The motors' own limit is fitted and stored. The simulation applies any lower torque limit by itself.
    given = _with_values_in_scale(uncapped_hardware(chain, stated) if chain else stated, parameters)
    start = _starting_hardware(given, parameters)
    time_scale = relative_scales(start).time
    time, angles = _samples(_read(log), chain, time_scale)
    noise = noise_level(angles)
    motion = float(np.ptp(angles, axis=0).max())
    if motion <= max(12 * noise, 1e-3):
        raise InputError("no hinge moves by more than its noise; bend the chain, start the log, and let go")

    # The default tilt, like a task's, is that of a walk and says nothing about this log.
    tilt = stated.given().get("tilt") if clamped else 0.0
    setup = Setup(chain or Chain.uniform(angles.shape[1]), clamped, tilt, time_scale=time_scale)
    unknowns = Unknowns(setup, start, parameters)
    problem = trimmed(FitProblem(unknowns, time, angles, max(noise, MIN_NOISE)))
    best = best_fit(problem, progress or (lambda done, total: None))

    residuals = best.problem.residuals(best.x)
    if failed(residuals):
        raise InputError(
            "the model cannot run from the first row's shape; check the unit of the angles, "
            "and that pucks of this puck_radius and bar_length do not overlap there"
        )
    if lost_release(best):
        warnings.warn(
            "the fit did not find how the log starts, so the values may be off by far more than their "
            "uncertainties; log the release too, and for a clamped chain give the table's tilt",
            stacklevel=3,
        )
    found = estimates(best.problem, best.x)
    state = best.problem.unknowns.initial_state(best.x)
    return Calibration(
        hardware=given.replace(**{name: each.value for name, each in found.items() if each.determined}),
        figures=found,
        fits=rms(residuals) <= max(2 * noise, 0.01 * motion),
        rms_residual=rms(residuals),
        noise=noise,
        released_at=state.time,
        mid_swing=best.problem.unknowns.setup.mid_swing,
        tilt=state.tilt,
    )
