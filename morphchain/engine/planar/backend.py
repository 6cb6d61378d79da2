"""The planar model as the backend of one simulation."""

from morphchain.arrays import Floats, Ints
from morphchain.engine.backends import blow_up
from morphchain.engine.bodies.records import Packs
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.scene import Scene
from morphchain.engine.state import State


class PlanarBackend:
    """A batch of one."""

    def __init__(self, scene: Scene) -> None:
        self._batch = PlanarBatch([scene], threads=1)

    @property
    def packs(self) -> Packs:
        """See `Backend`."""
        return self._batch.packs

    def advance(self, channels: Ints, values: Floats, stops: Ints) -> State:
        """See `Backend`."""
        states = self._batch.advance(channels, values[None], stops)
        if self._batch.failed[0]:
            raise blow_up(self._batch.times[0])
        return states.at(0)

    def close(self) -> None:
        """It holds nothing but memory."""
