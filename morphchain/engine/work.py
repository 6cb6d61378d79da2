"""A limit on the work of one experiment, so that none runs for hours without warning."""

from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.files.schema import naming

MAX_WORK = {"pybullet": 2e8, "planar": 2e9}
"""The most units × time steps, by backend."""


def check_work(units: int, duration: float, timestep: float, backend: str) -> None:
    """Raise if simulating so many `units` for `duration` seconds is more than a known `backend` may take."""
    work = units * duration / timestep
    if backend in MAX_WORK and work > MAX_WORK[backend]:
        raise InputError(
            f"{units:,} units for up to {duration:g} s at a timestep of {timestep:g} s are {work:.2g} "
            f"hinge steps, and the {backend} backend's limit is {MAX_WORK[backend]:.0g}; "
            "shorten the run or the chain, or use a longer timestep"
        )


def check_interval(scene: Scene, interval: float, backend: str) -> None:
    """Raise if even one `interval` between samples is too much work. Every run is rounded up to a sample."""
    with naming("interval"):
        check_work(scene.chain.units, interval, scene.hardware.timestep, backend)
