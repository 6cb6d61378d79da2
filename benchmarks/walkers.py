"""`design --walker` for each length from 5 to 24. Odd ones go right, and even ones left.

python -m benchmarks.walkers [UNITS ...] [--all-in-pybullet]

Speed and steadiness are always those of a plain `walk` in PyBullet. The half step and the varied robots
are on the planar backend, but for the lengths `IN_PYBULLET`.
"""

import argparse
import time

from morphchain import design, walk

TARGET = 0.063  # m/s: twice the bundled walker under its sine
IN_PYBULLET = (5, 8)
FIRST_SEED = 600
"""The search was tuned on smaller seeds."""


def score(units: int, backend: str) -> bool:
    """Design a walker of so many units, print its row, and say whether it meets every target."""
    sign = 1 if units % 2 else -1
    direction = "right" if sign > 0 else "left"
    seed = FIRST_SEED + units
    start = time.process_time()
    found = design(walker=True, units=units, direction=direction, backend=backend, seed=seed, workers=1)
    seconds = time.process_time() - start
    # The confirmation chooses nothing, so its robots are as fresh as this start.
    gait = walk(found.chain, seed=1000 + units).gait
    checks = found.confirmation
    change = checks.half_step.speed / checks.nominal.speed - 1
    steady = [trial for trial in checks.trials if trial and trial.steady and sign * trial.speed > 0]
    slowest = min((sign * trial.speed for trial in steady), default=0)
    met = found.success and gait.steady and sign * gait.speed >= TARGET
    print(
        f"{units:>5} {gait.speed:>+8.4f} {gait.kind:>8} {gait.cycle_time:>7.2f} "
        f"{backend:>9} {change:>+10.2%} "
        f"{len(steady):>4} of {len(checks.trials)} {slowest:>8.4f} {seconds:>6.0f}  "
        f"{'met' if met else 'MISSED'} {'; '.join(found.doubts)}",
        flush=True,
    )
    return met


def main(lengths=range(5, 25), in_pybullet=IN_PYBULLET) -> None:
    print("units      m/s     gait  period    checks  half step    robots  slowest  CPU s")
    met = [score(units, "pybullet" if units in in_pybullet else "planar") for units in lengths]
    print(f"{sum(met)} of {len(met)} met every target")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("units", nargs="*", type=int, default=range(5, 25))
    parser.add_argument("--all-in-pybullet", action="store_true")
    asked = parser.parse_args()
    main(asked.units, asked.units if asked.all_in_pybullet else IN_PYBULLET)
