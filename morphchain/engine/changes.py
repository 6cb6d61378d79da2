"""Changes of the chain or the hardware while a simulation runs."""

from dataclasses import dataclass, replace

import numpy as np

from morphchain.common.reprs import brief
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.models.chain import Chain, body_of
from morphchain.models.hardware import Hardware, on_later_clock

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


def change_on_later_clock(change: Change, start: float) -> Change:
    """The same `change`, for a clock that reads 0 at the time `start`, in s."""
    return replace(change, time=change.time - start, hardware=on_later_clock(change.hardware, start))


def check_same_geometry(scene: Scene, chain: Chain, hardware: Hardware) -> None:
    """Raise unless the robot of `scene` can be given this `chain` and `hardware` in mid-run."""
    if chain.topology != scene.chain.topology:
        raise InputError(
            f"chain: is {chain.topology}, but the robot is {scene.chain.topology}; "
            "give a chain of that shape, or open another simulation"
        )
    for name in FIXED_PARAMETERS:
        if getattr(hardware, name) != getattr(scene.hardware, name):
            raise InputError(
                f"{name}: cannot change in mid-run; leave it at {getattr(scene.hardware, name):g}, "
                "or open another simulation"
            )
    if hardware.bars != scene.hardware.bars:
        raise InputError("bars: cannot change in mid-run; leave them as they are, or open another simulation")
    if hardware.pucks or scene.hardware.pucks:
        ratios = body_of(chain, hardware, scene.seed).masses / scene.body.masses
        if not np.allclose(ratios, ratios[0], rtol=1e-12, atol=0):
            raise InputError(
                "pucks: their masses can change in mid-run only all by one factor, or the centre of mass "
                "would jump; scale them all, or open another simulation"
            )
