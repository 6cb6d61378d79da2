"""A course: stretches of ground one after another, which take their place once the robot is known."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.models.chain import Chain, body_of
from morphchain.models.courses.drawn import within_limit
from morphchain.models.courses.presets import PRESETS, Stretch
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import place_pucks
from morphchain.models.terrain import MAX_POINTS, Terrain


def footprint(chain: Chain, hardware: Hardware) -> tuple[float, float]:
    """The range of x, in m, that a robot at the origin covers: at rest, or a ring pressed flat."""
    body = body_of(chain, hardware)
    if body.topology.kind == "ring":
        middle = body.lengths[0] / 2
        left, right = middle - body.lengths.sum() / 4, middle + body.lengths.sum() / 4
    else:
        x = place_pucks(body, np.zeros(chain.units))[:, 0]
        left, right = x.min(), x.max()
    return float(left - body.radius), float(right + body.radius)


@dataclass(frozen=True)
class Course:
    """Stretches in a row. By default they are mirrored on both sides, so the robot meets them either way."""

    stretches: tuple[Stretch, ...]

    @property
    def side(self) -> str:
        """Where it lies: both, left or right."""
        sides = {stretch.side for stretch in self.stretches if "side" in stretch.model_fields_set}
        if len(sides) > 1:
            raise InputError(
                f"side: is both {' and '.join(sorted(sides))}; give it once, for the whole course"
            )
        return sides.pop() if sides else "both"

    def has(self, preset: str) -> bool:
        """Whether a stretch is of this preset."""
        return any(type(stretch) is PRESETS[preset] for stretch in self.stretches)

    def changed(self, preset: str, **values: Any) -> "Course":
        """The course with these `values` in each stretch of this `preset`."""
        kind = PRESETS[preset]
        return Course(
            tuple(each.replace(**values) if type(each) is kind else each for each in self.stretches)
        )

    def _drawn(self) -> tuple[Floats, Floats]:
        """The line (K, 2) and the posts (K, 3), for a robot whose front is at the origin."""
        lines = []
        posts = []
        end = np.zeros(2)
        for stretch in self.stretches:
            start = end + np.array([stretch.lead, 0])
            lines.append(start + stretch.line())
            posts.append(np.append(start, 0) + stretch.posts())
            end = lines[-1][-1]
        return np.vstack(lines), np.vstack(posts)

    def around(self, left: float, right: float) -> Terrain:
        """The ground for a robot that covers x from `left` to `right`, in m. It is at y = 0 there."""
        line, posts = self._drawn()
        notes: list[str] = []
        line = within_limit(line, MAX_POINTS // 2 if self.side == "both" else MAX_POINTS, notes)
        for note in notes:
            warnings.warn(f"terrain: {note}", stacklevel=2)
        lines = []
        rows = []
        if self.side != "right":
            lines.append(line[::-1] * (-1, 1) + (left, 0))
            rows.append(posts * (-1, 1, 1) + (left, 0, 0))
        if self.side != "left":
            lines.append(line + np.array([right, 0]))
            rows.append(posts + np.array([right, 0, 0]))
        with naming("terrain"):
            return Terrain(profile=np.vstack(lines), posts=np.vstack(rows))
