"""How late and how lossy the messages between neighbours may be, for the bundled shapes and walkers.

A shape bears a flaw if it passes `validate`, and a walker if it keeps 80% of its speed. Each flaw is raised
on the planar backend, on `realistic`, until a run fails. PyBullet then tries the last value that passed, and
lower ones if that fails there.
"""

import itertools
from collections.abc import Callable
from functools import cache

from morphchain import Chain, learn, validate, walk

SHAPES = ("u", "halves", "letter-l", "letter-e", "letter-a", "letter-r", "letter-n", "cat")
WALKERS = ("walker", "crawler")
LEVELS = {
    "link_delay": (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0),
    "link_loss": (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99),
}
PLANAR_ONLY = ("cat",)
"""Each run of its 48 units takes over a minute in PyBullet."""
SPEED_KEPT = 0.8
LOSS_SEEDS = (1, 2, 3)
"""Which messages are lost is random, so on planar each of these seeds must pass. PyBullet takes seed 0."""

Test = Callable[[dict[str, float], str, int], bool]


def _shape_test(chain: Chain) -> Test:
    def holds(flaw: dict[str, float], backend: str, seed: int) -> bool:
        return validate(chain, hardware=["realistic", flaw], backend=backend, seed=seed).transfers

    return holds


def _walker_test(chain: Chain) -> Test:
    @cache
    def usual(backend: str) -> float:
        return walk(chain, hardware="realistic", backend=backend).speed

    def walks(flaw: dict[str, float], backend: str, seed: int) -> bool:
        speed = walk(chain, hardware=["realistic", flaw], backend=backend, seed=seed).speed
        return speed / usual(backend) >= SPEED_KEPT

    return walks


def _borne(test: Test, name: str, *, confirm: bool) -> str:
    """The highest level up to which all pass on planar, and the highest of those that passes in PyBullet."""
    levels = LEVELS[name]
    seeds = LOSS_SEEDS if name == "link_loss" else (0,)
    passed = list(itertools.takewhile(lambda x: all(test({name: x}, "planar", s) for s in seeds), levels))
    words = f"{name} {max(passed, default=0):g}"
    if not confirm:
        return words
    confirmed = next((level for level in reversed(passed) if test({name: level}, "pybullet", 0)), 0.0)
    return f"{words} (PyBullet {confirmed:g})"


def main() -> None:
    for task in (*SHAPES, *WALKERS):
        test = (_shape_test if task in SHAPES else _walker_test)(learn(task).chain)
        if not test({}, "planar", 0):
            print(f"{task}: fails with perfect links", flush=True)
            continue
        words = (_borne(test, name, confirm=task not in PLANAR_ONLY) for name in LEVELS)
        print(f"{task}: {', '.join(words)}", flush=True)
