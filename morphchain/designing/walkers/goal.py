"""The specification of a walker."""

from dataclasses import dataclass

from morphchain.errors import InputError
from morphchain.locomotion.gait import SIGNS
from morphchain.locomotion.search.fitness import ObjectiveFunction
from morphchain.models.body import check_parts
from morphchain.models.chain import Chain
from morphchain.models.courses.text import Ground
from morphchain.models.hardware import Hardware
from morphchain.models.motion import MAX_MOTION_UNITS
from morphchain.models.randomisation import Ranges
from morphchain.models.topology import Topology, chain_topology

_FEWEST_UNITS = {"chain": 3, "ring": 5}  # that carry a travelling wave


@dataclass(frozen=True)
class Goal:
    """A chain or a `closed` ring of so many `units`, to go in a `direction` along the wall or `terrain`.

    It must work on all the robots in `ranges`. It maximises the user's `objective`, or else its speed.
    """

    units: int
    direction: str
    closed: bool
    terrain: Ground | None
    hardware: Hardware
    ranges: Ranges | None = None
    objective: ObjectiveFunction | None = None

    def __post_init__(self) -> None:
        body = "ring" if self.closed else "chain"
        fewest = _FEWEST_UNITS[body]
        if not fewest <= self.units <= MAX_MOTION_UNITS:
            raise InputError(
                f"units: is {self.units}; a {body} that walks takes from {fewest} to {MAX_MOTION_UNITS}"
            )
        if self.direction not in SIGNS:
            raise InputError(f"direction: is '{self.direction}'; choose left or right")
        for name in ("tau_max", "tilt", "gravity", "wall_friction"):
            if not getattr(self.hardware, name):
                raise InputError(f"{name}: is 0; a walker needs motors, and weight and grip on the wall")
        check_parts(self.topology, self.hardware)

    @property
    def topology(self) -> Topology:
        """That of the walker."""
        return chain_topology(self.units, self.closed)

    def passive_chain(self) -> Chain:
        """The walker with its motors off."""
        return Chain.uniform(self.units, closed=self.closed, k_e=self.hardware.k_e)
