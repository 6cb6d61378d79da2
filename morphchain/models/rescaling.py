"""Moving a chain or a task from the robot that it was made for to another one."""

import math
import os
import shlex
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from morphchain.common.arguments import checked
from morphchain.files.schema import Settings, naming
from morphchain.files.text import PathLike
from morphchain.models.chain import STIFFNESSES, Chain, longest_timestep, record_hardware, uncapped_hardware
from morphchain.models.drive import Drive
from morphchain.models.hardware import (
    DEFAULT_HARDWARE,
    MAX_TIMESTEP,
    MIN_TIMESTEP,
    PARAMETERS,
    Hardware,
    HardwareLike,
    as_hardware,
)
from morphchain.models.scaling import (
    BASE_PARAMETERS,
    Scales,
    dimensionless_ratios,
    natural_scales,
    out_of_scale,
    ratio_formula,
    relative_scales,
    similar_values,
)
from morphchain.models.sources import ChainLike, as_chain, names_a_task
from morphchain.models.task import Task

SIMILAR = 0.01
"""Two ratios agree if they differ by less than this fraction, which allows for values given to 3 digits."""

_TIMESTEP_MARGIN = 0.5  # of the longest stable time step, which leaves room for lighter robots in trials

_Table = TypeVar("_Table", bound=Settings)


class RatioDifference(NamedTuple):
    """A dimensionless ratio that differs between two robots."""

    parameter: str
    old: float
    new: float
    matching: float
    """The value of the parameter, in its own unit, with which the new robot would have the old ratio."""

    @property
    def formula(self) -> str:
        """How the ratio is written."""
        return "k_e / tau_max" if self.parameter == "k_e" else ratio_formula(self.parameter)

    def __str__(self) -> str:
        return f"{self.formula} is {self.new:.3g} and was {self.old:.3g}"


def _skeleton_difference(old: Hardware, new: Hardware) -> list[RatioDifference]:
    """A robot with no skeleton takes its unit of torque from its motors, so no other ratio shows its lack."""
    if bool(old.k_e) == bool(new.k_e):
        return []
    before, after = (robot.k_e / (robot.tau_max or natural_scales(robot).torque) for robot in (old, new))
    return [RatioDifference("k_e", before, after, old.k_e * relative_scales(new, old).torque)]


def differing_ratios(old: Hardware, new: Hardware) -> list[RatioDifference]:
    """The ratios that keep two robots from moving alike. The time step is no part of a robot."""
    before = dimensionless_ratios(old)
    after = dimensionless_ratios(new)
    matching = similar_values(new, old)
    return _skeleton_difference(old, new) + [
        RatioDifference(name, before[name], after[name], matching[name])
        for name in before
        if name != "timestep" and not math.isclose(before[name], after[name], rel_tol=SIMILAR)
    ]


def _scaled(settings: _Table, **factors: float) -> _Table:
    """`settings` with some of its numbers, lists or tables multiplied. What is 0 or absent stays so."""
    changes: dict[str, Any] = {}
    for name, factor in factors.items():
        value = getattr(settings, name)
        if not value or factor == 1:
            continue
        if isinstance(value, dict):
            changes[name] = {key: item * factor for key, item in value.items()}
        elif isinstance(value, tuple):
            changes[name] = tuple(item * factor for item in value)
        else:
            changes[name] = value * factor
    return settings.replace(**changes)


def rescale_drive(drive: Drive, factors: Scales) -> Drive:
    """The drive with its torques and frequencies converted by these `factors`."""
    torques = dict.fromkeys(("amplitude", "amplitudes", "offset"), factors.torque)
    frequencies = dict.fromkeys(("frequency", "end_frequency"), 1 / factors.time)
    return _scaled(drive, **torques, **frequencies)


def _rate_is_a_stiffness(task: Task) -> bool:
    """The paper's rules add rate × angle² to a gain. The adjoint and the motion rule are normalised."""
    return not task.motion and task.learning.rate_is_stiffness


def rescale_task(task: Task, factors: Scales, hardware: Hardware) -> Task:
    """The task for `hardware`, with its start, learning rate, drive and motions converted by `factors`."""
    from_default = relative_scales(hardware).torque

    def stiffness_factors(settings: Settings, names: Iterable[str]) -> dict[str, float]:
        """A value that the task leaves out is stated for the default robot, whatever the task's own is."""
        return {name: factors.torque if name in settings.given() else from_default for name in names}

    stiffnesses = ("rate", "k_star") if _rate_is_a_stiffness(task) else ("k_star",)
    changes: dict[str, Any] = {
        "hardware": hardware,
        "initial": _scaled(task.initial, **stiffness_factors(task.initial, STIFFNESSES)),
        "learning": _scaled(task.learning, **stiffness_factors(task.learning, stiffnesses)),
    }
    if task.drive:
        changes["drive"] = rescale_drive(task.drive, factors)
    for name in ("motion", "second_motion"):
        if motion := getattr(task, name):
            with naming(name):
                changes[name] = _scaled(motion, frequency=1 / factors.time, growth=1 / factors.time)
    return task.replace(**changes)


def _with_timestep(gains: Chain, old: Hardware, new: Hardware) -> Hardware:
    """`new` with a time step that suits the rescaled `gains`, unless it gives its own.

    A similar robot takes the same step in its own unit of time, so that it repeats the very same run. Any
    other robot may have a delay or a control period that needs finer steps, so its step is never lengthened.
    """
    if "timestep" in new.model_fields_set:
        return new
    timestep = old.timestep * relative_scales(new, old).time
    if differing_ratios(old, new):
        stable = longest_timestep(gains, new)
        timestep = min(timestep, new.timestep)
        if timestep > stable:
            timestep = _TIMESTEP_MARGIN * stable
    timestep = min(max(float(f"{timestep:.12g}"), MIN_TIMESTEP), MAX_TIMESTEP)
    return new if timestep == new.timestep else new.replace(timestep=timestep)


