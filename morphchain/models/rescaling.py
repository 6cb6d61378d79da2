"""Moving a chain or a task from the robot that it was made for to another one."""

import math
import os
import shlex
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from morphchain.common.arguments import checked
from morphchain.files.schema import Settings, naming
from morphchain.files.text import PathLike
from morphchain.models.body import check_parts
from morphchain.models.chain import STIFFNESSES, Chain, longest_timestep, record_hardware, uncapped_hardware
from morphchain.models.drive import Drive
from morphchain.models.hardware import (
    DEFAULT_HARDWARE,
    MAX_TIMESTEP,
    MIN_TIMESTEP,
    PARAMETERS,
    TABLES,
    Hardware,
    HardwareLike,
    as_hardware,
)
from morphchain.models.linkage import Linkage
from morphchain.models.part_values import PART_VALUES, Failure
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
    """A hardware parameter, a value of one part such as `units.5.k_e`, or `failures`."""
    old: float
    new: float
    matching: float
    """The value of the parameter, in its own unit, with which the new robot would have the old ratio."""

    @property
    def formula(self) -> str:
        """How the ratio is written."""
        if "." in self.parameter:
            is_ratio = self.parameter.rpartition(".")[2] in PARAMETERS
            return f"{self.parameter}, in the robot's own units," if is_ratio else self.parameter
        special = {"k_e": "k_e / tau_max", "failures": "the number of failures that the other robot lacks"}
        return special.get(self.parameter) or ratio_formula(self.parameter)

    def __str__(self) -> str:
        return f"{self.formula} is {self.new:.3g} and was {self.old:.3g}"


def _skeleton_difference(old: Hardware, new: Hardware) -> list[RatioDifference]:
    """A robot with no skeleton takes its unit of torque from its motors, so no other ratio shows its lack."""
    if bool(old.k_e) == bool(new.k_e):
        return []
    before, after = (robot.k_e / (robot.tau_max or natural_scales(robot).torque) for robot in (old, new))
    return [RatioDifference("k_e", before, after, old.k_e * relative_scales(new, old).torque)]


def _factor(key: str, factors: Scales) -> float:
    """That of a key of a single part. A motor's gain and an encoder's offset have no dimension."""
    return factors.of(PARAMETERS[key].dimension) if key in PARAMETERS else 1.0


def _scaled_tables(hardware: Hardware, factors: Scales) -> dict[str, Any]:
    """The values of single parts, and the failures, converted by these `factors`."""
    tables: dict[str, Any] = {
        part: {
            number: {key: value * _factor(key, factors) for key, value in values.items()}
            for number, values in getattr(hardware, part).items()
        }
        for part in PART_VALUES
    }
    tables["failures"] = [failure.replace(time=failure.time * factors.time) for failure in hardware.failures]
    return tables


def _part_differences(old: Hardware, new: Hardware) -> Iterator[RatioDifference]:
    """The values of single parts that differ, among those that either robot states."""
    for part in PART_VALUES:
        tables = getattr(old, part), getattr(new, part)
        stated = {(number, key) for table in tables for number, values in table.items() for key in values}
        for number, key in sorted(stated):
            before, after = (
                table.get(number, {}).get(key, getattr(robot, key, float(key == "motor_gain")))
                / _factor(key, natural_scales(robot))
                for robot, table in zip((old, new), tables, strict=True)
            )
            if not math.isclose(before, after, rel_tol=SIMILAR):
                matching = before * _factor(key, natural_scales(new))
                yield RatioDifference(f"{part}.{number}.{key}", before, after, matching)


def _failure_difference(old: Hardware, new: Hardware) -> list[RatioDifference]:
    """How many failures each robot has that the other has not, at the same time on its own clock."""
    expected = _scaled_tables(old, relative_scales(new, old))["failures"]

    def unmatched(failures: Sequence[Failure], others: Sequence[Failure]) -> int:
        return sum(
            not any(
                (one.unit, one.kind) == (other.unit, other.kind)
                and math.isclose(one.time, other.time, rel_tol=SIMILAR)
                for other in others
            )
            for one in failures
        )

    before, after = unmatched(expected, new.failures), unmatched(new.failures, expected)
    return [RatioDifference("failures", before, after, math.nan)] if before or after else []


