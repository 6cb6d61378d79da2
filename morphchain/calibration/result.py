"""What a calibration found, and the hardware file that holds it."""

from dataclasses import dataclass

from morphchain.calibration.uncertainty import Estimate
from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.files.output import write_text
from morphchain.files.text import PathLike
from morphchain.models.hardware import Hardware


@brief("fits", "rms_residual", "noise", "figures", "undetermined")
@dataclass(frozen=True)
class Calibration:
    """What a log says about the hardware."""

    hardware: Hardware
    """The given hardware, with the parameters that the log determines."""
    figures: dict[str, Estimate]
    """Each fitted parameter by name, in the unit of that field of `Hardware`."""
    fits: bool
    """Whether the model follows the log: to twice its noise, or to 1% of its range of motion."""
    rms_residual: float
    """The RMS difference between the model's angles and the log's, in rad."""
    noise: float
    """The log's own noise in rad, estimated from its fourth differences."""
    released_at: float
    """The time of the release, in s after the log's first row. It is 0 for a log that starts in mid-swing."""
    mid_swing: bool = False
    """Whether the log starts in motion, with no release from rest to be found in it or just before."""
    tilt: float = 0.0
    """The table's slope during the log in rad: as given, or as fitted for a clamped chain."""

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The fitted parameters that the log leaves open."""
        return tuple(name for name, estimate in self.figures.items() if not estimate.determined)

    def to_toml(self) -> str:
        """A hardware file of the determined and the given parameters. The others are comments."""
        lines = [
            f"# Fitted to a log, with a residual of {self.rms_residual:.2g} rad RMS. "
            "± is one standard deviation."
        ]
        if not self.fits:
            lines.append("# THE MODEL DOES NOT FIT THE LOG: do not trust these values.")
        for name, estimate in self.figures.items():
            unit = self.hardware.describe(name)[0]
            setting = f"{'' if estimate.determined else '# '}{name} = {estimate.value:.6g}"
            lines.append(f"{setting:<30} # [{unit}] {estimate.remark}")
        for name, value in self.hardware.given().items():
            if name not in self.figures or name in self.undetermined:
                unit = self.hardware.describe(name)[0]
                lines.append(f"{f'{name} = {value!r}':<30} # [{unit}] not from the log")
        for name in ("k_e", "bar_length"):
            if name not in self.figures and name not in self.hardware.given():
                setting = f"# {name} = {getattr(self.hardware, name)!r}"
                lines.append(
                    f"{setting:<30} # [{self.hardware.describe(name)[0]}] assumed; the fit depends on it"
                )
        return "\n".join(lines) + "\n"

    @checked
    def save(self, path: PathLike) -> None:
        """Write `to_toml` to a file.

        Args:
            path: The hardware file, which `--hardware` reads.
        """
        write_text(path, self.to_toml())
