"""The planar model behind the interface of a single simulation."""

from morphchain.arrays import Floats, Ints
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation, blow_up
from morphchain.engine.state import State


class PlanarSimulation(Simulation):
    """A batch of one."""

    def _load(self, scene: Scene) -> None:
        self._batch = PlanarBatch([scene], threads=1)

    def _advance(self, channels: Ints, values: Floats, every: int) -> State:
        states = self._batch.advance(len(values), channels, values[None], every=every)
        if self._batch.failed[0]:
            raise blow_up(self._batch.steps[0] * self.scene.hardware.timestep)
        return states.at(0)

    def _state(self) -> State:
        return self._batch.state().at(0)
