"""All that a robot can do and sense while it repairs itself. A repair has no other way to the simulation."""

import math
from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import drive_torques
from morphchain.engine.simulation import Simulation
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.drive import Drive, acting_drive


class WalkingRobot:
    """Takes gains and motor commands, and gives the encoders' readings and the distance along the wall.

    Args:
        simulation: The run, which is never reset.
        drive: What the robot walks with. It is off while the robot does not walk.
    """

    def __init__(self, simulation: Simulation, drive: Drive) -> None:
        self._simulation = simulation
        self._drive = acting_drive(drive)
        self._command = Command()
        self._title = ""
        chain = simulation.chain
        self._passive = replace(chain, **{name: 0 * getattr(chain, name) for name in STIFFNESSES})

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._simulation.time

    def angles(self) -> Floats:
        """What the encoders read, in rad."""
        return self._simulation.encoders()[0].copy()

    def _set_chain(self, chain: Chain) -> None:
        if chain is not self._simulation.chain:
            self._simulation.set_chain(chain)

    def push(self, torques: Floats, duration: float, title: str) -> None:
        """Switch the gains and the drive off, and ask the motors for `torques` in N·m for `duration` s."""
        self._set_chain(self._passive)
        command = Command(motor={unit: torque for unit, torque in enumerate(torques.tolist(), 1) if torque})
        self._simulation.run(duration, command, title=title)

    def start_walking(self, chain: Chain, title: str) -> None:
        """Put the gains of `chain` in force, and start the drive at the beginning of its cycle."""
        self._set_chain(chain)
        self._title = title
        if drive := self._drive:
            lag = math.tau * (drive.frequency * self.time % 1)
            phase = math.remainder(drive.phase - lag, math.tau)
            torques = drive_torques(drive.replace(phase=phase), chain.units, duration=1.0)
            self._command = Command(motor=torques) if drive.through_motor else Command(external=torques)

    def walk(self, duration: float) -> float:
        """Walk on for `duration` s. Returns the velocity along the wall in m/s, fitted by least squares."""
        samples = self._simulation.run(duration, self._command, title=self._title)
        distance = samples.positions[:, :, 0].mean(axis=1)
        return float(np.polyfit(samples.time - samples.time[0], distance, 1)[0])
