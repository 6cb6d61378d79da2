"""Shapes on unequal robots with a failed unit, before and after learning on the body."""

import itertools
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from morphchain.common.arrays import rms
from morphchain.errors import InputError, SimulationError
from morphchain.learning.random_tasks import random_shape
from morphchain.learning.train import learn
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.transfer.body import learn_in_engine
from morphchain.transfer.shape_training import check_clear
from morphchain.transfer.validation import validate

SHAPES = 30
FIRST_SEED = 7000  # Seeds under 6000 were used in development.
TOLERANCE = 0.02
UNEQUAL = Hardware.load("realistic").replace(motor_gain_spread=0.1, encoder_offset_spread="1.5 deg")
# Each failure, what the robot should call it, and the backend that judges. Planar is quicker.
FAILURES = {
    None: (None, "pybullet"),
    "motor": ("motor", "pybullet"),
    "jam": ("jam or encoder", "planar"),
    "encoder": ("jam or encoder", "planar"),
    "reversed": ("reversed", "planar"),
}


class Case(NamedTuple):
    """A chain from the linear model, the seed of its robot, and the output that is to fail."""

    chain: Chain
    seed: int
    unit: int


def cases(first_seed: int) -> Iterator[Case]:
    """Random shapes of 6 to 11 units that are clear of themselves, and that the linear model learns."""
    for seed in itertools.count(first_seed):
        generator = np.random.default_rng(seed)
        task = random_shape(int(generator.integers(6, 12)), "aa", seed=seed, smallest=0.1, largest=0.7)
        linear = learn(task.replace(learning={"epochs": 5000}))
        try:
            check_clear(task)
        except InputError:
            continue
        if linear.status == "converged":
            yield Case(linear.chain, seed, int(generator.choice(list(task.targets[0].outputs))))


def true_error(chain: Chain, hardware: Hardware, seed: int, backend: str) -> float:
    """The RMS error of the outputs that work, on a fresh, straight robot; infinite if it finds no rest."""
    try:
        [run] = validate(chain, hardware=hardware, seed=seed, backend=backend).targets
    except SimulationError:
        return np.inf
    failed = [failure.unit for failure in hardware.failures]
    outputs = chain.task.targets[0].outputs
    errors = [run.angles[unit - 1] - angle for unit, angle in outputs.items() if unit not in failed]
    return rms(np.array(errors)) if run.settled else np.inf


def score(chosen: list[Case], kind: str | None, backend: str) -> None:
    """Print one row. The robots learn on planar with the default settings, and `backend` judges them."""
    rows = []
    for chain, seed, unit in chosen:
        hardware = UNEQUAL.replace(failures=[{"unit": unit, "kind": kind}] if kind else [])
        task = chain.task.replace(learning={})
        result = learn_in_engine(task, start=chain, hardware=hardware, backend="planar", seed=seed)
        before, after = (true_error(each, hardware, seed, backend) for each in (chain, result.chain))
        named = result.failed_units == ({unit: FAILURES[kind][0]} if kind else {})
        blamed = bool(set(result.failed_units) - ({unit} if kind else set()))
        rows.append((before, after, result.epochs_run, named, blamed, result.success))
    before, after, epochs, named, blamed, converged = np.array(rows).T
    print(
        f"  {kind or 'no'} failure, judged on {backend}: {np.sum(before <= TOLERANCE)} hold before and "
        f"{np.sum(after <= TOLERANCE)} after; median errors {np.median(before):.3f} and "
        f"{np.median(after):.3f} rad; median epochs {np.median(epochs):g}; diagnosis right on "
        f"{named.sum():g}, a working unit blamed on {blamed.sum():g}; {converged.sum():g} report success, of "
        f"which {converged[after > TOLERANCE].sum():g} do not hold",
        flush=True,
    )


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    chosen = list(itertools.islice(cases(FIRST_SEED), SHAPES))
    print(f"{SHAPES} shapes, from seeds {FIRST_SEED} to {chosen[-1].seed}, on unequal robots")
    for kind, (_, backend) in FAILURES.items():
        score(chosen, kind, backend)


if __name__ == "__main__":
    main()
