"""How far a simulation misses a log, and how that changes with each unknown."""

from dataclasses import dataclass, replace

import numpy as np

from morphchain.calibration.release import TooStiff, model_angles
from morphchain.calibration.unknowns import Unknowns
from morphchain.common.arrays import Floats
from morphchain.errors import InputError, SimulationError

COARSE_STEP = 1e-3  # s, for the search
FINE_STEP = 2.5e-4  # s, for the result
_FEWEST_ROWS = 5


def failed(residuals: Floats) -> bool:
    """Whether these stand for a simulation that could not run."""
    return bool((residuals == np.pi).all())


@dataclass(frozen=True)
class Problem:
    """The `unknowns` to fit to the angles `logged` at each `time`, which have about this much `noise`."""

    unknowns: Unknowns
    time: Floats
    logged: Floats
    noise: float
    step: float = FINE_STEP

    def until(self, end: float, step: float) -> "Problem":
        """The same problem up to the time `end`, with another time step."""
        rows = max(int(np.searchsorted(self.time, end, side="right")), _FEWEST_ROWS)
        return replace(self, time=self.time[:rows], logged=self.logged[:rows], step=step)

    def residuals(self, x: Floats) -> Floats:
        """Model less log, (T, N). Unknowns that cannot be simulated miss by π."""
        unknowns = self.unknowns
        try:
            hardware = unknowns.hardware(x)
            angles = model_angles(unknowns.setup, hardware, unknowns.initial_state(x), self.time, self.step)
        except (InputError, SimulationError, TooStiff):
            return np.full(self.logged.shape, np.pi)
        return angles - self.logged

    def cost(self, x: Floats) -> float:
        """The sum of squared residuals."""
        return float(np.sum(self.residuals(x) ** 2))

    def jacobian(self, x: Floats, here: Floats, *, central: bool) -> Floats:
        """∂angles/∂x, with a row for each logged angle. `here` holds the residuals at x."""
        nudges = self.unknowns.each("nudge")
        has_room = x - nudges >= self.unknowns.each("low")
        columns = []
        for nudge, shift, room in zip(nudges, np.diag(nudges), has_room, strict=True):
            sides = {1: self.residuals(x + shift), 0: here}
            if (central and room) or failed(sides[1]):
                sides[-1] = self.residuals(x - shift)
            sound = [side for side, residuals in sides.items() if not failed(residuals)] or [0]
            upper = max(sound)
            lower = min(sound)
            columns.append((sides[upper] - sides[lower]).ravel() / (max(upper - lower, 1) * nudge))
        return np.column_stack(columns)
