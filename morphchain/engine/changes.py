"""Changes of the chain or the hardware while a simulation runs."""

from dataclasses import dataclass

from morphchain.common.reprs import brief
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

FIXED_PARAMETERS = ("timestep", "bar_length", "puck_radius", "mass_spread")
"""These cannot change in mid-run. The first sets the clock, and the others would move the bodies."""


@brief()
@dataclass(frozen=True, eq=False)
class Change:
    """What `Simulation.set_chain` or `Simulation.set_hardware` put in force."""

    time: float
    """When it was made, in s."""
    chain: Chain
    """The chain from then on."""
    hardware: Hardware
    """The hardware from then on."""
    energy: float = 0.0
    """The jump in the stored energy that it caused, in J. New gains cause none."""


def _described(chain: Chain) -> str:
    return f"{'a ring' if chain.closed else 'an open chain'} of {chain.units} units"


def check_same_geometry(scene: Scene, chain: Chain, hardware: Hardware) -> None:
    """Raise unless the robot of `scene` can be given this `chain` and `hardware` in mid-run."""
    if (chain.units, chain.closed) != (scene.chain.units, scene.chain.closed):
        raise InputError(
            f"chain: is {_described(chain)}, but the robot is {_described(scene.chain)}; "
            "give a chain of that shape, or open another simulation"
        )
    for name in FIXED_PARAMETERS:
        if getattr(hardware, name) != getattr(scene.hardware, name):
            raise InputError(
                f"{name}: cannot change in mid-run; leave it at {getattr(scene.hardware, name):g}, "
                "or open another simulation"
            )