def differing_ratios(old: Hardware, new: Hardware) -> list[RatioDifference]:
    """The ratios that keep two robots from moving alike. The time step is no part of a robot."""
    before = dimensionless_ratios(old)
    after = dimensionless_ratios(new)
    matching = similar_values(new, old)
    nominal = [
        RatioDifference(name, before[name], after[name], matching[name])
        for name in before
        if name != "timestep" and not math.isclose(before[name], after[name], rel_tol=SIMILAR)
    ]
    return [
        *_skeleton_difference(old, new),
        *nominal,
        *_part_differences(old, new),
        *_failure_difference(old, new),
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


def _rescale_linkage(linkage: Linkage | str | None, factors: Scales) -> Linkage | str | None:
    """A drawn linkage at the new robot's size. A preset takes that from the hardware."""
    if not isinstance(linkage, Linkage) or factors.length == 1:
        return linkage
    return linkage.replace(pucks=[(x * factors.length, y * factors.length) for x, y in linkage.pucks])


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
    if task.linkage:
        changes["linkage"] = _rescale_linkage(task.linkage, factors)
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
    inherited_tables: tuple[str, ...] = ()
    """Those of `units`, `pucks`, `bars` and `failures` that were taken over, and scaled."""


def rescale_chain(chain: Chain, hardware: Hardware) -> Rescaled:
    """Move `chain` to the robot that `hardware` describes."""
    old = uncapped_hardware(chain)
    inherited = _inherited_flaws(old, hardware)
    factors = relative_scales(hardware, old)
    scaled = _scaled_tables(old, factors)
    tables = {
        name: table for name, table in scaled.items() if table and name not in hardware.model_fields_set
    }
    hardware = hardware.replace(**inherited, **tables)
    check_parts(chain.topology, hardware)
    lists: dict[str, Any] = {name: getattr(chain, name) * factors.torque for name in STIFFNESSES}
    moved = replace(chain, **lists, task=None, linkage=_rescale_linkage(chain.linkage, factors))
    hardware = _with_timestep(moved, old, hardware)
    if chain.drive:
        moved = replace(moved, drive=rescale_drive(chain.drive, factors))
    if chain.task:
        moved = replace(moved, task=rescale_task(chain.task, factors, hardware))

    # Stronger motors would change the motion, since motors are saturated for much of it.
    limit = chain.hardware().tau_max * factors.torque
    needs_cap = limit > 0 and limit < (1 - SIMILAR) * hardware.tau_max
    moved = replace(moved, torque_limit=limit if needs_cap else None)
    return Rescaled(
        record_hardware(moved, hardware), factors, differing_ratios(old, hardware), inherited, tuple(tables)
    )


@checked
def rescale(chain: ChainLike, hardware: HardwareLike) -> Chain:
    """Move a chain to another robot, so that it moves there as it did on its own.

    Gains and torques are multiplied by the ratio of the two robots' `k_e`. Frequencies follow their units of
    time, √(m L² / k_e). The drive and the task go along: its motions, its initial stiffnesses, its k* and
    its learning rate. A linkage's drawing follows `bar_length`. The time step is scaled too, unless
    `hardware` gives one. If the new motors are stronger in proportion, the chain gets a `torque_limit` that
    takes the difference away.

    The motion is the same, in each robot's own units, if the robots are dynamically similar: all the
    dimensionless ratios that `morphchain hardware` lists agree. Otherwise a warning names those that differ.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first, on its own robot.
        hardware: The new robot: a `Hardware`, a hardware file, a bundled name, a dict, or a list of these.
            What it leaves out takes the default value. The exceptions are the imperfections that are 0 by
            default, such as `hinge_friction` and `delay`, and the tables `units`, `pucks`, `bars` and
            `failures`: those are kept from the old robot, and scaled. An empty table drops them.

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


def without_own_tables(chain: Chain, hardware: Hardware) -> Hardware:
    """`hardware` without the tables that it has from the chain, so that rescaling scales those."""
    own = chain.hardware()
    given = hardware.given()
    kept = [name for name in given if name not in TABLES or getattr(hardware, name) != getattr(own, name)]
    return Hardware(**{name: given[name] for name in kept})


def rescaled_if_needed(chain: Chain, overrides: Hardware) -> Chain:
    """`chain`, rescaled if the `overrides` describe another robot than its own."""
    own = chain.hardware()
    hardware = uncapped_hardware(chain, overrides)
    if not robot_changes(own, hardware):
        return chain
    hardware = without_own_tables(chain, hardware)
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
