"""Rebuild the gallery, or the films named. Every run is in PyBullet."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

import imageio_ffmpeg

from morphchain import Chain, Trajectory, adapt, film, grip, learn, load_chain, validate, walk
from morphchain.locomotion.walking import bundled_walker, reciprocal_twin
from morphchain.models.courses.text import as_ground
from morphchain.paper.shapes import cat_trajectory, learn_trajectory, leren_trajectory, relearning_trajectory
from morphchain.parallel.executors import open_executor
from morphchain.viz.films.playback import turned

FOLDER = Path(__file__).parent
MAX_BYTES = 11_000_000
SMALL = (480, 320)
WIDE = {"size": (854, 480), "fps": 20}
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


def recovery() -> Trajectory:
    damage = {"motor_gain_spread": 0.1, "failures": [{"unit": 6, "kind": "motor", "time": 20}]}
    return adapt("crawler", hardware=["realistic", damage], workers=1).trajectory


def heart() -> Trajectory:
    run = validate("heart", hardware="realistic").trajectory
    cleft, tip = run.positions[-1, run.scene.body.topology.hinge_pucks[[7, 15]]]
    return turned(run, math.atan2(*(cleft - tip)))  # which puts the cleft above the tip


FILMS = {
    # The film ends with the first trial of new gains. The run goes on to try others, and to confirm the best.
    "recovery.gif": (recovery, {"start": 10, "end": 81, "speed": 5, "fps": 10, "plot_speed": True}),
    "walker.gif": (lambda: walk(cycles=4, hardware="realistic").trajectory, {"speed": 2, "start": 8}),
    "reciprocal.mp4": (reciprocal, {"speed": 2, "end": 20, **WIDE}),
    "crawler.mp4": (crawler, {"end": 16, "speed": 1.5, **WIDE}),
    "searched.mp4": (searched, {"end": 12, "theme": "dark", "plot_speed": True, **WIDE}),
    "terrain.mp4": (crossing, {"speed": 6, "fps": 20, "size": (854, 640), "camera": "oblique"}),
    "gripper.gif": (lambda: grip().trajectory, {"speed": 1.5, "size": SMALL}),
    "learning.gif": (relearning_trajectory, {"fps": 10, "size": (600, 400)}),
    "learn.gif": (learn_trajectory, {"speed": 4, "fps": 10, "size": (420, 280), "target": True}),
    "leren.mp4": (
        leren_trajectory,
        {"speed": 4, "fps": 15, "size": (540, 360), "target": True, "numbers": True},
    ),
    "cat.gif": (cat_trajectory, {"speed": 6, "fps": 10, "size": SMALL, "target": True}),
    "heart.gif": (heart, {"fps": 10, "size": SMALL, "target": True, "trail": False}),
    "star-gripper.gif": (lambda: grip("star-gripper").trajectory, {"speed": 2, "fps": 10, "size": SMALL}),
    "honeycomb.gif": (
        lambda: walk("honeycomb", hardware="realistic", terrain="step:0.04").trajectory,
        {"speed": 2, "fps": 10, "size": SMALL},
    ),
}


def build(name: str) -> None:
    run, options = FILMS[name]
    if name.endswith(".gif"):
        film(run(), FOLDER / name, **options)
        return
    # Films are encoded for speed. A slow second pass makes them a third of the size.
    with tempfile.TemporaryDirectory() as folder:
        quick = film(run(), Path(folder, name), **options).path
        flags = ["-preset", "slower", "-tune", "animation", "-crf", "26", "-movflags", "+faststart"]
        ffmpeg = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y"]
        subprocess.run([*ffmpeg, "-i", quick, *flags, FOLDER / name], check=True)


if __name__ == "__main__":
    names = sys.argv[1:] or list(FILMS)
    if unknown := set(names) - set(FILMS):
        sys.exit(f"no film named {', '.join(unknown)}; choose from {', '.join(FILMS)}")
    with open_executor() as executor:
        for index, _ in executor.unordered(build, names):
            print(f"{names[index]}: {(FOLDER / names[index]).stat().st_size / 1e6:.1f} MB", flush=True)
    if (total := sum((FOLDER / name).stat().st_size for name in FILMS)) > MAX_BYTES:
        sys.exit(f"the gallery is {total / 1e6:.1f} MB, over its limit of {MAX_BYTES / 1e6:g} MB")
