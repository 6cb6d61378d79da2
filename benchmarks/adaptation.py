"""`adapt` on fresh damaged robots. Each repairs itself on planar, and is judged in PyBullet from a new start.

python -m benchmarks.adaptation [crawler] [designed] [two] [jam] [reversed]

The search was tuned on single dead motors, with other seeds and other designed walkers than these.
"""

import sys
import time
from functools import cache
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import morphchain as mc
from morphchain.common.seeds import random_stream
from morphchain.locomotion.adaptation.candidates import search_gains
from morphchain.locomotion.conditions import WalkConditions, gaits
from morphchain.models.body import stated_hardware

FIRST_SEED = 7000
GAIN_SPREAD = 0.1
WALK_TIME = 26.0  # s from a new start, of which the last four cycles are measured
DESIGNED = (6, 8, 10, 12)
BOTH = ("crawler", 6, "crawler", 8, "crawler", 10, "crawler", 12)
PARTS = {
    "crawler": (20, ("crawler",), ["motor"]),
    "designed": (20, DESIGNED, ["motor"]),
    "two": (8, BOTH, ["motor", "motor"]),
    "jam": (8, BOTH, ["jam"]),
    "reversed": (8, BOTH, ["reversed"]),
}
"""The number of robots, the walkers that they take in turn, and the kinds of their failures."""


class Repair(NamedTuple):
    """Speeds are fractions of the healthy robot's."""

    before: float
    after: float
    steady: bool
    named: bool
    outcome: str
    robot_time: float
    cpu_time: float


def judged(chain, hardware, seed):
    walk = WalkConditions(chain.hardware(hardware), "pybullet", 4, 0, seed, duration=WALK_TIME)
    [gait] = gaits([(walk, chain)])
    return gait


class SharedSearches:
    """Searches once for each walker and each damage that a robot finds, but charges every robot for it."""

    def __init__(self):
        self.found = {}
        self.saved_time = 0.0

    def __call__(self, model, damage, **options):
        key = (id(model.chain), damage)
        if key in self.found:
            self.saved_time += self.found[key][1]
        else:
            start = time.process_time()
            self.found[key] = search_gains(model, damage, **options), time.process_time() - start
        return self.found[key][0]

    def clock(self):
        return time.process_time() + self.saved_time


SEARCHES = SharedSearches()


@cache
def walker(name):
    """The crawler, or a walker of so many units, and its healthy speed in PyBullet."""
    if name == "crawler":
        chain = mc.learn(name).chain
    else:
        options = {"hardware": "realistic", "backend": "planar", "seed": FIRST_SEED + name, "workers": 1}
        chain = mc.design(walker=True, units=name, **options).chain
    return chain, judged(chain, "realistic", FIRST_SEED).speed


def repair(name, kinds, rng):
    chain, healthy = walker(name)
    units = (1 + rng.choice(chain.units, len(kinds), replace=False)).tolist()
    failures = sorted(zip(units, kinds, strict=True))
    damage = {"motor_gain_spread": GAIN_SPREAD, "failures": [{"unit": u, "kind": k} for u, k in failures]}
    seed, new_start = rng.integers(2**31, size=2).tolist()
    start = SEARCHES.clock()
    with patch("morphchain.locomotion.adaptation.adapting.search_gains", SEARCHES):
        result = mc.adapt(chain, hardware=["realistic", damage], backend="planar", seed=seed, workers=1)
    cpu_time = SEARCHES.clock() - start

    same_robot = stated_hardware(result.trajectory.scene.body)
    before = judged(chain, same_robot, new_start)
    after = judged(result.chain, same_robot, new_start) if result.outcome == "repaired" else before
    named = [fault[:2] for fault in result.faults] == failures
    speeds = (before.speed / healthy, after.speed / healthy)
    row = Repair(*speeds, after.steady, named, result.outcome, result.trajectory.time[-1], cpu_time)
    print(
        f"{name:>8} {units!s:>8} {row.before:>7.2f} {row.after:>6.2f} {after.kind:>11} {row.outcome:>9}"
        f" {row.named!s:>6} {row.robot_time:>8.0f} {cpu_time:>6.0f}",
        flush=True,
    )
    return row


def part(title):
    robots, names, kinds = PARTS[title]
    print(f"\n{title}\n  walker   failed  before  after        gait   outcome  named  robot s  CPU s")
    rows = [
        repair(names[index % len(names)], kinds, random_stream(FIRST_SEED, title, index))
        for index in range(robots)
    ]
    before, after, steady, named, outcomes, robot_times, cpu_times = zip(*rows, strict=True)
    print(
        f"median {median(before):.2f} before and {median(after):.2f} after (least {min(after):.2f}); "
        f"of {robots}, worse {sum(row.after < row.before for row in rows)}, "
        f"repaired {outcomes.count('repaired')}, steady {sum(steady)}, named {sum(named)}; "
        f"robot {median(robot_times):.0f} s (most {max(robot_times):.0f}); "
        f"CPU {median(cpu_times):.0f} s (most {max(cpu_times):.0f})",
        flush=True,
    )


def main(titles=()):
    for title in titles or PARTS:
        part(title)


if __name__ == "__main__":
    main(sys.argv[1:])
