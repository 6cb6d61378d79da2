"""Checks of a hardware description: what cannot be true, and what was probably forgotten.

None of these is an error. A user may want to simulate an impossible robot, and released files must open.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from morphchain.models.chain import Chain, longest_timestep
from morphchain.models.hardware import DEFAULT_HARDWARE, MAX_TILT, PARAMETERS, Hardware, loop_lag, quantity
from morphchain.models.scaling import dimensionless_ratios, out_of_scale, relative_scales, similar_values

_LARGE_LOSS = 0.1  # of tau_max; friction then leaves errors of 0.1 rad on hinges as soft as the skeleton
_USUAL_GAIN = 10.0  # times k_e: about the k_o that learning starts from
_DELAY_ROUNDING = 0.1  # the fraction by which whole time steps may miss the delay
_SAFE_TIMESTEP = 0.5  # of the longest stable one, which leaves room for gains and for lighter robots


class Problem(NamedTuple):
    """A warning about one parameter."""

    parameter: str
    message: str
    suggested: float | None = None
    """A value that would fit, in the parameter's own unit."""


def _fitting_inertia(hardware: Hardware) -> float:
    """The inertia of a puck whose mass is spread as in the default one."""
    default = DEFAULT_HARDWARE
    fraction = default.puck_inertia / (default.puck_mass * default.puck_radius**2)
    return fraction * hardware.puck_mass * hardware.puck_radius**2


def _mechanics(hardware: Hardware) -> Iterator[Problem]:
    hoop = hardware.puck_mass * hardware.puck_radius**2
    if hardware.puck_inertia > 1.001 * hoop:
        fitting = _fitting_inertia(hardware)
        yield Problem(
            "puck_inertia",
            f"puck_inertia is {hardware.puck_inertia:.3g} kg·m², which is impossible: a puck with all its "
            f"mass on the rim has m·r² = {hoop:.3g} kg·m². A value of {fitting:.3g} kg·m² would fit.",
            fitting,
        )
    if hardware.tilt and hardware.table_friction >= math.tan(hardware.tilt):
        yield Problem(
            "table_friction",
            f"table_friction is {hardware.table_friction:.3g}, which is not under tan(tilt) = "
            f"{math.tan(hardware.tilt):.3g}. A chain will not slide down to the wall, so it cannot walk.",
        )
    for name in ("hinge_friction", "dead_band"):
        loss = getattr(hardware, name)
        if hardware.tau_max and loss > _LARGE_LOSS * hardware.tau_max:
            effect = "cannot move the chain" if loss >= hardware.tau_max else "will stop short of any shape"
            typical = (PARAMETERS[name].typical or PARAMETERS[name].excess) * relative_scales(hardware).torque
            yield Problem(
                name,
                f"{name} is {loss / hardware.tau_max:.0%} of tau_max, so the motors {effect}. "
                f"About {quantity(name, typical)} would be typical of a robot of this size.",
                typical,
            )


def _electronics(hardware: Hardware) -> Iterator[Problem]:
    lag = loop_lag(hardware)
    if lag and hardware.hinge_damping < _USUAL_GAIN * hardware.k_e * lag:
        gain = hardware.hinge_damping / lag
        yield Problem(
            "delay",
            f"The delay and the control period add up to a lag of {lag:.3g} s. That cancels the hinge "
            f"damping at a gain of {gain:.3g} N·m/rad, only {gain / hardware.k_e:.2g} times k_e, so stiffer "
            "chains will flutter. More hinge_damping or a faster control loop would help.",
        )


def _timestep(hardware: Hardware) -> Iterator[Problem]:
    step = hardware.timestep
    stable = longest_timestep(Chain.uniform(1, k_e=hardware.k_e), hardware)
    rounded = round(hardware.delay / step) * step
    if step > stable:
        reason = "for this hinge_damping and inertia, so every run will be refused"
        fitting = min(_SAFE_TIMESTEP * stable, similar_values(hardware)["timestep"])
    elif abs(rounded - hardware.delay) > _DELAY_ROUNDING * hardware.delay:
        reason = f"for the delay of {hardware.delay:g} s, which is rounded to {rounded:g} s"
        fitting = hardware.delay / math.ceil(hardware.delay / step)
    elif hardware.control_rate * step > 1.001:
        reason = f"for the control_rate of {hardware.control_rate:g} Hz, as motors update once a step at most"
        fitting = 1 / hardware.control_rate
    else:
        return
    message = f"The timestep of {step:g} s is too long {reason}. A value of {fitting:.3g} s would fit."
    yield Problem("timestep", message, fitting)


def _left_at_default(name: str, others: str, fitting: float, remark: str = "") -> Problem:
    default = quantity(name, getattr(DEFAULT_HARDWARE, name))
    message = (
        f"{name} was left at its default of {default}, which is out of scale with {others}. "
        f"A value of {quantity(name, fitting)} would fit.{remark}"
    )
    return Problem(name, message, fitting)


def _skeleton(hardware: Hardware) -> Problem | None:
    """k_e is the unit of torque, so it has no ratio of its own. The motors or the weight say what fits."""
    given = hardware.model_fields_set
    if "k_e" in given:
        return None
    if "tau_max" in given:
        if not (hardware.tau_max and out_of_scale(hardware.tau_max, hardware.k_e)):
            return None
        remark = " If both are right, give k_e in the file too."
        return _left_at_default("k_e", "tau_max", hardware.tau_max, remark)
    weight = dimensionless_ratios(hardware)["tilt"] / dimensionless_ratios(DEFAULT_HARDWARE)["tilt"]
    if "tilt" in given or not (weight and out_of_scale(weight, 1)):
        return None
    remark = " Give k_e first, since the values that fit the other parameters depend on it."
    return _left_at_default("k_e", "the weight and size of the pucks", weight * hardware.k_e, remark)


def _defaults(hardware: Hardware) -> Iterator[Problem]:
    fitting = similar_values(hardware) | {"puck_inertia": _fitting_inertia(hardware)}
    if skeleton := _skeleton(hardware):
        yield skeleton
    if skeleton or fitting["tilt"] > MAX_TILT or not hardware.gravity:
        # Another slope of the table is no cure for these.
        del fitting["tilt"], fitting["table_friction"]
    if fitting["timestep"] > hardware.timestep:
        del fitting["timestep"]  # a short step is slow, but not wrong
    for name, value in fitting.items():
        if name not in hardware.model_fields_set and out_of_scale(value, getattr(hardware, name)):
            yield _left_at_default(name, "the parameters that were given", value)


def check_hardware(hardware: Hardware) -> list[Problem]:
    """What is impossible in `hardware`, and which of its defaults are out of scale. One for a parameter."""
    problems: dict[str, Problem] = {}
    for check in (_mechanics, _timestep, _defaults, _electronics):
        for problem in check(hardware):
            problems.setdefault(problem.parameter, problem)
    return list(problems.values())
