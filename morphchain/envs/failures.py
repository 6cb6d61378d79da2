"""The argument `failures`: a unit that fails at a random time of each episode."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

from morphchain.common.arguments import Bounds, check_argument
from morphchain.common.seeds import random_stream
from morphchain.envs.settings import checked_range, checked_units
from morphchain.errors import InputError, check_choice
from morphchain.files.schema import fold_name, naming
from morphchain.models.chain import Chain
from morphchain.models.part_values import FAILURE_WORDS, Failure

FailuresLike = str | list[str] | tuple[str, ...] | Mapping[str, Any]

_DEFAULTS = {
    "kind": "motor",
    "unit": "all",
    "time": (0.0, 10.0),  # s; the shortest episodes, which are Shape's, last this long
    "probability": 1.0,
}


class FailureDistribution(NamedTuple):
    """With this `probability`, one failure of a `kind`, a `unit` and a `time` that are drawn uniformly."""

    kind: tuple[str, ...]
    unit: tuple[int, ...]
    time: tuple[float, float]
    probability: float

    def draw(self, seed: int) -> Failure | None:
        """The failure of the robot with this `seed`. Its stream is its own, so no other draw changes."""
        # One number for each choice, so that a change to one setting leaves the other choices as they are.
        chance, kind, unit, time = random_stream(seed, "failures").random(4).tolist()
        if chance >= self.probability:
            return None
        earliest, latest = self.time
        return Failure(
            kind=self.kind[int(kind * len(self.kind))],
            unit=self.unit[int(unit * len(self.unit))],
            time=earliest + time * (latest - earliest),
        )


def _checked_kinds(given: Any) -> tuple[str, ...]:
    kinds = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not kinds or not all(isinstance(kind, str) for kind in kinds):
        raise InputError(
            f'{given!r:.60} names no kind; give "motor", a list of kinds, or a dict such as '
            '{"kind": "jam", "time": (5, 15)}. A list of set failures belongs in hardware'
        )
    for kind in kinds:
        check_choice("kind", fold_name(kind), FAILURE_WORDS)
    return tuple(fold_name(kind) for kind in kinds)


def as_failures(source: FailuresLike | None, chain: Chain) -> FailureDistribution | None:
    """The checked argument `failures` of an environment for this `chain`. `None` passes."""
    if source is None:
        return None
    given = source if isinstance(source, Mapping) else {"kind": source}
    values = _DEFAULTS | {fold_name(key): value for key, value in given.items()}
    with naming("failures"):
        for key in values:
            check_choice("key", key, _DEFAULTS)
        return FailureDistribution(
            _checked_kinds(values["kind"]),
            checked_units("unit", values["unit"], chain),
            checked_range("time", values["time"], Bounds(0, unit="s")),
            check_argument("probability", values["probability"], Annotated[float, Bounds(0, 1)]),
        )
