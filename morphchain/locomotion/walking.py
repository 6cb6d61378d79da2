"""Walking: one driven unit, on a tilted table, against the wall at its low edge (Fig. 3e-g)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import waveform
from morphchain.engine.recording import INTERVAL
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.errors import InputError
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.locomotion.gait import Gait, measure_gait
from morphchain.models.chain import Chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.task import check_unit
from morphchain.transfer.validation import task_of

MAX_CYCLES = 10_000
TWIN_WARMUP = 8
"""The cycles that the bundled walker's reciprocal twin is given to settle."""
_STEPS_PER_CYCLE = 20  # the fewest that still trace a waveform


@dataclass(frozen=True, eq=False)
class Walk:
    """A walk's figures, the run behind them, and the drive that was used."""

    gait: Gait
    trajectory: Trajectory
    drive: Drive


def bundled_walker() -> Chain:
    """The five-unit M walker, learned from the bundled task, with its drive."""
    return learn(load_bundled("walker")).chain


def reciprocal_twin(chain: Chain) -> Chain:
    """The chain that learns the same task with no k_a and no k_aa: `p` for `a`, and `pp` for `aa`."""
    task = task_of(chain)
    initial = task.initial.replace(k_a=0, k_aa=0)
    return learn(task.replace(coupling="p" * len(task.coupling), initial=initial)).chain


def default_drive(chain: Chain) -> Drive:
    """The chain's own drive, or else the default sine on unit 4 (on the last unit of a shorter chain)."""
    return chain.drive or Drive(unit=min(Drive().unit, chain.units))


def _cycle_edges(drive: Drive, cycles: int) -> Floats:
    """The times at which the drive completes 0, 1, … `cycles` cycles."""
    first, last, done = drive.frequency, drive.last_frequency, np.arange(cycles + 1)
    reached = np.sqrt(first**2 + (last**2 - first**2) * done / cycles)
    return 2 * done / (first + reached)


def walk(
    chain: Chain | None = None,
    drive: Drive | None = None,
    *,
    signal: Callable[[float], float] | None = None,
    cycles: int = 10,
    warmup: int = 2,
    hardware: Hardware | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    gui: bool = False,
) -> Walk:
    """Lay `chain` (by default the bundled walker) straight along the wall, drive it, and measure its gait.

    The gait is measured over `cycles` cycles after `warmup` more. The settings given in `drive` replace
    those of the chain's own drive. `signal`, a function from seconds to N·m, replaces its waveform; the
    drive then gives only the unit, the length of a cycle and `through_motor`.
    """
    if not (cycles >= 1 and warmup >= 0 and cycles + warmup <= MAX_CYCLES):
        raise InputError(
            f"cannot walk {cycles} cycles after {warmup} of warm-up; "
            f"give at least 1 and 0, up to {MAX_CYCLES:,} in all"
        )
    chain = chain or bundled_walker()
    drive = default_drive(chain).updated(drive)
    check_unit(drive.unit, chain.units, "drive unit")
    scene = Scene(chain, chain.hardware(hardware), wall=True, seed=seed)
    fastest = max(drive.frequency, drive.last_frequency)
    if fastest > (limit := 1 / (_STEPS_PER_CYCLE * scene.hardware.timestep)):
        raise InputError(f"frequency: {fastest:g} Hz is too fast for the timestep; use at most {limit:g} Hz")
    edges = _cycle_edges(drive, warmup + cycles)
    check_work(chain.units, float(edges[-1]), scene.hardware.timestep, backend)
    torque = {drive.unit: signal or waveform(drive, edges[-1])}
    command = Command(motor=torque) if drive.through_motor else Command(external=torque)
    with Simulation(scene, backend=backend, gui=gui, interval=min(INTERVAL, 0.01 / fastest)) as simulation:
        simulation.run(float(edges[-1]), command)
        settings = {"drive": drive.model_dump(mode="json"), "custom_signal": signal is not None}
        run = simulation.trajectory("walk", cycles=cycles, warmup=warmup, **settings)
    return Walk(measure_gait(run, edges[warmup:]), run, drive)
