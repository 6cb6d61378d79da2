"""Rebuild the gallery, or the films named. Every run is in PyBullet."""

import sys
from pathlib import Path

from morphchain import Chain, film, grip, learn, load_chain, walk
from morphchain.locomotion.walking import bundled_walker, reciprocal_twin
from morphchain.models.courses.text import as_ground
from morphchain.paper.shapes import cat_trajectory, learn_trajectory, leren_trajectory, relearning_trajectory
from morphchain.parallel.executors import open_executor

FOLDER = Path(__file__).parent
MAX_BYTES = 11_000_000
SMALL = (480, 320)
WIDE = {"size": (640, 360), "fps": 20}
COURSE = "ramp:10deg,length=0.4,side=right+gap:width=0.08,depth=0.05+step:-0.05"


def reciprocal() -> dict:
    walker = bundled_walker()
    chains = {"Non-reciprocal": walker, "Reciprocal, same task and drive": reciprocal_twin(walker)}
    return {label: walk(chain, cycles=4).trajectory for label, chain in chains.items()}


def crawler() -> dict:
    chain = learn("crawler").chain
    chains = {"Learned wave, no drive": chain, "Reciprocal twin, no drive": reciprocal_twin(chain)}
    return {label: walk(each, cycles=2, warmup=0).trajectory for label, each in chains.items()}


def searched() -> dict:
    fast = load_chain(FOLDER.parent / "examples" / "gaits" / "fast.json")
    return {
        "Learned walker, one sine": walk().trajectory,
        "Searched drive and stiffnesses": walk(fast, cycles=20).trajectory,
    }


def crossing() -> dict:
    ground = as_ground(COURSE).around(0, 0.45)  # laid once, so that it is in the same place for both
    ring = Chain.uniform(9, k_a=-0.1, closed=True)
    return {
        "Uniform ring, no drive": walk(ring, terrain=ground).trajectory,
        "Learned walker, one sine": walk(terrain=ground, cycles=17).trajectory,
    }


FILMS = {
    "walker.gif": (lambda: walk(cycles=4, hardware="realistic").trajectory, {"speed": 2}),
    "reciprocal.mp4": (reciprocal, {"speed": 2, "end": 20, **WIDE}),
    "crawler.mp4": (crawler, {"end": 16, "speed": 1.5, **WIDE}),
    "searched.mp4": (searched, {"end": 12, **WIDE}),
    "terrain.mp4": (crossing, {"speed": 6, "fps": 20, "size": (640, 480), "camera": "oblique"}),
    "gripper.gif": (lambda: grip().trajectory, {"speed": 1.5, "size": SMALL}),
    "learning.gif": (relearning_trajectory, {"fps": 10, "size": (600, 400)}),
    "learn.gif": (learn_trajectory, {"speed": 4, "fps": 10, "size": (420, 280), "target": True}),
    "leren.mp4": (
        leren_trajectory,
        {"speed": 4, "fps": 15, "size": (540, 360), "target": True, "numbers": True},
    ),
    "cat.gif": (cat_trajectory, {"speed": 6, "fps": 10, "size": SMALL, "target": True}),
}


def build(name: str) -> None:
    run, options = FILMS[name]
    film(run(), FOLDER / name, **options)


if __name__ == "__main__":
    names = sys.argv[1:] or list(FILMS)
    if unknown := set(names) - set(FILMS):
        sys.exit(f"no film named {', '.join(unknown)}; choose from {', '.join(FILMS)}")
    with open_executor() as executor:
        for index, _ in executor.unordered(build, names):
            print(f"{names[index]}: {(FOLDER / names[index]).stat().st_size / 1e6:.1f} MB", flush=True)
    if (total := sum((FOLDER / name).stat().st_size for name in FILMS)) > MAX_BYTES:
        sys.exit(f"the gallery is {total / 1e6:.1f} MB, over its limit of {MAX_BYTES / 1e6:g} MB")
