"""A drive that is changed while it runs."""

from typing import Any

from morphchain.controllers.command import Command
from morphchain.controllers.signals import Signal, Waveform, drive_torques, sample
from morphchain.models.chain import Chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.rescaling import rescale_drive
from morphchain.models.scaling import relative_scales

OWN_SIGNAL = "the chain's own"
"""The choice that stands for a chirp, or for a table of samples, in the chain's file."""

_PLAIN_SIGNALS = ("sine", "square", "triangle")
_CHIRP_CYCLES = 12  # a chirp starts again after as many cycles as a default walk has


def starting_drive(chain: Chain, hardware: Hardware) -> Drive:
    """The chain's own drive. If it has none, a default one in the robot's units, which is turned off."""
    if chain.drive:
        return chain.drive
    usual = Drive(unit=min(Drive().unit, chain.units), amplitude=0)
    return rescale_drive(usual, relative_scales(hardware))


class LiveDrive:
    """The torques of a `drive` on a chain of so many `units`. Its phase runs on through every change."""

    def __init__(self, drive: Drive, units: int) -> None:
        self._own = drive
        self._units = units
        self.drive = drive
        """The present settings."""
        self.origin = 0.0
        """The time on the simulation's clock at which this drive's own clock reads 0, in s."""
        self.suspended = False
        """Whether it gives no torque for now, whatever its settings are."""
        self._torques = self._waveforms()

    @property
    def signals(self) -> tuple[str, ...]:
        """The waveforms to choose from."""
        is_plain = self._own.signal in _PLAIN_SIGNALS and not self._own.samples
        return _PLAIN_SIGNALS if is_plain else (OWN_SIGNAL, *_PLAIN_SIGNALS)

    @property
    def signal(self) -> str:
        """The present one of the `signals`."""
        return OWN_SIGNAL if self.drive.samples or self.drive.signal == "chirp" else self.drive.signal

    @property
    def _period(self) -> float:
        """A time after which the torques repeat, in s."""
        return _CHIRP_CYCLES * 2 / (self.drive.frequency + self.drive.last_frequency)

    def change(self, now: float, **settings: Any) -> None:
        """Change some settings of the drive at the time `now`, in s."""
        if settings.get("signal") == OWN_SIGNAL:
            settings |= {"signal": self._own.signal, "samples": self._own.samples}
        drive = self.drive.updated(Drive(**settings))
        if drive.signal == "chirp":  # it keeps the ratio of its last frequency to its first
            drive = drive.replace(
                end_frequency=drive.frequency * self._own.last_frequency / self._own.frequency
            )
        progress = (now - self.origin) / self._period % 1
        self.drive = drive
        self.origin = now - progress * self._period
        self._torques = self._waveforms()

    def _waveforms(self) -> dict[int, Signal]:
        if not self.is_set:
            return {}
        torques = drive_torques(self.drive, self._units, self._period)
        return {unit: self._repeated(torque) for unit, torque in torques.items()}

    def _repeated(self, torque: Signal) -> Waveform:
        period = self._period
        return Waveform(lambda times: sample(torque, (times - self.origin) % period))

    @property
    def is_set(self) -> bool:
        """Whether its settings give any torque."""
        return bool(self.drive.amplitude or self.drive.offset)

    @property
    def driven_units(self) -> tuple[int, ...]:
        """The units that get a torque now."""
        return () if self.suspended else tuple(self._torques)

    def command(self, **rest: Any) -> Command:
        """The command with these torques. `rest` are its other fields."""
        if self.suspended:
            return Command(**rest)
        if self.drive.through_motor:
            return Command(motor=self._torques, **rest)
        return Command(external=self._torques, **rest)
