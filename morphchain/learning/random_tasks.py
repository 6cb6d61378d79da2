"""Seeded random tasks, as in the paper's statistics. Angles are uniform on ±[`smallest`, `largest`]."""

import math
from typing import Any

import numpy as np

from morphchain.errors import InputError
from morphchain.models.target import Target, check_unit
from morphchain.models.task import Coupling, Task

_SMALLEST = math.radians(20)
_LARGEST = math.radians(60)


def _angles(generator: np.random.Generator, count: int, smallest: float, largest: float) -> list[float]:
    if not 0 <= smallest <= largest <= math.pi:
        raise InputError(f"angles from {smallest} to {largest} rad: keep 0 ≤ smallest ≤ largest ≤ π")
    return (generator.choice([-1, 1], count) * generator.uniform(smallest, largest, count)).tolist()


def random_pairs(
    units: int,
    coupling: Coupling,
    targets: int,
    *,
    seed: int,
    smallest: float = _SMALLEST,
    largest: float = _LARGEST,
    **settings: Any,
) -> Task:
    """Several targets of one input and one output each (Fig. 2d). `settings` are further keys of the task.

    No two targets have both the same input and the same output, which no linear chain could learn.
    A seed gives the same targets whatever the coupling and the settings.
    """
    if not 1 <= targets <= units * (units - 1):
        raise InputError(f"targets: is {targets}; {units} units allow 1 to {units * (units - 1)}")
    generator = np.random.default_rng(seed)
    drawn = []
    for pair in generator.choice(units * (units - 1), targets, replace=False).tolist():
        source, other = divmod(pair, units - 1)
        given, wanted = _angles(generator, 2, smallest, largest)
        drawn.append(Target(inputs={source + 1: given}, outputs={other + 1 + (other >= source): wanted}))
    return Task(units=units, coupling=coupling, targets=tuple(drawn), **settings)


def random_shape(
    units: int,
    coupling: Coupling,
    *,
    seed: int,
    outputs: int | None = None,
    input_unit: int | None = None,
    smallest: float = _SMALLEST,
    largest: float = _LARGEST,
    positive_fraction: float | None = None,
    **settings: Any,
) -> Task:
    """One target: one input, random unless given, and `outputs` random outputs (all others by default).

    `positive_fraction` fixes the fraction of the outputs that are positive (R in Supplementary Sec. 5).
    """
    count = units - 1 if outputs is None else outputs
    if not 1 <= count < units:
        raise InputError(f"outputs: is {count}; {units} units allow 1 to {units - 1}")
    generator = np.random.default_rng(seed)
    source = int(generator.integers(1, units + 1)) if input_unit is None else input_unit
    check_unit(source, units, "input_unit")
    others = generator.permutation(np.delete(np.arange(1, units + 1), source - 1))[:count].tolist()
    given, *wanted = _angles(generator, count + 1, smallest, largest)
    if positive_fraction is not None:
        if not 0 <= positive_fraction <= 1:
            raise InputError(f"positive_fraction: is {positive_fraction}; give a fraction from 0 to 1")
        positive = round(positive_fraction * count)
        wanted = [abs(angle) if place < positive else -abs(angle) for place, angle in enumerate(wanted)]
    target = Target(inputs={source: given}, outputs=dict(sorted(zip(others, wanted, strict=True))))
    return Task(units=units, coupling=coupling, targets=(target,), **settings)


def random_end_to_end(
    units: int,
    coupling: Coupling,
    *,
    seed: int,
    smallest: float = _SMALLEST,
    largest: float = _LARGEST,
    **settings: Any,
) -> Task:
    """One target whose input is the first unit and whose output is the last (Supplementary Sec. 5)."""
    given, wanted = _angles(np.random.default_rng(seed), 2, smallest, largest)
    target = Target(inputs={1: given}, outputs={units: wanted})
    return Task(units=units, coupling=coupling, targets=(target,), **settings)
