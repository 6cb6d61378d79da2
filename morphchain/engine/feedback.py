"""A user's control law, which is called between time steps with what the robots sense."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Feedback
from morphchain.controllers.records import control_period, delay_slots, update_steps
from morphchain.engine.bodies.backend import Backend, Stepper
from morphchain.engine.scene import Scene
from morphchain.errors import InputError

_FLOAT = np.dtype(float)


class FeedbackLoop:
    """The buffers through which a law and some robots exchange states and torques.

    Args:
        scenes: The robots, with their present hardware.
        now: Their samples when the law is switched on, (robot, number). It sees nothing older.
        batched: Whether the law takes and returns arrays with a leading robot axis.
    """

    def __init__(self, scenes: Sequence[Scene], now: Floats, *, batched: bool) -> None:
        self._periods = {control_period(scene.hardware) for scene in scenes}
        self._has_object = any(scene.puck for scene in scenes)
        self._batched = batched
        self._torques = np.zeros((len(scenes), scenes[0].chain.units))
        self._observed = now.copy()
        slots = max(delay_slots(scene.hardware) for scene in scenes)
        self._delayed = np.repeat(now[:, None], slots, axis=1)
        self.waiting_at: int | None = None
        """While the law runs, how many steps of the present program have been taken."""

    @property
    def buffers(self) -> tuple[Floats, Floats, Floats]:
        """The last three fields of a `Program`."""
        return self._torques, self._delayed, self._observed

    def _updates(self, start: int, steps: int) -> list[int]:
        """The steps before which any robot's motors update, counted from `start`."""
        own = [update_steps(period, start, start + steps - 1) for period in self._periods]
        updates: list[int] = (np.unique(np.concatenate(own)) - start).tolist()
        return updates

    def run(self, law: Feedback, backend: Backend, stepper: Stepper, start: int, steps: int) -> None:
        """Take the `steps` of a program that begins at step `start`, and call the `law` at each update."""
        observed = self._observed if self._batched else self._observed[0]
        torques = self._torques if self._batched else self._torques[0]
        flat = self._torques.reshape(-1)
        as_state = backend.layout.state
        first_has_failed = backend.packs.world["failed"][0, 0, 0].data
        taken = 0
        # This loop runs for every update. Keep all that can be done once out of it.
        for update in self._updates(start, steps):
            self.waiting_at = None
            stepper(taken, update)
            if first_has_failed[0] and backend.failed.all():
                return
            taken = self.waiting_at = update
            answer = law(as_state(observed.copy(), self._has_object))
            is_plain = type(answer) is np.ndarray and answer.dtype == _FLOAT and answer.shape == torques.shape
            torques[...] = answer if is_plain else self._converted(answer, torques.shape)
            if not math.isfinite(flat.dot(flat)):
                self._check_finite(backend)
        self.waiting_at = None
        stepper(taken, steps)

    def _converted(self, answer: Any, shape: tuple[int, ...]) -> Floats:
        try:
            torques = np.asarray(answer, dtype=float)
        except (TypeError, ValueError):
            raise self._error(f"{answer!r:.80}") from None
        if torques.shape != shape:
            raise self._error(f"the shape {torques.shape}" if self._batched else f"{answer!r:.80}")
        return torques

    def _check_finite(self, backend: Backend) -> None:
        """Raise if a torque is not finite, unless its robot has blown up."""
        wrong = ~np.isfinite(self._torques).all(axis=1) & ~backend.failed
        if wrong.any():
            robot = int(wrong.argmax())
            whose = f" for scenes[{robot}]" if self._batched else ""
            raise self._error(f"{self._torques[robot].tolist()!r:.80}{whose}")

    def _error(self, returned: str) -> InputError:
        robots, units = self._torques.shape
        wanted = f"{units} finite torques in N·m, one for each unit"
        if self._batched:
            wanted = f"finite torques in N·m of shape ({robots}, {units}), with a row for each scene"
        time = self._observed[:, 0].max()
        return InputError(f"feedback: returned {returned} at t = {time:g} s; return {wanted}")
