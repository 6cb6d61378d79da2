"""How often `design` gives a chain whose motion `validate` passes in PyBullet, on random motions.

python -m benchmarks.motion [--hardware realistic] [--tasks N]
"""

import argparse
import sys
import time
from collections.abc import Sequence

import numpy as np

from morphchain import Hardware, Task, design, learn, validate

FIRST_SEED = 800_000
"""The search's constants were chosen on seeds below 100."""
JUDGE_SEED = 1000
"""Draws the judge's disturbance and impulse, which `design` has not seen."""


def random_motion(seed: int) -> Task:
    """5 to 16 units at 0.25 to 0.7 Hz. Each unit has its own lag, 1.1 to 2 rad, and amplitude, ±20%."""
    generator = np.random.default_rng(seed)
    units = int(generator.integers(5, 17))
    frequency = generator.uniform(0.25, 0.7)
    phases = generator.choice([-1, 1]) * np.append(0, generator.uniform(1.1, 2, units - 1).cumsum())
    amplitudes = generator.uniform(0.8, 1.2, units)
    motion = {"frequency": frequency, "phases": phases.tolist(), "amplitudes": amplitudes.tolist()}
    return Task(units=units, coupling="aa", motion=motion)


def score(task: Task) -> dict[str, float]:
    """One task through `design`, and through `learn` alone, which is judged on planar."""
    started = time.process_time()
    chain = design(task, backend="planar").chain  # so that PyBullet is the judge alone
    seconds = time.process_time() - started
    designed = validate(chain, seed=JUDGE_SEED).motion
    learned = validate(learn(task), backend="planar", seed=JUDGE_SEED).motion
    assert designed and learned and task.motion
    comparable = 1.0 if learned.started and np.isfinite(learned.prediction.frequency) else np.nan
    return {
        "design passes": designed.transfers,
        "overlap": designed.overlap,
        "frequency error": abs(designed.frequency / task.motion.frequency - 1),
        "amplitude, rad": designed.amplitude,
        "CPU s to design": seconds,
        "design predicted to pass": designed.prediction.transfers is True,
        "design predicted to fail": designed.prediction.transfers is False,
        "learn passes": learned.transfers,
        "learn starts": learned.started,
        "learn's frequency error": abs(learned.frequency / task.motion.frequency - 1),
        "error of its predicted amplitude": comparable
        * abs(learned.prediction.amplitude / learned.amplitude - 1),
        "error of its predicted frequency": abs(learned.prediction.frequency / learned.frequency - 1),
    }


def main(arguments: Sequence[str] = ()) -> None:
    """Print a line for each task, and then each measure's count, or its median and range."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hardware", help="a hardware file, or realistic; by default the default robot")
    parser.add_argument("--tasks", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args(arguments)
    hardware = Hardware.load(options.hardware) if options.hardware else Hardware()
    rows = []
    for seed in range(options.first_seed, options.first_seed + options.tasks):
        task = random_motion(seed).replace(hardware=hardware)
        rows.append(score(task))
        print(seed, f"{task.units} units", *(f"{value:.3g}" for value in rows[-1].values()), flush=True)
    for name in rows[0]:
        values = np.array([row[name] for row in rows])
        if values.dtype == bool:
            print(f"{name}: {values.sum()} of {len(rows)}")
        else:
            least, median, most = np.nanpercentile(values, [0, 50, 100])
            print(
                f"{name}: median {median:.3g}, {least:.3g} to {most:.3g} ({np.isfinite(values).sum()} tasks)"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
