"""How well the planar model's speeds agree with PyBullet's, on the bundled walker under random drives."""

import numpy as np
from scipy.stats import spearmanr

from morphchain.locomotion.gait import REPEAT
from morphchain.locomotion.sweep.plan import Sweep
from morphchain.locomotion.sweep.running import sweep
from morphchain.locomotion.walking import walk

DRIVES = Sweep(
    vary={
        "drive_unit": "1:5",
        "signal": ["sine", "square", "triangle"],
        "amplitude": "0.015:0.045",
        "frequency": "0.15:0.8:log",
        "offset": "-0.008:0.008",
    },
    samples=110,
    cycles=4,
    warmup=3,
)
SLOW = 0.002
"""Differences are fractions of the speed, or of this many m/s if that is more."""


def _difference(reference: np.ndarray, planar: np.ndarray) -> np.ndarray:
    return np.abs(planar["speed"] - reference["speed"]) / np.maximum(np.abs(reference["speed"]), SLOW)


def _compare(label: str, reference: np.ndarray, planar: np.ndarray) -> None:
    difference = _difference(reference, planar)
    print(
        f"{len(reference)} drives {label}: rank correlation of velocity "
        f"{spearmanr(reference['speed'], planar['speed']).statistic:.3f}, median difference "
        f"{np.median(difference):.1%}, {(difference > 0.1).sum()} differ by over 10%"
    )


def main() -> None:
    slow, fast = (walk(backend=backend).gait.speed for backend in ("pybullet", "planar"))
    print(f"bundled walker: PyBullet {slow:.5f} m/s, planar {fast:.5f} m/s, ratio {fast / slow:.3f}")
    reference, planar = sweep(DRIVES), sweep(DRIVES.replace(backend="planar"))
    ran = np.isfinite(reference["speed"] + planar["speed"])
    periodic = reference["repeat_error"] < REPEAT
    _compare("periodic in PyBullet", reference[ran & periodic], planar[ran & periodic])
    _compare("not periodic", reference[ran & ~periodic], planar[ran & ~periodic])
    same = (reference["gait"] == planar["gait"]).sum()
    print(f"same kind of gait on {same} of {len(ran)} drives; {(~ran).sum()} failed on either backend")
    print("largest differences, in m/s:")
    for at in np.argsort(-np.nan_to_num(_difference(reference, planar)))[:6]:
        ours, theirs = planar[at], reference[at]
        print(
            f"  {ours['signal']} of {ours['amplitude']:.4f}{ours['offset']:+.4f} N·m at "
            f"{ours['frequency']:.3f} Hz on unit {ours['drive_unit']}: "
            f"PyBullet {theirs['speed']:+.4f} {theirs['gait']}, planar {ours['speed']:+.4f} {ours['gait']}"
        )


if __name__ == "__main__":
    main()
