"""What a sweep varies, as a sweep file or flags give it, and the points that follow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, model_validator

from morphchain.common.arguments import checked
from morphchain.errors import InputError, suggest
from morphchain.files.schema import ANY_CASE, Count, Settings, naming, read_toml
from morphchain.files.text import PathLike
from morphchain.locomotion.plan import MAX_CYCLES
from morphchain.locomotion.sweep.names import Value, check_name, check_value

MAX_RUNS = 1_000_000


class _Spacing(Settings):
    steps: Annotated[Count, Field(ge=2)] | None = None
    log: bool = False


@dataclass(frozen=True)
class Axis:
    """One setting's listed `values`, or if `is_range` the two ends of a range with `steps` points."""

    values: tuple[Value, ...]
    is_range: bool = False
    steps: int | None = None
    log: bool = False

    @property
    def size(self) -> int | None:
        """The number of values; None for a continuous range."""
        return self.steps if self.is_range else len(self.values)

    def at(self, fractions: NDArray[np.float64]) -> NDArray[Any]:
        """The values that lie these fractions, in [0, 1), of the way along."""
        if not self.is_range:
            return np.array(self.values)[(fractions * len(self.values)).astype(int)]
        if self.steps:
            fractions = np.floor(fractions * self.steps) / (self.steps - 1)
        low, high = map(float, self.values)
        values = low * (high / low) ** fractions if self.log else low * (1 - fractions) + high * fractions
        if isinstance(self.values[0], int):
            return values.round().astype(int)
        # Twelve digits turn 0.30000000000000004 into 0.3, and 1e-18 into 0.
        scale = values if self.log else max(abs(low), abs(high))
        distinct, where = np.unique(np.where(np.abs(values / scale) < 1e-12, 0, values), return_inverse=True)
        rounded = np.array([float(f"{value:.12g}") for value in distinct])
        return rounded.clip(min(low, high), max(low, high))[where]


def _range_table(text: str) -> dict[str, Any]:
    parts = [part.strip() for part in text.split(":")]
    log = parts[-1].lower() == "log"
    if not 2 <= len(parts) - log <= 3:
        raise InputError(f"'{text}' is not a range; write FROM:TO:STEPS, with :log after it for equal ratios")
    return dict(zip(("from", "to", "steps"), parts[: len(parts) - log], strict=False)) | {"log": log}


def _range(name: str, given: Mapping[Any, Any] | str) -> Axis:
    with naming(name):
        given = _range_table(given) if isinstance(given, str) else given
        table = {str(key).strip().lower(): value for key, value in given.items()}
        known = ("from", "to", "steps", "log")
        if unknown := [key for key in table if key not in known]:
            raise InputError(f"unknown key '{unknown[0]}'; {suggest(unknown[0], known)}")
        if not {"from", "to"} <= table.keys() or len(table) < len(given):
            raise InputError("a range needs 'from' and 'to', once each")
        ends = [table.pop(end) for end in ("from", "to")]
        spacing = _Spacing(**table)
    low, high = (check_value(name, end) for end in ends)
    steps = spacing.steps
    if isinstance(low, str | bool) or isinstance(high, str):
        raise InputError(f"{name}: is not a number, so it has no range; list its values")
    if low == high:
        raise InputError(f"{name}: the range starts where it ends; give one value, or two different ends")
    if spacing.log and low * high <= 0:
        raise InputError(f"{name}: a log range cannot reach or cross zero; move its ends, or drop log")
    if isinstance(low, int):
        steps = steps or int(abs(high - low)) + 1
        if spacing.log or (high - low) % (steps - 1):
            raise InputError(
                f"{name}: takes whole numbers; give the range's two ends alone, or list its values"
            )
    return Axis((low, high), True, steps, spacing.log)


def _axis(name: str, given: Any) -> Axis:
    if isinstance(given, Axis):
        return given
    if isinstance(given, Mapping) or (isinstance(given, str) and ":" in given):
        return _range(name, given)
    given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
    listed = given if isinstance(given, list | tuple | range) else [given]
    if not 0 < len(listed) <= MAX_RUNS:
        raise InputError(f"{name}: lists {len(listed):,} values; give from 1 to {MAX_RUNS:,}")
    values = tuple(check_value(name, value) for value in listed)
    if len(set(values)) < len(values):
        raise InputError(f"{name}: lists a value twice; remove one")
    return Axis(values)


