"""`calibrate` against noisy logs that MuJoCo and PyBullet make with known parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from morphchain.calibration.calibrating import USUAL, calibrate
from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.errors import InputError, import_extra
from morphchain.files.angle_log import AngleLog
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.urdf.robot import chain_urdf

LOGS = 40
DRAG_LOGS = 10
FEWER_LOGS = 8
FIRST_SEED = 1000
NOISE = 0.002  # rad

_STEP = 1e-4  # s
_EVERY = 100  # steps between rows
_DRAG_STEPS = 5
_LATE = 90  # rows of a noisy log up to 0.6 s after its release


def own_values(hardware: Hardware, units: int, name: str, usual: float) -> Floats:
    """What the hardware states of each unit. It is read here, so that no log depends on `Body`."""
    return np.array([hardware.units.get(unit, {}).get(name, usual) for unit in range(1, units + 1)])


def _model(mujoco: Any, units: int, hardware: Hardware, heading: float | None) -> Any:
    """The chain's URDF, with no contacts, and with hinge friction that truly sticks."""
    spec = mujoco.MjSpec.from_string(chain_urdf(units, hardware, visuals=False))
    if heading is None:
        slide = mujoco.mjtJoint.mjJNT_SLIDE
        for kind, axis in zip((slide, slide, mujoco.mjtJoint.mjJNT_HINGE), np.eye(3), strict=True):
            spec.body("bar_0").add_joint(type=kind, axis=axis)
    model = spec.compile()
    if heading is not None:
        downhill = -np.array([np.sin(heading), np.cos(heading), 0.0])  # as the first bar sees it
        model.opt.gravity = hardware.gravity * np.sin(hardware.tilt) * downhill
    model.opt.timestep = _STEP
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    model.jnt_stiffness[-units:] = hardware.k_e
    model.dof_damping[-units:] = own_values(hardware, units, "hinge_damping", hardware.hinge_damping)
    model.dof_frictionloss[-units:] = own_values(hardware, units, "hinge_friction", hardware.hinge_friction)
    model.dof_solref[:] = 2 * _STEP, 1.0
    model.dof_solimp[:, :2] = 0.9999
    return model


def _drag(mujoco: Any, model: Any, data: Any, hardware: Hardware) -> Floats:
    """The joint forces of a viscous drag on the centre of each puck."""
    bars = [model.body(f"bar_{bar}").id for bar in range(model.nbody - 1)]
    pucks = [(bars[0], 0.0), *((bar, hardware.bar_length) for bar in bars)]
    forces = np.zeros(model.nv)
    jacobian = np.zeros((3, model.nv))
    for bar, along in pucks:
        mujoco.mj_jac(model, data, jacobian, None, data.xpos[bar] + along * data.xmat[bar, ::3], bar)
        forces -= hardware.table_drag * jacobian.T @ (jacobian @ data.qvel)
    return forces