def _inherited_flaws(old: Hardware, new: Hardware) -> dict[str, float]:
    """The old robot's imperfections on which `new` is silent, in the new robot's units.

    They are off by default. But a file that does not mention friction or delay does not claim that the robot
    has none, and a chain such as the gripper depends on them.
    """
    values = similar_values(new, old)
    return {
        name: value
        for name, value in values.items()
        if value and name not in new.model_fields_set and not getattr(DEFAULT_HARDWARE, name)
    }


class Rescaled(NamedTuple):
    """A chain on its new robot, the factors that took it there, and the ratios that still differ."""

    chain: Chain
    factors: Scales
    differences: list[RatioDifference]
    inherited: dict[str, float]
    """The imperfections that were taken over from the old robot, with their new values."""


def rescale_chain(chain: Chain, hardware: Hardware) -> Rescaled:
    """Move `chain` to the robot that `hardware` describes."""
    old = uncapped_hardware(chain)
    inherited = _inherited_flaws(old, hardware)
    hardware = hardware.replace(**inherited)
    factors = relative_scales(hardware, old)
    lists: dict[str, Any] = {name: getattr(chain, name) * factors.torque for name in STIFFNESSES}
    moved = replace(chain, **lists, task=None)
    hardware = _with_timestep(moved, old, hardware)
    if chain.drive:
        moved = replace(moved, drive=rescale_drive(chain.drive, factors))
    if chain.task:
        moved = replace(moved, task=rescale_task(chain.task, factors, hardware))

    # Stronger motors would change the motion, since motors are saturated for much of it.
    limit = chain.hardware().tau_max * factors.torque
    needs_cap = limit > 0 and limit < (1 - SIMILAR) * hardware.tau_max
    moved = replace(moved, torque_limit=limit if needs_cap else None)
    return Rescaled(record_hardware(moved, hardware), factors, differing_ratios(old, hardware), inherited)


@checked
def rescale(chain: ChainLike, hardware: HardwareLike) -> Chain:
    """Move a chain to another robot, so that it moves there as it did on its own.

    Gains and torques are multiplied by the ratio of the two robots' `k_e`. Frequencies follow their units of
    time, √(m L² / k_e). The drive and the task go along: its motions, its initial stiffnesses, its k* and
    its learning rate. The time step is scaled too, unless `hardware` gives one. If the new motors are
    stronger in proportion, the chain gets a `torque_limit` that takes the difference away.

    The motion is the same, in each robot's own units, if the robots are dynamically similar: all the
    dimensionless ratios that `morphchain hardware` lists agree. Otherwise a warning names those that differ.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first, on its own robot.
        hardware: The new robot: a `Hardware`, a hardware file, a bundled name, a dict, or a list of these.
            What it leaves out takes the default value. The exceptions are the imperfections that are 0 by
            default, such as `hinge_friction` and `delay`: those are kept from the old robot, and scaled.

    Returns:
        The new chain. It records the new robot, and runs on it by default.
    """
    rescaled = rescale_chain(as_chain(chain), as_hardware(hardware))
    if rescaled.differences:
        listed = "; ".join(map(str, rescaled.differences))
        warnings.warn(f"the robots are not similar, so the motion may differ: {listed}", stacklevel=3)
    return rescaled.chain


def robot_changes(old: Hardware, new: Hardware) -> str:
    """In words, what makes `new` another robot than `old`. It is empty if they are much the same robot."""
    changes = []
    for name in (*BASE_PARAMETERS, "tau_max"):
        before = getattr(old, name)
        after = getattr(new, name)
        if out_of_scale(before, after):
            changes.append(f"{name} is {after:g} {PARAMETERS[name].dimension.unit} here and was {before:g}")
    return "; ".join(changes)


def rescaled_if_needed(chain: Chain, overrides: Hardware) -> Chain:
    """`chain`, rescaled if the `overrides` describe another robot than its own."""
    own = chain.hardware()
    hardware = uncapped_hardware(chain, overrides)
    if not robot_changes(own, hardware):
        return chain
    # What the chain asks of its hardware, such as the gripper's hinge friction, is scaled too.
    similar = similar_values(hardware, own)
    asked = (own.given().keys() - overrides.given().keys()) & similar.keys()
    return rescale_chain(chain, hardware.replace(**{name: similar[name] for name in asked})).chain


def other_robot_notice(
    chain: Chain,
    overrides: HardwareLike | None,
    source: PathLike | None = None,
    files: Sequence[PathLike] | None = None,
) -> str:
    """A notice that a chain was made for another robot, and how to move it. It is empty if it was not.

    Args:
        chain: The chain, as it was read or learned.
        overrides: The hardware that it is about to run on, over its own.
        source: On the command line, the argument that named the chain. The advice is then a command.
        files: On the command line, each `--hardware`.
    """
    changes = robot_changes(chain.hardware(), chain.hardware(overrides))
    if not changes:
        return ""
    notice = f"This chain was made for another robot ({changes})."
    if source is None:
        return f"{notice} Move it to this one with rescale(chain, hardware)."
    flags = [word for file in files or ["FILE"] for word in ("--hardware", os.fspath(file))]
    arguments = shlex.join([os.fspath(source), *flags])
    notice += f" Move it to this one with 'morphchain rescale {arguments} -o moved.json'"
    if names_a_task(source):
        notice += f", or learn it for this one with 'morphchain learn {arguments}'"
    return notice + "."
