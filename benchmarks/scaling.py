"""How closely a rescaled chain repeats its motion on similar robots, over a thousandfold range of mass."""

import math

import numpy as np

from morphchain import Chain, Command, Hardware, Scene, learn, rescale, simulate, walk
from morphchain.controllers.signals import ramp
from morphchain.engine.backends import BACKENDS
from morphchain.models.scaling import relative_scales, similar_values

# Each robot's mass, length and unit of time, as multiples of the default robot's.
SIZES = ((0.03, 0.3, 0.4), (0.2, 0.7, 1.3), (4, 1.2, 0.7), (30, 3, 2.5))


def similar_robot(reference: Hardware, mass: float, length: float, time: float) -> Hardware:
    """A robot with the `reference`'s ratios, under the same gravity. Its time step is left to `rescale`."""
    base = Hardware(
        puck_mass=reference.puck_mass * mass,
        bar_length=reference.bar_length * length,
        puck_radius=reference.puck_radius * length,
        k_e=reference.k_e * mass * length**2 / time**2,
    )
    values = similar_values(base, reference)
    del values["timestep"]
    return base.replace(**values)


def moved(chain: Chain) -> list[Chain]:
    return [rescale(chain, similar_robot(chain.hardware(), *size)) for size in SIZES]


def speed(chain: Chain, backend: str) -> float:
    """In the default robot's units."""
    return walk(chain, cycles=4, backend=backend).gait.speed / relative_scales(chain.hardware()).speed


def folding(chain: Chain, backend: str) -> np.ndarray:
    """The angles while the first target's inputs are bent and then held, for 6 s of the default robot."""
    hardware = chain.hardware().replace(tilt=0)
    time = relative_scales(hardware).time
    inputs = chain.task.targets[0].inputs
    command = Command(hold={unit: ramp(0.0, angle, 2 * time) for unit, angle in inputs.items()})
    return simulate(Scene(chain, hardware), 6 * time, command, backend=backend, interval=0.1 * time).angles


def shape_difference(chain: Chain, backend: str) -> float:
    """The largest difference of any angle from that on the chain's own robot, over the largest angle."""
    own, *others = (folding(each, backend) for each in (chain, *moved(chain)))
    return max(abs(angles - own).max() for angles in others) / abs(own).max()


def main() -> None:
    walkers = {name: learn(name, hardware="realistic").chain for name in ("walker", "crawler")}
    walkers["ring"] = Chain.uniform(12, k_a=0.1, closed=True)
    for backend in BACKENDS:
        for name, chain in walkers.items():
            own = speed(chain, backend)
            errors = [abs(speed(other, backend) / own - 1) for other in moved(chain)]
            listed = ", ".join(f"{error:.3%}" if math.isfinite(error) else "no gait" for error in errors)
            print(f"{backend}: the {name} makes {own:+.4f} m/s; on similar robots that differs by {listed}")
        difference = shape_difference(learn("u", hardware="realistic").chain, backend)
        print(f"{backend}: while u folds, its angles differ by at most {difference:.3%}")
