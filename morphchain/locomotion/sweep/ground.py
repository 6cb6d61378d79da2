"""The terrain's part in a sweep: parameters such as `step_height`, and the columns of a crossing."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

from morphchain.errors import InputError
from morphchain.models.courses.course import Course
from morphchain.models.courses.presets import PRESETS
from morphchain.models.courses.text import Ground

PARAMETERS = {
    f"{preset}_{field}": (preset, field)
    for preset, kind in PRESETS.items()
    for field in kind.model_fields
    if field != "side"
}
"""Each setting's preset, and its parameter there."""

_UNITS = {"angle": "rad", "count": "", "seed": ""}


def parameter_unit(name: str) -> str:
    """The physical unit of one of the `PARAMETERS`."""
    return _UNITS.get(PARAMETERS[name][1], "m")


def ground_to_vary(ground: Ground | None, names: Iterable[str]) -> Ground | None:
    """The `ground`, checked to have the presets that `names` refer to. With none, it is those presets."""
    presets = {PARAMETERS[name][0]: name for name in names if name in PARAMETERS}
    if ground is None and presets:
        return Course(tuple(PRESETS[preset]() for preset in presets))
    for preset, name in presets.items():
        if not (isinstance(ground, Course) and ground.has(preset)):
            raise InputError(f"{name}: the terrain has no '{preset}'; add it, or vary a preset that it has")
    return ground


def ground_at(point: Mapping[str, Any], ground: Ground | None) -> Ground | None:
    """The ground at one point of a sweep."""
    for name, value in point.items():
        if name in PARAMETERS and isinstance(ground, Course):
            preset, field = PARAMETERS[name]
            ground = ground.changed(preset, **{field: value})
    return ground


def ground_settings(ground: Ground) -> dict[str, Any]:
    """What a rerun must agree on. A digest stands for the points of the user's own line."""
    if not isinstance(ground, Course):
        return {"points": hashlib.sha256(ground.model_dump_json().encode()).hexdigest()[:16]}
    return {
        f"{place}_{type(stretch).__name__.lower()}": {
            name: ground_settings(value) if name == "ground" else value for name, value in stretch
        }
        for place, stretch in enumerate(ground.stretches, 1)
    }
