"""The former names of `parts` and `randomisation`, for the modules that still import them."""

from collections.abc import Iterable

import numpy as np

from morphchain.models.hardware import Hardware
from morphchain.models.parts import Parts as Parts
from morphchain.models.parts import draw_parts as draw_parts
from morphchain.models.randomisation import Ranges as Ranges
from morphchain.models.randomisation import check_ranges as check_ranges
from morphchain.models.randomisation import ranges_around

MASS_AND_FRICTION = ("puck_mass", "hinge_friction", "table_friction", "wall_friction")


def around(hardware: Hardware, fraction: float, names: Iterable[str] = MASS_AND_FRICTION) -> Ranges:
    """Ranges of ± `fraction` about the named parameters."""
    return ranges_around(hardware, fraction, names)


def randomize(hardware: Hardware, ranges: Ranges, rng: np.random.Generator) -> Hardware:
    """`hardware` with each parameter in `ranges` drawn uniformly."""
    if not ranges:
        return hardware
    return hardware.replace(**{name: float(rng.uniform(*ranges[name])) for name in sorted(ranges)})
