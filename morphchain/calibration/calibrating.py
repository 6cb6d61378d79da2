"""Hardware parameters from logs of a chain that swings by itself."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

import numpy as np

from morphchain.calibration.advice import further_releases, unequal_units
from morphchain.calibration.fitting import Solution, best_fit, follows, lost_release
from morphchain.calibration.joint import JointProblem
from morphchain.calibration.model import Setup
from morphchain.calibration.overlay import LogFit
from morphchain.calibration.problem import PER_UNIT, POSITIVE, TYPICAL, Unknowns, failed, with_values
from morphchain.calibration.result import Calibration
from morphchain.calibration.samples import between, fit_problem, read_log
from morphchain.calibration.uncertainty import (
    Estimate,
    estimates,
    noise_level,
    residual_variance,
    sensitivity,
)
from morphchain.common.arguments import Bounds, checked
from morphchain.common.arrays import Floats, rms
from morphchain.errors import InputError, suggest
from morphchain.files.angle_log import AngleLog, LogLike
from morphchain.files.schema import fold_name, naming
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.rescaling import robot_changes
from morphchain.models.scaling import relative_scales, similar_values
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware

FITTABLE = (*POSITIVE, *TYPICAL)
USUAL = ("hinge_damping", "hinge_friction", "table_friction", "puck_mass", "puck_inertia")
"""Fitted unless others are named, along with `delay` if the motors run."""
MAX_LOGS = 12

_PROGRESS_STEPS = 100
_FITTING_SHARE = 0.8  # of the work, roughly; the rest is the uncertainties and the advice

Seconds = Annotated[float, Bounds(0, unit="s")]


def parameters_to_fit(names: Iterable[str] | None, motors: bool, per_unit: bool = False) -> tuple[str, ...]:
    """The checked `names`, or the usual ones, and any that each unit has. A string is a list with commas."""
    own = PER_UNIT * per_unit
    if names is None:
        names = USUAL + ("delay",) * motors
    chosen = tuple(map(fold_name, names.split(",") if isinstance(names, str) else names))
    for name in chosen or ("",):
        if name not in (*FITTABLE, *own):
            fix = "fit it for each unit, with --per-unit" if name in PER_UNIT else suggest(name, FITTABLE)
            raise InputError(f"fit: '{name}' cannot be fitted; {fix}")
    return tuple(dict.fromkeys(chosen + own))


def check_open(chain: Chain | None) -> None:
    """Refuse a ring or a linkage."""
    if chain and chain.topology.kind == "ring":
        raise InputError(
            "a ring cannot be calibrated: the fit moves each starting angle freely, which a closed loop "
            "does not allow; open it at one hinge, and log it as a chain"
        )
    if chain and chain.topology.kind == "linkage":
        raise InputError("a linkage cannot be calibrated; join its units in one open chain, and log that")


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


def chain_of_each(given: Sequence[ChainLike | None], logs: int) -> list[Chain | None]:
    """The chain that the motors ran in each of so many `logs`, from one for all or one for each."""
    if not 1 <= logs <= MAX_LOGS:
        raise InputError(f"log: there are {logs}; give from 1 to {MAX_LOGS} logs")
    if len(given) not in (1, logs):
        raise InputError(f"chain: there are {len(given)} for {logs} logs; give one for all, or one for each")
    chains = [None if source is None else as_chain(source) for source in given]
    for chain in chains:
        check_open(chain)
    return chains * (logs // len(chains))


def _naming_log(sources: Sequence[LogLike], at: int) -> AbstractContextManager[None]:
    if isinstance(source := sources[at], str | os.PathLike):
        return naming(source)
    return naming(f"log {at + 1}") if len(sources) > 1 else nullcontext()


def _log_fit(fit: Solution, origin: float) -> LogFit:
    """The fit to a log whose first fitted row is at the time `origin`."""
    problem = fit.problem
    residuals = problem.residuals(fit.x)
    if failed(residuals):
        raise InputError(
            "the model cannot run from the first row's shape; check the unit of the angles, "
            "and that pucks of this puck_radius and bar_length do not overlap there"
        )
    if lost_release(fit):
        warnings.warn(
            "the fit did not find how the log starts, so the values may be off by far more than their "
            "uncertainties; log the release too, and for a clamped chain give the table's tilt",
            stacklevel=4,
        )
    state = problem.unknowns.initial_state(fit.x)
    return LogFit(
        time=origin + problem.time,
        logged=problem.logged,
        simulated=problem.logged + residuals,
        fits=follows(problem, residuals),
        rms_residual=rms(residuals),
        released_at=origin + state.time,
        mid_swing=problem.unknowns.setup.mid_swing,
        tilt=state.tilt,
    )


def _determined(found: dict[str, Estimate]) -> dict[str, float]:
    return {name: estimate.value for name, estimate in found.items() if estimate.determined}


def _calibration(
    problem: JointProblem, x: Floats, given: Hardware, logs: Sequence[LogFit], noise: float
) -> Calibration:
    """The estimates of the best fit `x`, with advice."""
    residuals = np.vstack([log.simulated - log.logged for log in logs])
    variance = residual_variance(problem, residuals)
    sensitivities = [
        sensitivity(part, own) for part, own in zip(problem.parts, problem.split(x), strict=True)
    ]
    figures: dict[str, Estimate] = {}
    units: dict[int, dict[str, Estimate]] = {}
    for key, estimate in estimates(problem, x, sensitivities, variance).items():
        (units.setdefault(key.unit, {}) if key.unit else figures)[key.name] = estimate
    units = {unit: {name: own[name] for name in PER_UNIT} for unit, own in units.items()}
    fits = all(log.fits for log in logs)
    if units:
        advice = further_releases(problem, x, sensitivities, variance) if fits else []
    else:
        advice = [cause] if (cause := unequal_units(problem, x)) else []
    own_values = {unit: _determined(own) for unit, own in units.items()}
    return Calibration(
        hardware=with_values(given, _determined(figures), own_values),
        figures=figures,
        fits=fits,
        rms_residual=rms(residuals),
        noise=noise,
        released_at=logs[0].released_at,
        mid_swing=logs[0].mid_swing,
        tilt=logs[0].tilt,
        units=units,
        advice=tuple(advice),
        logs=tuple(logs),
    )


@checked
def calibrate(
    log: LogLike | Sequence[LogLike],
    *,
    chain: ChainLike | Sequence[ChainLike | None] | None = None,
    hardware: HardwareLike | None = None,
    fit: Iterable[str] | str | None = None,
    clamped: bool = False,
    per_unit: bool = False,
    start: Seconds = 0.0,
    end: Seconds | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Calibration:
    """Fit hardware parameters to one or more logs of an open chain that was bent and let go.

    A log holds what the encoders read. It may start before the release or in mid-swing. The first 120 s of
    its motion are fitted, or more on a robot that is slower than the default.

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
    - A unit's `encoder_offset` and `hinge_friction` act alike while it turns one way. Bend it both ways.
    - A `motor_gain` needs a log in which that motor runs below its limit. On a chain that creeps back without
      swinging, a longer `delay` acts like stronger motors, so give the delay and leave it out of `fit`.

    With `per_unit`, further releases are simulated on the fitted robot, and the advice names those that would
    determine what is left open. Without it, a fit that misses is repeated with encoder offsets, and then with
    all of each unit's parameters. If that removes 90% of the variance above the noise, the advice says so.

    Args:
        log: Time in s and each hinge's angle in rad: a table's path, or what `read_angle_log` returns. A list
            of up to 12 logs of one robot is fitted together.
        chain: The chain that the motors ran, or its file. Without it they were off. A list gives each log's,
            with None where they were off.
        hardware: The known parameters and the start for those in `fit`, in SI units: a `Hardware`, a dict
            or a file.
        fit: The names of the parameters to fit. By default `hinge_damping`, `hinge_friction`,
            `table_friction`, `puck_mass`, `puck_inertia`, and `delay` if the motors ran. `table_drag`,
            `k_e` and `tau_max` can be named too.
        clamped: Whether the first bar was fixed to the table. The table may then slope: by the `tilt` in
            `hardware`, or else by one that is fitted. A free chain's table must be level.
        per_unit: Whether to fit each unit's own `encoder_offset`, `motor_gain`, `hinge_damping` and
            `hinge_friction`, besides the other parameters in `fit`.
        start: Where the part to fit begins, in s after each log's first row.
        end: Where it ends, in s after that row; by default at the last row.
        progress: Called with the work done and its total.

    Returns:
        Each parameter with its uncertainty, and the hardware with those that the log determines.
    """
    sources = [log] if isinstance(log, AngleLog | str | os.PathLike) else list(log)
    is_list = isinstance(chain, Sequence) and not isinstance(chain, str)
    named: Any = chain if is_list else [chain]
    chains = chain_of_each(named, len(sources))
    running = next(filter(None, chains), None)
    stated = as_hardware(hardware) or Hardware()
    parameters = parameters_to_fit(fit, running is not None, per_unit)
    # The motors' own limit is fitted and stored. The simulation applies any lower torque limit by itself.
    given = _with_values_in_scale(uncapped_hardware(running, stated) if running else stated, parameters)
    base = _starting_hardware(given, parameters)
    # The default tilt, like a task's, is that of a walk and says nothing about these logs.
    tilt = stated.given().get("tilt") if clamped else 0.0

    logs: list[AngleLog] = []
    problems = []
    for at, whole in enumerate(map(read_log, sources)):
        with _naming_log(sources, at):
            logs.append(between(whole, start, end))
            units = logs[0].angles.shape[1]
            setup = Setup(
                chains[at] or Chain.uniform(units), clamped, tilt, time_scale=relative_scales(base).time
            )
            problems.append(fit_problem(logs[at], Unknowns(setup, base, parameters, PER_UNIT * per_unit)))
            if setup.chain.units != units:
                raise InputError(
                    f"has {setup.chain.units} hinges, but the first log has {units}; give logs of one robot"
                )

    def report(fraction: float) -> None:
        if progress:
            progress(round(_PROGRESS_STEPS * _FITTING_SHARE * fraction), _PROGRESS_STEPS)

    problem, x = best_fit(problems, report)
    log_fits = []
    for at, solution in enumerate(map(Solution, problem.parts, problem.split(x))):
        with _naming_log(sources, at):
            log_fits.append(_log_fit(solution, float(logs[at].time[0])))
    noise = rms(np.array([noise_level(each.angles) for each in logs]))
    return _calibration(problem, x, given, log_fits, noise)
