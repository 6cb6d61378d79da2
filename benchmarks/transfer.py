"""How often random learned shapes transfer to PyBullet, and how often that is predicted.

python -m benchmarks.transfer [ROW ...] [--chains N]
"""

import argparse
import itertools
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.linkages import random_task
from morphchain.learning.random_tasks import random_shape
from morphchain.learning.train import learn
from morphchain.models.chain import Chain
from morphchain.models.hardware import PARAMETERS, SPREADS, as_hardware
from morphchain.models.task import Task
from morphchain.transfer.prediction import predict
from morphchain.transfer.validation import validate

CHAINS = 100
FIRST_SEED = 200_000
"""The prediction's constants were chosen on seeds below 5,000."""


def modest(seed: int) -> Task:
    """An `a` shape of 6 to 11 units and 20° to 50°, for default hardware."""
    return random_shape(6 + seed % 6, "a", seed=seed, largest=math.radians(50), learning={"epochs": 3000})


def demanding(seed: int) -> Task:
    """An `a` or `aa` shape of 6 to 14 units and up to 70°, half of them curled to one side."""
    rng = np.random.default_rng([seed, 1])
    return random_shape(
        int(rng.integers(6, 15)),
        ("a", "aa")[rng.integers(2)],
        seed=seed,
        largest=math.radians(rng.uniform(40, 70)),
        positive_fraction=(None, 1.0)[rng.integers(2)],
        learning={"epochs": 3000},
    )


def imperfect(seed: int) -> Task:
    """A modest shape for a robot with less damping, more friction and a delay."""
    rng = np.random.default_rng([seed, 2])
    parameters = {
        "hinge_damping": rng.uniform(0.003, 0.008),
        "table_friction": rng.uniform(0.0005, 0.004),
        "delay": rng.uniform(0, 0.03),
    }
    return modest(seed).replace(hardware=parameters)


def realistic(seed: int) -> Task:
    """A modest shape for the default robot with the bundled `realistic` electronics."""
    return modest(seed).replace(hardware="realistic")


def calibrated(seed: int) -> Task:
    """A realistic shape for a robot with the largest spreads that the trials assume."""
    spreads = {name: PARAMETERS[name].scatter for name in SPREADS}
    return modest(seed).replace(hardware=as_hardware(["realistic", spreads]))


def uncalibrated(seed: int) -> Task:
    """The same, with spreads of 10% in the motors' gains and 1.5° in the encoders' offsets."""
    task = calibrated(seed)
    return task.replace(
        hardware=task.hardware.replace(motor_gain_spread=0.1, encoder_offset_spread="1.5 deg")
    )


def linkages(seed: int) -> Task:
    """A ring, a star or a honeycomb of the benchmark `linkages`, for an uncalibrated robot."""
    kind = ("ring", "star", "honeycomb")[seed % 3]
    return Task(**random_task(kind, seed), hardware=uncalibrated(seed).hardware)


FAMILIES = {
    each.__name__: each
    for each in (modest, demanding, imperfect, realistic, calibrated, uncalibrated, linkages)
}


def learned(family: Callable[[int], Task], first_seed: int) -> Iterator[Chain]:
    """The chains of a family whose error converges, stable or not."""
    results = (learn(family(seed)) for seed in itertools.count(first_seed))
    return (result.chain for result in results if result.converged)


def survey(family: Callable[[int], Task], count: int) -> None:
    """Print the fraction that transfers, the causes of the rest, and the agreement of the prediction."""
    targets, clear, seconds = [], [], np.zeros(2)
    # Each chain gets a robot of its own, where the hardware has spreads.
    for seed, chain in enumerate(itertools.islice(learned(family, FIRST_SEED), count), FIRST_SEED):
        start = time.process_time()
        predict(chain, seed=seed)
        middle = time.process_time()
        (run,) = validate(chain, seed=seed).targets
        targets.append((run.prediction.transfers, run.transfers, run.rms_error, run.causes))
        if not run.prediction.close_call:
            clear.append(run.prediction.transfers == run.transfers)
        seconds += middle - start, time.process_time() - middle
    foreseen, passed, errors, causes = zip(*targets, strict=True)
    pairs = Counter(zip(foreseen, passed, strict=True))
    print(f"{family.__name__}: {sum(passed)} of {count} transfer; median error {np.median(errors):.4f} rad")
    print(f"  causes: {dict(Counter(itertools.chain(*causes)))}")
    print(
        f"  the prediction agrees on {pairs[True, True] + pairs[False, False]}: "
        f"{pairs[True, False]} failures missed, {pairs[False, True]} false alarms; "
        f"{sum(clear)} of the {len(clear)} that are not close calls; "
        f"it takes 1/{seconds[1] / seconds[0]:.0f} of the simulation's time",
        flush=True,
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", type=int, default=CHAINS, help="in each row")
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(FAMILIES)}; by default all")
    options = parser.parse_args(arguments)
    for row in options.rows or FAMILIES:
        survey(FAMILIES[row], options.chains)


if __name__ == "__main__":
    main(sys.argv[1:])
