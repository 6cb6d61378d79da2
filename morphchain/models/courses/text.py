"""The text form of ground: `ramp:20deg`, `steps:height=3cm,count=4+gap`, `hills.svg:width=2m`."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from morphchain.common.arguments import wrong_type
from morphchain.errors import InputError, suggest
from morphchain.files.schema import as_settings, fold_name, naming
from morphchain.files.text import PathLike
from morphchain.models.chain import Chain
from morphchain.models.courses.course import Course, footprint
from morphchain.models.courses.drawn import Drawn, GroundFile, read_ground
from morphchain.models.courses.presets import PRESETS, Stretch, parameters
from morphchain.models.hardware import Hardware
from morphchain.models.terrain import Terrain

Ground = Terrain | Course
TerrainLike = Terrain | Course | PathLike | Mapping[str, Any]

_OUT_OF_REACH = 10  # lengths of the robot; a usual walk covers about half as many
_JOIN = re.compile(r"(?<![=:])(?<!\d[eE])\+")  # but not a number's own sign
_OPTIONS = re.compile(r":(?![\\/])(?=[^:]*$)")  # the last colon, unless it is a drive letter's


def _name_and_options(text: str) -> tuple[str, str]:
    if os.path.isfile(text):
        return text, ""
    name, *options = _OPTIONS.split(text)
    return name.strip(), "".join(options)


def _values(options: str, main: str) -> dict[str, str]:
    """The values in `a=1,b=2`. The first may go without its name, which is then `main`."""
    values: dict[str, str] = {}
    for index, option in enumerate(filter(str.strip, options.split(","))):
        key, equals, value = option.rpartition("=")
        if index and not equals:
            raise InputError(f"'{option}' has no name; write NAME=VALUE, with a point for decimals")
        name = fold_name(key) if equals else main
        if name in values:
            raise InputError(f"'{name}' is given twice; remove one")
        values[name] = value.strip()
    return values


def _stretch(text: str) -> Stretch:
    name, options = _name_and_options(text)
    if kind := PRESETS.get(name.lower()):
        with naming(name):
            return kind(**_values(options, parameters(kind)[0]))
    if not Path(name).suffix[1:].isalpha() and not os.path.isfile(name):
        advice = suggest(name.lower(), PRESETS)
        raise InputError(f"'{name}' is neither a file nor a preset, as in ramp:angle=20deg; {advice}")
    with naming(name):
        values = _values(options, "width")
        placing = {key: values.pop(key) for key in Stretch.model_fields if key in values}
        settings = GroundFile(**values)
    return Drawn(ground=read_ground(Path(name), settings), **placing)


def parse_ground(text: str) -> Ground:
    """The ground that a text describes. A file by itself, with no `side` or `lead`, stays where it is."""
    is_one_file = os.path.isfile(_name_and_options(text)[0]) and "+" not in _name_and_options(text)[1]
    stretches = tuple(_stretch(part.strip()) for part in ([text] if is_one_file else _JOIN.split(text)))
    first = stretches[0]
    if len(stretches) == 1 and isinstance(first, Drawn) and first.model_fields_set == {"ground"}:
        return first.ground
    return Course(stretches)


def as_ground(source: TerrainLike | None, name: str = "terrain") -> Ground | None:
    """A terrain, or a course that `Scene` lays around its robot.

    `--terrain` and `terrain=` take `NAME:KEY=VALUE,…`, where NAME is a preset or a file. The first value
    needs no key, and `+` joins stretches. A length is in m, or has a unit, as in `3cm`. The ground is level
    under the robot, whatever its size. A course lies on both sides of it, mirrored, because the way that a
    gait goes is not known beforehand.

    All ground lies in the plane of the table, which is tilted by only 1° by default. An angle α in that
    plane is a true slope of asin(sin α · sin tilt), so `ramp:20deg` has a true slope of 0.34°. A height h
    is a true height of h · sin tilt.
    """
    if source is None or isinstance(source, Terrain | Course):
        return source
    if isinstance(source, Mapping):
        return as_settings(Terrain, source, name)
    if not isinstance(source, str | os.PathLike):
        raise wrong_type(name, source, 'text such as "ramp:20deg", a file, or Terrain(profile=points)')
    with naming(name):
        return parse_ground(os.fspath(source))


def _warn_of_size(line: Terrain, length: float) -> None:
    """A line that is shorter than the robot's `length` was probably read in the wrong unit."""
    left, right = line.extent
    if 0 < right - left < length and not line.posts:
        warnings.warn(
            f"terrain: the ground's line is only {right - left:.3g} m long, which is shorter than the robot "
            f"({length:.3g} m); if it comes from a file, check its units, or add width=2m to its name",
            stacklevel=4,
        )


def _warn_of_distance(terrain: Terrain, rear: float, front: float) -> None:
    """Warn if the robot, which covers x from `rear` to `front`, has far to go to the first slope or post."""
    left, right = terrain.uneven_range
    distance = max(left - front, rear - right)
    if distance > _OUT_OF_REACH * (front - rear):
        warnings.warn(
            f"terrain: the ground is level for {distance:.3g} m from the robot, so the rest may be out of "
            "its reach; move the line towards x = 0, or lay it just ahead, as in ground.csv:lead=0.15",
            stacklevel=4,
        )


def laid(ground: Ground | None, chain: Chain, hardware: Hardware) -> Terrain | None:
    """The terrain for a robot that starts at the origin. It warns if a user's line does not suit it."""
    if ground is None:
        return None
    rear, front = footprint(chain, hardware)
    if isinstance(ground, Terrain):
        _warn_of_size(ground, front - rear)
        _warn_of_distance(ground, rear, front)
        return ground
    for stretch in ground.stretches:
        if isinstance(stretch, Drawn):
            _warn_of_size(stretch.ground, front - rear)
    return ground.around(rear, front)