def mujoco_release(
    hardware: Hardware,
    start: Floats,
    seconds: float,
    chain: Chain | None = None,
    *,
    heading: float | None = None,
    spin: float = 0.0,
) -> AngleLog:
    """A noiseless 100 Hz log of the encoders after a release from `start`, on a table with no dry friction.

    With a `heading` the first bar is clamped in that direction, and the table has the hardware's tilt.
    Otherwise the chain is free on a level table, and is let go with this `spin` in rad/s.
    """
    mujoco = import_extra("mujoco", "dev")
    units = len(start)
    model = _model(mujoco, units, hardware, heading)
    data = mujoco.MjData(model)
    data.qpos[-units:] = start
    if heading is None:
        data.qvel[2] = spin
    gains = chain.matrix() - chain.k_e * np.eye(units) if chain else np.zeros((units, units))
    held = 1 if chain else _DRAG_STEPS if hardware.table_drag else _EVERY  # steps between new forces
    motor_gain = own_values(hardware, units, "motor_gain", 1.0)
    offsets = own_values(hardware, units, "encoder_offset", 0.0)
    rows = [start]
    for _ in range(round(seconds / (_STEP * _EVERY))):
        for _ in range(_EVERY // held):
            data.qfrc_applied = _drag(mujoco, model, data, hardware) if hardware.table_drag else 0.0
            torques = -motor_gain * (gains @ (data.qpos[-units:] + offsets))
            data.qfrc_applied[-units:] += torques.clip(-hardware.tau_max, hardware.tau_max)
            mujoco.mj_step(model, data, held)
        rows.append(data.qpos[-units:].copy())
    return AngleLog(_STEP * _EVERY * np.arange(len(rows), dtype=float), np.array(rows) + offsets)


def noisy(log: AngleLog, seed: int, noise: float = NOISE) -> AngleLog:
    """`log` as an encoder would give it, after 0.3 s of holding still."""
    angles = np.vstack([np.tile(log.angles[0], (30, 1)), log.angles])
    angles += np.random.default_rng([seed, 1]).normal(0, noise, angles.shape)
    return AngleLog(log.time[1] * np.arange(len(angles)), angles)


def cut(log: AngleLog, rows: int) -> AngleLog:
    """`log` without its first `rows`."""
    return AngleLog(log.time[rows:] - log.time[rows], log.angles[rows:])


def random_robot(seed: int) -> tuple[Hardware, Floats]:
    """Parameters far from the defaults, and a bend of 3 to 6 hinges to release from."""
    rng = np.random.default_rng(seed)
    ranges = {"hinge_damping": (0.001, 0.016), "hinge_friction": (1e-4, 1e-3), "puck_mass": (0.05, 0.2)}
    drawn = {name: float(np.exp(rng.uniform(*np.log(ends)))) for name, ends in ranges.items()}
    units = rng.integers(3, 7)
    hardware = Hardware(**drawn, puck_inertia=drawn["puck_mass"] * rng.uniform(2e-4, 6e-4), table_friction=0)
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


def with_drag(seed: int) -> tuple[Hardware, AngleLog]:
    """A random robot in MuJoCo, with viscous drag on the table."""
    truth, start = random_robot(seed)
    truth = truth.replace(table_drag=np.random.default_rng([seed, 2]).uniform(0.01, 0.1))
    return truth, mujoco_release(truth, start, 5.0)


def on_a_clamp(seed: int) -> tuple[Hardware, AngleLog]:
    """A random robot clamped in MuJoCo. For odd seeds the table slopes, within 60° of the first bar."""
    truth, start = random_robot(seed)
    rng = np.random.default_rng([seed, 2])
    truth = truth.replace(tilt=seed % 2 * rng.uniform(0.005, 0.03))
    return truth, mujoco_release(truth, start, 5.0, heading=-np.pi / 2 + rng.uniform(-1, 1) * np.pi / 3)


def spinning(seed: int) -> tuple[Hardware, AngleLog]:
    """A random robot in MuJoCo, which is thrown with a spin as it is let go."""
    truth, start = random_robot(seed)
    return truth, mujoco_release(truth, start, 5.0, spin=np.random.default_rng([seed, 2]).uniform(-1, 1))


def survey(
    source: Callable[[int], tuple[Hardware, AngleLog]], logs: int, skipped: int = 0, **options: Any
) -> None:
    """Print each parameter's errors, and how often they lie within the stated uncertainty."""
    results = []
    for seed in range(FIRST_SEED, FIRST_SEED + logs):
        truth, log = source(seed)
        try:
            results.append((truth, calibrate(cut(noisy(log, seed), skipped), **options)))
        except InputError as error:  # a chain may be at rest before a late log begins
            print(f"seed {seed} is refused: {error}")
    fits = sum(result.fits for _, result in results)
    late = ", begun in mid-swing" if skipped else ""
    print(f"{source.__name__}{late}: {logs} logs with {NOISE} rad of noise, of which the model fits {fits}")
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
    survey(from_mujoco, LOGS)
    survey(from_pybullet, LOGS)
    survey(with_drag, DRAG_LOGS, fit=(*USUAL, "table_drag"))
    survey(on_a_clamp, FEWER_LOGS, clamped=True)
    survey(on_a_clamp, FEWER_LOGS, _LATE, clamped=True)
    survey(spinning, FEWER_LOGS, _LATE)


if __name__ == "__main__":
    main()
