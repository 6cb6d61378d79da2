"""`calibrate --per-unit` on unequal robots, and how well its file predicts a log that it has not seen."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.calibration import NOISE, mujoco_release, noisy, own_values, random_robot
from morphchain import Calibration, Chain, Hardware, Scene, calibrate, learn, simulate
from morphchain.common.arrays import Floats, rms
from morphchain.files.angle_log import AngleLog
from morphchain.models.hardware import as_hardware

ROBOTS = 12
FEWER_ROBOTS = 5
PYBULLET_ROBOTS = 3
FIRST_SEED = 2000
UNITS = 6
SECONDS = 5.0
COUPLED = Chain.uniform(UNITS, k_o=0.02, k_p=-0.004, k_a=0.008)

Release = Callable[[Hardware, Floats, float, Chain | None], AngleLog]


def unequal_robot(seed: int, units: int = UNITS) -> Hardware:
    """A random robot whose gains spread by 10%, offsets by 1.5°, damping by 25% and friction by 40%."""
    hardware, _ = random_robot(seed)
    rng = np.random.default_rng([seed, 3])
    own = {
        unit: {
            "encoder_offset": np.radians(rng.normal(0, 1.5)),
            "motor_gain": rng.normal(1, 0.1),
            "hinge_damping": hardware.hinge_damping * rng.lognormal(0, 0.25),
            "hinge_friction": hardware.hinge_friction * rng.lognormal(0, 0.4),
        }
        for unit in range(1, units + 1)
    }
    return hardware.replace(units=own)


def _simulated(
    hardware: Hardware, start: Floats, seconds: float, chain: Chain | None, backend: str = "pybullet"
) -> AngleLog:
    level = hardware.replace(tilt=0, timestep=2.5e-4)
    run = simulate(
        Scene(chain or Chain.uniform(UNITS), level, angles=start), seconds, backend=backend, interval=0.01
    )
    return AngleLog(run.time, run.angles + own_values(hardware, UNITS, "encoder_offset", 0.0))


def _unseen_error(result: Calibration, unseen: AngleLog, chain: Chain) -> float:
    """The RMS error in rad of the saved file's prediction, which starts from the log's first readings."""
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder, "fitted.toml"))
        hardware = Hardware.load(Path(folder, "fitted.toml"))
    start = unseen.angles[0] - own_values(hardware, UNITS, "encoder_offset", 0.0)
    return rms(_simulated(hardware, start, SECONDS, chain, "planar").angles - unseen.angles)


def _print_errors(truths: list[Hardware], results: list[Calibration]) -> None:
    for name in results[0].units[1]:
        true = np.concatenate([own_values(truth, UNITS, name, 0.0) for truth in truths])
        found = [own[name] for result in results for own in result.units.values()]
        errors = np.abs([each.value for each in found] - true)
        determined = np.array([each.determined for each in found])
        within = (errors < 3 * np.array([each.uncertainty for each in found]))[determined]
        sizes, symbol = (np.degrees(errors), "°") if name == "encoder_offset" else (100 * errors / true, "%")
        worst = f", {sizes[determined].max():.2g}{symbol} at worst" if determined.any() else ""
        print(
            f"  {name}: median error {np.median(sizes):.2g}{symbol} over all {len(found)} units; "
            f"{determined.sum()} determined{worst}, {within.sum()} within three deviations"
        )


def survey(
    title: str,
    chains: list[Chain | None],
    robots: int,
    release: Release = mujoco_release,
    known: Hardware | None = None,
    seed: int = FIRST_SEED,
) -> None:
    """Fit a log under each of the `chains`, each bent against the one before, and predict one more."""
    running = next(filter(None, chains))
    known = known or Hardware()
    truths, results, seconds, unseen_errors = [], [], [], []
    named = 0
    for robot in range(seed, seed + robots):
        truth = unequal_robot(robot).replace(**known.given())
        rng = np.random.default_rng([robot, 4])
        bend, other = rng.choice([-1, 1], (2, UNITS)) * rng.uniform(0.3, 0.8, (2, UNITS))
        logs = [
            noisy(release(truth, (-1) ** at * bend, SECONDS, chain), robot + at * 10_000)
            for at, chain in enumerate(chains)
        ]
        unseen = release(truth, other, SECONDS, running)
        given = {
            name: value for name, value in known.given().items() if name not in ("delay", "table_friction")
        }
        began = time.process_time()
        results.append(calibrate(logs, chain=chains, hardware=given, per_unit=True))
        seconds.append(time.process_time() - began)
        uniform = calibrate(logs, chain=chains, hardware=given)
        named += bool(uniform.advice)
        unseen_errors.append([_unseen_error(result, unseen, running) for result in (results[-1], uniform)])
        truths.append(truth)
    print(f"{title}: {robots} robots, noise {NOISE} rad; fits {sum(each.fits for each in results)}")
    _print_errors(truths, results)
    own, shared = np.array(unseen_errors).T
    print(f"  CPU: {np.median(seconds):.0f} s in the median, {max(seconds):.0f} s at worst")
    print(
        f"  an unseen log: median error {np.median(own):.2g} rad RMS, against {np.median(shared):.2g} for "
        f"the uniform fit; better on {np.sum(own < shared)}"
    )
    print(f"  the uniform fit names unequal units as the cause of its misfit on {named}", flush=True)


def main() -> None:
    survey("MuJoCo, one log with the motors on", [COUPLED], ROBOTS)
    survey("MuJoCo, a log with the motors on and one with them off", [COUPLED, None], FEWER_ROBOTS)
    survey("MuJoCo, one log of the learned U", [learn("u").chain], FEWER_ROBOTS)
    rubbing = as_hardware(["realistic", {"table_friction": 0.0015}])
    survey(
        "PyBullet, realistic, with table friction, two logs",
        [COUPLED, None],
        PYBULLET_ROBOTS,
        _simulated,
        rubbing,
    )


if __name__ == "__main__":
    main()
