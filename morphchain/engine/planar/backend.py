"""The planar model as the backend of one simulation."""

from morphchain.common.arrays import Floats, Ints
from morphchain.engine.backends import blow_up
from morphchain.engine.bodies.moments import read_lone_moments
from morphchain.engine.bodies.records import Packs
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.scene import Scene
from morphchain.engine.state import State


class PlanarBackend:
    """A batch of one."""

    def __init__(self, scene: Scene) -> None:
        self._batch = PlanarBatch([scene], threads=1)
        self._has_object = scene.puck is not None

    @property
    def packs(self) -> Packs:
        """See `Backend`."""
        return self._batch.packs

    def advance(self, channels: Ints, values: Floats, stops: Ints) -> State:
        """See `Backend`."""
        moments = self._batch.take_steps(channels, values[None], stops)
        if self._batch.failed[0]:
            raise blow_up(self._batch.times[0])
        return read_lone_moments(moments, self._has_object)

    def close(self) -> None:
        """It holds nothing but memory."""