def read_axes(table: object) -> dict[str, Axis]:
    """Checked axes, from a table of settings' names and their values or ranges."""
    if not isinstance(table, Mapping) or not table:
        raise InputError('needs at least one setting, such as amplitude = "0.01:0.04:16"')
    axes = {}
    for key, given in table.items():
        if (name := check_name(key)) in axes:
            raise InputError(f"'{name}' is given twice; remove one")
        axes[name] = _axis(name, given)
    return axes


class Sweep(Settings):
    """A grid of every combination of the settings in `vary`, or a random sample of `samples` points.

    A sweep file is TOML with these keys, of which only the table `[vary]` is required. A setting's values
    are written as after `--vary NAME=`, or as a list, or as a table such as
    `{ from = 0.1, to = 1, steps = 20, log = true }`.

    - `0.01:0.04:16` is 16 evenly spaced values with both ends, and `0.1:1:16:log` 16 in equal ratios.
    - `0.01:0.04` and `0.1:1:log` are whole ranges, from which `samples` draws each setting independently
      and uniformly. For a whole-number setting, a range is every whole number in it.
    - `sine,square` is a list, and one value fixes the setting.
    """

    vary: Annotated[Mapping[str, Any], PlainValidator(read_axes)]
    """By a setting's name, its values or a range such as "0.01:0.04:16", in SI units and radians."""
    samples: Annotated[Count, Field(ge=1)] | None = None
    """How many random points to take, in place of a grid."""
    cycles: Count = Field(default=10, ge=2, le=MAX_CYCLES // 2)
    """Cycles to measure in each walk."""
    warmup: Count = Field(default=2, ge=0, le=MAX_CYCLES // 2)
    """Cycles before those, which are not measured."""
    backend: Annotated[Literal["pybullet", "planar"], ANY_CASE] = "pybullet"
    """pybullet, or the fast planar."""
    seed: Count = Field(default=0, ge=0)
    """Draws the random points, and each robot's parts, noise and disturbance."""

    @model_validator(mode="after")
    def _countable(self) -> Self:
        sizes = [axis.size for axis in self.vary.values()]
        if not self.samples and None in sizes:
            raise InputError(
                f"{list(self.vary)[sizes.index(None)]}: a grid needs the range's steps; "
                "write FROM:TO:STEPS, or give samples for a random sample"
            )
        if self.runs > MAX_RUNS:
            what = "sample" if self.samples else f"grid of {' × '.join(f'{size:,}' for size in sizes)}"
            advice = "take fewer samples" if self.samples else "use fewer steps, or give samples"
            raise InputError(f"the {what} has {self.runs:,} runs, over the limit of {MAX_RUNS:,}; {advice}")
        if any((size or 0) > 2**40 for size in sizes):
            raise InputError("a range has too many steps to tell apart; leave the steps out")
        return self

    @classmethod
    @checked
    def load(cls, path: PathLike, **changes: Any) -> Self:
        """Read the sweep file at `path`. `changes` replace its settings, but a `vary` adds to its own."""
        values = read_toml(path)
        with naming(path):
            values = cls._fold_keys(values)  # type: ignore[operator]
            if values.get("vary") and "vary" in changes:
                changes["vary"] = read_axes(values["vary"]) | read_axes(changes["vary"])
            return cls(**(values | changes))

    @property
    def runs(self) -> int:
        """The number of points."""
        return self.samples or math.prod(axis.size for axis in self.vary.values())

    def points(self) -> dict[str, NDArray[Any]]:
        """Each setting's value at every point. In a grid the last setting changes fastest."""
        if self.samples:
            # Not a named stream: a stored sweep resumes only if its seed draws the same points.
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[0]))
            fractions = list(rng.random((self.samples, len(self.vary))).T)
        else:
            fractions = []
            stride = self.runs
            for axis in self.vary.values():
                stride //= axis.size
                fractions.append((np.arange(self.runs) // stride % axis.size + 0.5) / axis.size)
        return {name: axis.at(own) for (name, axis), own in zip(self.vary.items(), fractions, strict=True)}
