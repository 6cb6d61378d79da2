"""The live window."""

import time

from morphchain.arrays import Floats
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.scene import Scene


class Window:
    """Follows the chain from above, and holds the simulation to real time."""

    def __init__(self, client: Client, scene: Scene) -> None:
        self._client = client
        self._distance = 0.8 * (scene.chain.units + 2) * scene.hardware.bar_length
        self._start = time.monotonic()
        client.configureDebugVisualizer(pybullet.COV_ENABLE_GUI, 0)

    def show(self, seconds: float, positions: Floats) -> None:
        """Look at the pucks, and wait until `seconds` have passed since the start."""
        self._client.resetDebugVisualizerCamera(self._distance, 0, -70, (*positions.mean(axis=0), 0))
        time.sleep(max(0.0, self._start + seconds - time.monotonic()))
