"""The episodes of many robots, run together on the planar backend. It knows nothing of their task."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import cast

import numpy as np
from gymnasium.error import ResetNeeded

from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.envs.observations import Episode, Snapshot, snapshot
from morphchain.errors import InputError

# The torques are kept so that an episode can be replayed. These limits hold their memory to about 100 MB.
_MAX_KEPT_STEPS = 100_000
_MAX_KEPT_TORQUES = 10_000_000


def _with_rows_of(fallback: State, rows: Bools, state: State) -> State:
    """The batch's `state`, with the robots that `rows` selects taken from `fallback`."""
    arrays = state.arrays()
    for name, array in arrays.items():
        if array is not None:
            arrays[name] = array.copy()
            arrays[name][rows] = getattr(fallback, name)[rows]
    return State(**arrays)


class EpisodeBatch:
    """An episode for each of `count` robots. Every array has the robot as its first axis.

    Args:
        count: How many robots.
        channels: Where the torques act, as a `Command` gives them.
        substeps: The time steps for which a torque is held.
        middle_bar: The pucks of the bar that gives a robot's heading.
        threads: The most threads to step on; by default one for each core.
    """

    now: Snapshot
    """The present. A robot that has `blown_up` keeps its last valid state."""

    def __init__(
        self, count: int, channels: Ints, substeps: int, middle_bar: tuple[int, int], threads: int | None
    ) -> None:
        self.scenes: dict[int, Scene] = {}
        self.steps = np.zeros(count, np.int64)
        self.blown_up = np.zeros(count, np.bool_)
        room = _MAX_KEPT_TORQUES // (count * (channels.size // 2))
        self.torque_history: deque[Floats] = deque(maxlen=min(room, _MAX_KEPT_STEPS))
        self.settings_changed = True  # by any robot's environment, since they were last gathered
        self._channels = channels
        self._substeps = substeps
        self._middle_bar = middle_bar
        self._threads = threads
        self._engine: PlanarBatch | None = None

    def check_running(self) -> None:
        """Raise `ResetNeeded` before the first episodes, and after `close`."""
        if self._engine is None:
            raise ResetNeeded("no episodes are running; call reset() first")

    @property
    def engine(self) -> PlanarBatch:
        """The backend."""
        self.check_running()
        return cast(PlanarBatch, self._engine)

    def start(self, robots: list[int], episodes: Sequence[Episode]) -> None:
        """Start these `robots` on new `episodes`. The first call must start them all."""
        scenes = [episode.scene for episode in episodes]
        masses = np.array([scene.body.masses for scene in scenes])
        constants = {
            name: np.array([episode.constants[name] for episode in episodes])
            for name in episodes[0].constants
        }
        if self._engine is None:
            self._engine = PlanarBatch(scenes, threads=self._threads, ledger=False)
            self._masses = masses
            self._constants = constants
        else:
            self._engine.restart(robots, scenes)
            self._masses[robots] = masses
            for name, rows in constants.items():
                self._constants[name][robots] = rows
        self.scenes.update(zip(robots, scenes, strict=True))
        self.steps[robots] = 0
        self.blown_up[robots] = False
        for _ in range(len(self.torque_history) - self.steps.max()):
            self.torque_history.popleft()  # no episode reaches back to it
        self._keep(self._engine.state())

    def step(self, torques: Floats, live: Bools) -> None:
        """Hold these `torques` for a step, in N·m, (robot, channel). It counts for the `live` episodes."""
        state = self.engine.step(self._channels, torques, self._substeps)
        self.blown_up = np.isnan(state.time)
        self._keep(state)
        self.steps += live
        self.torque_history.append(torques)

    def _keep(self, state: State) -> None:
        if np.count_nonzero(self.blown_up):  # several times as fast as `any`
            state = _with_rows_of(self.now.state, self.blown_up, state)
        self.now = snapshot(state, self._masses, self._middle_bar, self._constants)

    def close(self) -> None:
        """Stop the threads. The episodes can still be replayed."""
        if self._engine is not None:
            self._engine.close()
            self._engine = None


@dataclass(frozen=True, eq=False)
class Lane:
    """One robot's place in a batch, through which its environment reads its episode."""

    batch: EpisodeBatch
    index: int

    @property
    def scene(self) -> Scene:
        """The episode's scene."""
        if self.index not in self.batch.scenes:
            raise ResetNeeded("no episode is running; call reset() first")
        return self.batch.scenes[self.index]

    @property
    def state(self) -> State:
        """The present state."""
        return self.batch.now.state.at(self.index)

    @property
    def steps(self) -> int:
        """How many steps the episode has taken."""
        return int(self.batch.steps[self.index])

    def torques(self) -> list[list[float]]:
        """The torques of each step of the episode, in N·m."""
        history = self.batch.torque_history
        if self.steps > len(history):
            raise InputError(
                f"this episode has {self.steps:,} steps, and the batch keeps its last "
                f"{len(history):,}; use fewer environments, or vectorization_mode='sync'"
            )
        return [torques[self.index].tolist() for torques in islice(history, len(history) - self.steps, None)]
