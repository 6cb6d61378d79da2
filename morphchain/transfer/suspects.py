"""Finding the part of an unequal robot that is at fault, by making each in turn nominal."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from morphchain.common.remedies import Adjustment, Remedy, Test, try_remedies
from morphchain.models.body import Body, compile_body
from morphchain.models.hardware import SPREADS, Hardware, overlaid, quantity, uniform_hardware
from morphchain.models.part_values import FAILURE_WORDS, FIRST_NUMBERS, PART_VALUES

_MOST_SUSPECTS = 8  # that are tried singly, which is one batch on the planar backend
_MOST_TOGETHER = 3  # if more parts than this share the fault, it is the robot's as a whole


class _Part(NamedTuple):
    table: str
    """That of the hardware: "units", "pucks" or "bars"."""
    number: int


@dataclass(frozen=True, eq=False)
class _Robot:
    body: Body
    nominal: Body
    harm: Callable[[Hardware], float] | None

    def deviations(self, part: _Part) -> dict[str, tuple[float, float]]:
        """The part's own value and the nominal one, for each key in which they differ."""
        index = part.number - FIRST_NUMBERS[part.table]
        pairs = {
            key: (float(self.body.values(key)[index]), float(self.nominal.values(key)[index]))
            for key in PART_VALUES[part.table].model_fields
        }
        return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}

    def failures(self, part: _Part) -> list[str]:
        """Those of a part, in words."""
        own = (each for each in self.body.failures if part == ("units", each.unit))
        return [f"a {FAILURE_WORDS[failure.kind]}" for failure in own]

    def describe(self, part: _Part) -> str:
        """Such as "unit 3 (a dead motor, k_e = 0.013 N·m/rad)"."""
        values = (f"{key} = {quantity(key, own)}" for key, (own, _) in self.deviations(part).items())
        return f"{part.table[:-1]} {part.number} ({', '.join([*self.failures(part), *values])})"

    def mended(self, parts: Sequence[_Part]) -> Hardware:
        """The hardware with these parts nominal. The same seed draws all the others as before."""
        hardware = self.body.hardware
        values = hardware.given()
        for part in parts:
            if nominal := {key: value for key, (_, value) in self.deviations(part).items()}:
                values = overlaid(values, {part.table: {part.number: nominal}})
        kept = [failure for failure in hardware.failures if ("units", failure.unit) not in parts]
        return Hardware(**values | {"failures": kept})

    def suspects(self) -> list[_Part]:
        """Each unit that is not nominal, and each puck or bar with stated values, the likeliest first."""
        hardware = self.body.hardware
        parts = [_Part("units", unit) for unit in range(1, self.body.topology.units + 1)]
        parts += [_Part(table, number) for table in ("pucks", "bars") for number in getattr(hardware, table)]

        def rank(part: _Part) -> tuple[bool, float, bool]:
            left = self.harm(self.mended([part])) if self.harm else 0.0
            is_drawn = part.number not in getattr(hardware, part.table)
            return not self.failures(part), math.inf if math.isnan(left) else left, is_drawn

        return sorted((part for part in parts if self.failures(part) or self.deviations(part)), key=rank)


def _all_parts(robot: _Robot) -> Iterator[Adjustment[Hardware]]:
    hardware = robot.body.hardware
    if any(getattr(hardware, name) for name in (*SPREADS, *PART_VALUES, "failures")):
        # The zeros and the empty tables are given, so that they override a chain's own.
        equal = hardware.replace(
            **dict.fromkeys(SPREADS, 0.0), **{name: {} for name in PART_VALUES}, failures=()
        )
        text = "The parts differ too much: it passes if all are nominal, but the few worst are not enough."
        yield Adjustment(text, equal)


def _few_parts(robot: _Robot) -> Iterator[Adjustment[Hardware]]:
    suspects = robot.suspects()[:_MOST_SUSPECTS]
    groups = [[part] for part in suspects]
    groups += [suspects[:count] for count in range(2, min(len(suspects), _MOST_TOGETHER) + 1)]
    for group in groups:
        names = " and ".join(map(robot.describe, sorted(group)))
        mended = "those are" if len(group) > 1 else f"that {group[0].table[:-1]} is"
        yield Adjustment(
            f"The fault lies with {names}: it passes once {mended} nominal.", robot.mended(group)
        )


def parts_at_fault(body: Body, test: Test[Hardware], harm: Callable[[Hardware], float] | None = None) -> str:
    """A sentence that names the parts without whose flaws a `test` passes; empty if equal parts fail too.

    Args:
        body: The robot that failed.
        test: Runs that test again on other hardware, with the same seed.
        harm: A quick estimate of the error on some hardware, by which the parts are ranked.
    """
    robot = _Robot(body, compile_body(body.topology, uniform_hardware(body.hardware)), harm)
    sentence = ""
    for attempt in try_remedies(
        [Remedy("all parts", _all_parts), Remedy("few parts", _few_parts)], robot, test
    ):
        if not attempt.cure:
            break
        sentence = attempt.cure.text
    return sentence
