"""`design --walker`: on the default robot, on other robots, across wide ranges, and against the last release.

python -m benchmarks.walkers lengths [UNITS ...] [--backend pybullet]
python -m benchmarks.walkers robots [NUMBER ...]
python -m benchmarks.walkers ranges [UNITS ...]
python -m benchmarks.walkers speed [SEED ...]
python -m benchmarks.walkers stored
python -m benchmarks.walkers failures
python -m benchmarks.walkers linkages

The search was tuned on other seeds and other robots than these.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from statistics import fmean

import numpy as np

import morphchain as mc
from benchmarks.released import CHECKOUT, released, run_python
from morphchain.common.seeds import random_stream
from morphchain.locomotion.conditions import RobotSource, WalkConditions, gaits
from morphchain.locomotion.failures import gait_failures
from morphchain.models.hardware import as_hardware
from morphchain.models.randomisation import ranges_around

FIRST_SEED = 2000
LENGTHS_SEED = 2100  # apart from 2020 and 2024, on which the search for long chains was tuned
BRISK = 0.063  # m/s: twice the bundled walker under its sine
USEFUL = 0.03  # m/s, on any robot of the wide ranges
WIDE = {"puck_mass": (0.05, 0.2), "hinge_damping": (0.004, 0.016), "delay": (0.0, 0.02)}
STEADY_CAUSES = ((), ("too slow",), ("wrong way",))
HONEYCOMBS = [
    ("honeycomb:2x2", {"k_a": 0.15}),
    ("honeycomb:7", {"k_a": 0.15}),
    ("honeycomb:7", {"k_o": 0.06, "k_a": 0.14, "k_aa": -0.25}),
]


def timed_design(**options):
    start = time.process_time()
    found = mc.design(walker=True, workers=1, **options)
    return found, time.process_time() - start


def lengths(all_units=range(5, 25), backend="planar"):
    """The default robot. Odd lengths go right. The speed is always that of a plain `walk` in PyBullet."""
    print(f"units      m/s     gait  CPU s  (confirmed on {backend})")
    for units in all_units:
        sign = 1 if units % 2 else -1
        direction = "right" if sign > 0 else "left"
        found, seconds = timed_design(
            units=units, direction=direction, backend=backend, seed=LENGTHS_SEED + units
        )
        gait = mc.walk(found.chain, seed=1000 + units).gait
        met = found.success and gait.steady and sign * gait.speed >= BRISK
        verdict = "met" if met else f"MISSED {'; '.join(found.doubts)}"
        print(f"{units:>5} {gait.speed:>+8.4f} {gait.kind:>8} {seconds:>6.0f}  {verdict}", flush=True)


def random_robot(number):
    """A robot with realistic electronics, and its size, damping ratio and τ_max / k_e, all log-uniform.

    The mass goes with the cube of the size, and k_e with the fourth power, which keeps the weight's ratio.
    The electronics, with their hinge friction, are the same at every size.
    """
    rng = random_stream(FIRST_SEED, "benchmark robots", number)
    size, damping, torque = np.exp(rng.uniform(np.log([0.5, 1 / 3, 0.7]), np.log([2, 3, 4]))).tolist()
    default = mc.Hardware()
    body = {
        "bar_length": default.bar_length * size,
        "puck_radius": default.puck_radius * size,
        "puck_mass": default.puck_mass * size**3,
        "puck_inertia": default.puck_inertia * size**5,
        "k_e": default.k_e * size**4,
        "tau_max": torque * default.k_e * size**4,
        "hinge_damping": damping * default.hinge_damping * size**4.5,
    }
    return as_hardware([body, "realistic"]), (size, damping, torque)


def robots(numbers=range(20)):
    """Random robots of 6 to 12 units, confirmed in PyBullet."""
    print("robot units  size damping tau/k_e cap/k_e      m/s  CPU s")
    confirmed = 0
    for number in numbers:
        hardware, ratios = random_robot(number)
        units = 6 + number % 7
        found, seconds = timed_design(units=units, hardware=hardware, seed=FIRST_SEED + number)
        confirmed += found.success
        cap = (found.chain.torque_limit or np.nan) / hardware.k_e
        print(
            f"{number:>5} {units:>5} {ratios[0]:>5.2f} {ratios[1]:>7.2f} {ratios[2]:>7.2f} {cap:>7.2f} "
            f"{found.speed:>+8.4f} {seconds:>6.0f}  {' '.join(found.advice) or 'confirmed'}",
            flush=True,
        )
    print(f"{confirmed} of {len(numbers)} confirmed")


def wide_robots(count, backend, *, logarithmic):
    """Robots from the wide ranges. Drawn `logarithmic`ally, half and twice the default are equally likely."""
    nominal = as_hardware("realistic")
    for number in range(count):
        rng = random_stream(FIRST_SEED, "benchmark ranges", number)
        mass, damping = (2 ** rng.uniform(-1, 1, 2) if logarithmic else rng.uniform(0.5, 2, 2)).tolist()
        hardware = nominal.replace(
            puck_mass=mass * nominal.puck_mass,
            puck_inertia=mass * nominal.puck_inertia,
            hinge_damping=damping * nominal.hinge_damping,
            delay=rng.uniform(*WIDE["delay"]),
        )
        yield WalkConditions(hardware, backend, cycles=10, warmup=2, seed=FIRST_SEED + number)


def score_on_ranges(name, chain, count, backend):
    for logarithmic in (True, False):
        found = gaits([(robot, chain) for robot in wide_robots(count, backend, logarithmic=logarithmic)])
        useful = [gait for gait in found if gait and gait.speed >= USEFUL]
        steady = sum(gait.steady for gait in useful)
        draw = "log-uniform" if logarithmic else "uniform"
        print(
            f"{name:>18} {draw:>12}: {len(useful)} of {count} make {USEFUL} m/s, {steady} steadily",
            flush=True,
        )


def ranges(all_units=(8, 12), backend="planar"):
    """One walker for all the robots of wide ranges, beside the bundled crawler."""
    score_on_ranges("crawler", mc.learn("crawler").chain, 200, backend)
    for units in all_units:
        found, seconds = timed_design(
            units=units, hardware="realistic", ranges=WIDE, backend="planar", seed=FIRST_SEED + units
        )
        score_on_ranges(f"{units} units, {seconds:.0f} s", found.chain, 200, backend)


def speed(seeds=range(2)):
    """The CPU time of the whole command with its checks in PyBullet, beside commit 97ec62e."""
    warm_up = "-m morphchain walk crawler --cycles 2 --trials 8 --workers 1 --backend planar"
    with released() as old, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for tree in (old, CHECKOUT):  # so that compiling is not timed
            run_python(tree, folder, *warm_up.split())
            run_python(tree, folder, "-m", "morphchain", "walk", "--cycles", "1", "--warmup", "0")
        for seed in seeds:
            line = f"design --walker --units 8 --hardware realistic --workers 1 --seed {FIRST_SEED + seed}"
            costs = [
                run_python(tree, folder, "-m", "morphchain", *line.split(), "--json")
                for tree in (old, CHECKOUT)
            ]
            before, now = (f"{cost.cpu:.1f} s, {json.loads(cost.output)['speed']:.4f} m/s" for cost in costs)
            ratio = costs[0].cpu / costs[1].cpu
            print(f"seed {seed}: 97ec62e {before}; now {now}; {ratio:.2f} times as fast", flush=True)


def stored():
    """The searched gaits in examples/gaits in PyBullet: nominal, at half the step, and on 8 random robots."""
    hardware = mc.Hardware()
    nominal = WalkConditions(hardware, "pybullet", cycles=10, warmup=2, seed=FIRST_SEED)
    fresh = RobotSource(nominal, ranges_around(hardware, 0.1), "benchmark").draw(8)
    chains = {"walker": mc.learn("walker").chain}
    chains |= {
        path.stem: mc.load_chain(path) for path in sorted((CHECKOUT / "examples/gaits").glob("*.json"))
    }
    print("    gait      m/s  half step  on robots  steady   cost")
    for name, chain in chains.items():
        own, half, *others = gaits(
            [(each, chain) for each in (nominal, nominal.with_hardware(timestep=5e-4), *fresh)]
        )
        mean = fmean(gait.speed for gait in others)
        print(
            f"{name:>8} {own.speed:>+8.4f} {half.speed:>+10.4f} {mean:>+10.4f} "
            f"{sum(gait.steady for gait in others):>7} {own.cost_of_transport:>6.3f}",
            flush=True,
        )


def failures():
    """The fraction of its speed that each bundled walker keeps after each single failure, on planar."""
    for name in ("crawler", "walker"):
        found = gait_failures(name, hardware="realistic", backend="planar", seed=FIRST_SEED, workers=1)
        print(f"{name}: {found.healthy.metrics['speed']:.3f} m/s when healthy; * is not steady")
        for kind in ("motor", "jam", "encoder"):
            trials = [trial for failure, trial in found.trials.items() if failure.kind == kind]
            cells = [
                f"{trial.metrics['speed_fraction']:>6.2f}{' ' if trial.causes in STEADY_CAUSES else '*'}"
                for trial in trials
            ]
            print(f"{kind:>8} {''.join(cells)}  survives {sum(trial.passed for trial in trials)}")


def linkages():
    """Honeycombs with no drive, from 16 starts on planar and from one in PyBullet."""
    for name, gains in HONEYCOMBS:
        chain = mc.Chain.uniform(linkage=name, **gains)
        starts = [
            WalkConditions(as_hardware("realistic"), "planar", 10, 2, FIRST_SEED + at) for at in range(16)
        ]
        found = gaits([(start, chain) for start in starts])
        speeds = [gait.speed for gait in found]
        reference = mc.walk(chain, hardware="realistic", seed=FIRST_SEED).gait
        print(
            f"{name} {gains}: steady from {sum(gait.steady for gait in found)} of 16 starts, "
            f"{min(speeds):+.3f} to {max(speeds):+.3f} m/s; "
            f"in PyBullet {reference.kind} at {reference.speed:+.3f}",
            flush=True,
        )


PARTS = {part.__name__: part for part in (lengths, robots, ranges, speed, stored, failures, linkages)}


def main() -> None:
    for part in PARTS.values():
        part()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("cases", nargs="*", type=int)
    parser.add_argument("--backend", help="for `lengths` and `ranges`")
    asked = parser.parse_args()
    PARTS[asked.part](
        *[asked.cases] * bool(asked.cases), **({"backend": asked.backend} if asked.backend else {})
    )
