"""`calibrate` against noisy logs that MuJoCo and PyBullet make with known figures."""

from collections.abc import Callable
from typing import Any

import numpy as np

from morphchain.arrays import Floats
from morphchain.calibration.calibrating import calibrate
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.errors import import_extra
from morphchain.files.angle_log import AngleLog
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.urdf.robot import chain_urdf

LOGS = 40
FIRST_SEED = 1000
NOISE = 0.002  # rad

_STEP, _EVERY = 1e-4, 100


def _model(mujoco: Any, units: int, hardware: Hardware) -> Any:
    """The chain's URDF on planar joints, with no contacts, and with hinge friction that truly sticks."""
    spec = mujoco.MjSpec.from_string(chain_urdf(units, hardware, visuals=False))
    kinds, base = mujoco.mjtJoint, spec.body("bar_0")
    for kind, axis in zip((kinds.mjJNT_SLIDE, kinds.mjJNT_SLIDE, kinds.mjJNT_HINGE), np.eye(3), strict=True):
        base.add_joint(type=kind, axis=axis)
    model = spec.compile()
    model.opt.timestep = _STEP
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    model.jnt_stiffness[3:] = hardware.k_e
    model.dof_solref[:] = 2 * _STEP, 1.0
    model.dof_solimp[:, :2] = 0.9999
    return model


def mujoco_release(hardware: Hardware, start: Floats, seconds: float, chain: Chain | None = None) -> AngleLog:
    """An exact 100 Hz log of a release from `start`, on a frictionless table."""
    mujoco = import_extra("mujoco", "dev")
    model = _model(mujoco, len(start), hardware)
    data, rows = mujoco.MjData(model), [start]
    data.qpos[3:] = start
    for _ in range(round(seconds / (_STEP * _EVERY))):
        if chain is None:
            mujoco.mj_step(model, data, _EVERY)
        else:
            gains = chain.matrix() - chain.k_e * np.eye(chain.units)
            for _ in range(_EVERY):
                data.qfrc_applied[3:] = (-gains @ data.qpos[3:]).clip(-hardware.tau_max, hardware.tau_max)
                mujoco.mj_step(model, data)
        rows.append(data.qpos[3:].copy())
    return AngleLog(_STEP * _EVERY * np.arange(len(rows), dtype=float), np.array(rows))


def noisy(log: AngleLog, seed: int, noise: float = NOISE) -> AngleLog:
    """`log` as an encoder would give it, after 0.3 s of holding still."""
    angles = np.vstack([np.tile(log.angles[0], (30, 1)), log.angles])
    angles += np.random.default_rng([seed, 1]).normal(0, noise, angles.shape)
    return AngleLog(log.time[1] * np.arange(len(angles)), angles)


def random_robot(seed: int) -> tuple[Hardware, Floats]:
    """Figures far from the defaults, and a bend of 3 to 6 hinges to release from."""
    rng = np.random.default_rng(seed)
    ranges = {"hinge_damping": (0.001, 0.016), "hinge_friction": (1e-4, 1e-3), "puck_mass": (0.05, 0.2)}
    figures = {name: float(np.exp(rng.uniform(*np.log(ends)))) for name, ends in ranges.items()}
    units = rng.integers(3, 7)
    hardware = Hardware(
        **figures, puck_inertia=figures["puck_mass"] * rng.uniform(2e-4, 6e-4), table_friction=0
    )
    return hardware, rng.choice([-1, 1], units) * rng.uniform(0.3, 0.8, units)


def from_mujoco(seed: int) -> tuple[Hardware, AngleLog]:
    """A random robot on a frictionless table."""
    truth, start = random_robot(seed)
    return truth, mujoco_release(truth, start, 5.0)


def from_pybullet(seed: int) -> tuple[Hardware, AngleLog]:
    """A random robot that also rubs on the table."""
    truth, start = random_robot(seed)
    friction = np.random.default_rng([seed, 2]).uniform(0.0005, 0.004)
    truth = truth.replace(table_friction=friction, tilt=0, timestep=5e-4)
    run = simulate(Scene(Chain.uniform(len(start)), truth, angles=start), 5.0, interval=0.01)
    return truth, AngleLog(run.time, run.angles)


def survey(source: Callable[[int], tuple[Hardware, AngleLog]]) -> None:
    """Print each figure's errors, and how often they lie within the stated uncertainty."""
    results = []
    for seed in range(FIRST_SEED, FIRST_SEED + LOGS):
        truth, log = source(seed)
        results.append((truth, calibrate(noisy(log, seed))))
    fits = sum(result.fits for _, result in results)
    print(f"{source.__name__}: {LOGS} logs with {NOISE} rad of noise, of which the model fits {fits}")
    for name in results[0][1].figures:
        pairs = [(getattr(truth, name), result.figures[name]) for truth, result in results]
        scores = np.abs(
            [(found.value - true) / found.uncertainty for true, found in pairs if found.determined]
        )
        errors = [abs(found.value / true - 1) for true, found in pairs if true and found.determined]
        sizes = f"; error {np.median(errors):.1%} in the median, {max(errors):.1%} at worst" if errors else ""
        print(
            f"  {name}: determined in {len(scores)}; {np.sum(scores < 1)} within one deviation, "
            f"{np.sum(scores < 2)} within two, {np.sum(scores < 3)} within three{sizes}"
        )


def main() -> None:
    survey(from_mujoco)
    survey(from_pybullet)


if __name__ == "__main__":
    main()
