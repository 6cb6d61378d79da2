"""The robots that an environment's episodes are drawn from."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from morphchain.engine.scene import Scene
from morphchain.envs.failures import FailureDistribution
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware, combine_hardware
from morphchain.models.randomisation import (
    Ranges,
    SampledRobot,
    check_ranges,
    check_timestep,
    corner_robot,
    draw_robot,
    stiffest_robot,
)
from morphchain.models.sources import ChainLike, HardwareLike, as_chain


@dataclass(frozen=True, eq=False)
class RobotDistribution:
    """One chain on hardware that is drawn from `ranges`. Making it checks every robot that may be drawn."""

    chain: Chain
    hardware: Hardware
    ranges: Ranges
    failures: FailureDistribution | None

    def __post_init__(self) -> None:
        fixed = {"timestep": "sets the length of a step, so it cannot vary"}
        if self.chain.topology.rest_lengths is not None:
            fixed["bar_length"] = "has no effect on a linkage whose pucks are placed in metres"
        with naming("randomize"):
            object.__setattr__(self, "ranges", check_ranges(self.hardware, self.ranges or {}, fixed))
        Scene(self.chain, self.hardware)
        check_timestep(self.chain, self.hardware, self.ranges)

    def draw(self, rng: np.random.Generator) -> SampledRobot:
        """An episode's robot, before `failing` adds a failure to it."""
        return draw_robot(self.hardware, self.ranges, rng)

    def failing(self, hardware: Hardware, seed: int) -> Hardware:
        """A drawn robot's `hardware`, with the failure that its `seed` draws after any that it has."""
        failure = self.failures.draw(seed) if self.failures else None
        return hardware.replace(failures=(*hardware.failures, failure)) if failure else hardware

    @property
    def smallest(self) -> Hardware:
        """The robot with the shortest bars, and the smallest and lightest pucks."""
        return stiffest_robot(self.hardware, self.ranges)

    @property
    def largest(self) -> Hardware:
        """The robot with the longest bars, and the largest and heaviest pucks."""
        return corner_robot(self.hardware, self.ranges)

    def with_chain(self, source: ChainLike) -> Self:
        """The same robots with other stiffnesses."""
        chain = as_chain(source)
        if chain.topology != self.chain.topology:
            raise InputError("chain: has another body, which the spaces do not fit; make another environment")
        return replace(self, chain=chain)

    def with_hardware(self, source: HardwareLike) -> Self:
        """As in a `Scene`, a `Hardware` is used as it is, and a dict or a file changes some values."""
        if not isinstance(source, Hardware):
            layers: Any = source if isinstance(source, list | tuple) else [source]
            source = combine_hardware([self.hardware, *layers])
        if source.timestep != self.hardware.timestep:
            raise InputError(
                "timestep: sets the length of a step, so it cannot change; make another environment"
            )
        return replace(self, hardware=source)

    def with_tilt(self, tilt: float | str) -> Self:
        """The same robots on a table of another slope."""
        if "tilt" in self.ranges:
            raise InputError("tilt: each episode draws its own; change its range in randomize")
        return replace(self, hardware=self.hardware.replace(tilt=tilt))
