"""Learning a motion on the body: screws move every hinge through it, and their torques feed the local rule.

The wave has a constant amplitude, at which the busiest motors saturate. So the rule learns the limit cycle
itself, with its friction and its large angles. A smaller wave does not saturate the motors, and so it grows.
The robot moves without a pause, and its gains change as it goes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.waves.cycle import Cycle, least_torque_cycle, size_at_load
from morphchain.analysis.waves.harmonic import harmonic_at
from morphchain.analysis.waves.prediction import wanted_cycle
from morphchain.common.arrays import Complexes, Floats, Ints
from morphchain.controllers.command import Command
from morphchain.controllers.signals import Waveform, ramp
from morphchain.engine.work import check_work
from morphchain.errors import InputError, SimulationError, TooStiffError
from morphchain.learning import epochs as loop
from morphchain.learning.loop import EpochFailed, Learner, Progress, train
from morphchain.learning.motion.result import MotionResult
from morphchain.learning.motion.rule import local_update, neighbours_of
from morphchain.learning.motion.train import prepare_motion, warn_of_limits
from morphchain.learning.plan import coupling_range
from morphchain.models.body import Body
from morphchain.models.chain import Chain
from morphchain.models.closure import closed_angles
from morphchain.models.task import Task
from morphchain.transfer.learning_run import LearningRun

DEFAULTS = {"rate": 1.0, "epochs": 100, "tolerance": 1e-4}
"""For a task that leaves these out."""
LOAD = 1.24
"""The first harmonic of the busiest motor's torque over its limit, at the amplitude that is taught. It is
just under the 4/π = 1.27 of a square wave, which is the most that a saturated motor can give.
"""

# The overlap with the wanted wave that may be given up to even out the motors' loads. Without this, too few
# motors of an uneven wave saturate for it to start.
_OVERLAP_GIVEN_UP = 0.02
_SAMPLES_A_CYCLE = 48  # enough that the harmonics of a nearly square torque hardly alias onto the first
_LARGEST_ANGLE = 1.2  # of any hinge, in rad, which keeps neighbouring pucks well apart
# An epoch changes the amplitude over one cycle, waits a quarter of a cycle, and measures for one more.
_LEAD_IN_CYCLES = 1.25
_CYCLES_AN_EPOCH = _LEAD_IN_CYCLES + 1

_Path = Callable[[Floats], Floats]


def _screwed_hinges(model: LinearModel) -> Ints:
    """The indices of the hinges that have screws. In a loop, they and its closure determine the others."""
    topology = model.body.topology
    freedoms = model.basis.shape[1]
    if topology.is_serial:
        return np.arange(freedoms)
    pivots = scipy.linalg.qr(model.basis.T, pivoting=True)[2]
    return np.sort(pivots[:freedoms])


def _hinge_paths(cycle: Cycle, body: Body) -> list[_Path]:
    """Each hinge's angle as a function of time, corrected a little so that any loops stay closed."""
    times = np.linspace(0, 1 / cycle.frequency, 257)
    shapes = np.outer(np.exp(1j * math.tau * cycle.frequency * times), cycle.wave).real
    shapes = np.array([closed_angles(body, angles) for angles in shapes])
    return [scipy.interpolate.CubicSpline(times, angles, extrapolate="periodic") for angles in shapes.T]


def _blend(old: _Path, new: _Path, weight: Waveform) -> Waveform:
    """A signal that goes over from one path to another as `weight` goes from 0 to 1."""

    def angles(times: Floats) -> Floats:
        before = old(times)
        return before + weight.function(times) * (new(times) - before)

    return Waveform(angles)


@dataclass(frozen=True, eq=False)
class _Harmonics:
    """First harmonics over one cycle: of the encoders' readings in rad, and of two torques in N·m."""

    sensed: Complexes
    holding: Complexes
    motors: Complexes


class _WaveDriver:
    """The screws that move the robot of a `run` through waves of one frequency."""

    def __init__(self, run: LearningRun, model: LinearModel) -> None:
        self._run = run
        self._model = model
        self._screwed = _screwed_hinges(model)
        self._paths: list[_Path] = []

    def measure(self, cycle: Cycle, epoch: int) -> _Harmonics:
        """Change over smoothly to a `cycle`, and read the encoders and the torques for one period."""
        simulation = self._run.simulation
        period = 1 / cycle.frequency
        paths = _hinge_paths(cycle, self._model.body)
        earlier = self._paths or [np.zeros_like] * len(paths)
        weight = ramp(0.0, 1.0, period, simulation.time)
        command = Command(hold={i + 1: _blend(earlier[i], paths[i], weight) for i in self._screwed.tolist()})
        self._paths = paths
        has_screw = np.isin(np.arange(len(paths)), self._screwed)
        times = []
        rows = []
        with self._run.state("wave", epoch) as title:
            simulation.run(_LEAD_IN_CYCLES * period, command, title=title)
            end = simulation.time + period * (1 - 0.5 / _SAMPLES_A_CYCLE)
            while simulation.time < end:
                self._run.next_sample(command, title)
                screws = has_screw * simulation.holding_torques()
                times.append(simulation.time)
                rows.append(np.concatenate([simulation.encoders()[0], screws, simulation.state().torques]))
        waves = harmonic_at(np.array(times), np.array(rows), cycle.frequency).wave
        sensed, holding, motors = np.split(waves, 3)
        # A loop's bars bear part of any torque. The rest is what equal screws on all its hinges would read.
        return _Harmonics(sensed, self._model.project(holding), motors)


class _BodyMotionLearner(Learner):
    """Trains the robot of a `run` on a `wanted` cycle. Its amplitude follows the load on the motors."""

    def __init__(self, run: LearningRun, task: Task, model: LinearModel, wanted: Cycle) -> None:
        self.tolerance = task.learning.tolerance
        self._run = run
        self._task = task
        self._model = model
        self._wanted = wanted
        self._driver = _WaveDriver(run, model)
        self._largest = _LARGEST_ANGLE / np.abs(wanted.wave).max()
        self._amplitude = min(size_at_load(model, wanted, LOAD), self._largest)
        if not self._amplitude:
            raise InputError("tau_max: the motors cannot overcome friction, so no motion can be learned")

    def error(self, gains: Floats, epoch: int) -> float:
        cycle = self._wanted._replace(wave=self._amplitude * self._wanted.wave)
        try:
            if epoch:
                self._run.set_gains(gains)
            self._measured = self._driver.measure(cycle, epoch)
        except (SimulationError, TooStiffError):
            if not epoch:
                raise  # Nothing has been learned yet, so the start itself cannot be simulated.
            raise EpochFailed(loop.DIVERGED) from None
        self._needed = self._model.project(self._measured.holding + self._measured.motors)
        error = float(np.linalg.norm(self._measured.holding) / np.linalg.norm(self._needed)) ** 2
        self._run.record_error(epoch, error)
        return error

    def update(self, gains: Floats, epoch: int) -> Floats:
        task = self._task
        load = (np.abs(self._needed) / self._run.simulation.scene.body.tau_max).max()
        self._amplitude = min(self._amplitude * LOAD / load, self._largest)
        neighbours = neighbours_of(self._measured.sensed, coupling_range(task), task.topology)
        return gains + local_update(self._measured.holding[None], neighbours[None], task.learning.rate)


def learn_motion_in_engine(
    task: Task, start: Chain | None, backend: str, seed: int, progress: Progress | None
) -> MotionResult:
    """`learn_in_engine`, for a task with a motion."""
    task = task.replace(learning=task.learning.replace(**(DEFAULTS | task.learning.given())))
    if task.second_motion:
        raise InputError("second_motion: the body learns one motion; for two, run 'morphchain design'")
    [motion] = task.motions
    period = 1 / motion.frequency
    check_work(task.units, _CYCLES_AN_EPOCH * period, task.hardware.timestep, backend)
    problem, chain = prepare_motion(task, start)
    model = problem.body
    warn_of_limits(model, chain, motion)
    wanted = least_torque_cycle(model, wanted_cycle(chain, motion), _OVERLAP_GIVEN_UP)
    sampling = {"interval": period / _SAMPLES_A_CYCLE, "longest_state": _CYCLES_AN_EPOCH * period}
    with LearningRun(chain, task, backend, seed, **sampling) as run:
        run.begin(task)
        learner = _BodyMotionLearner(run, task, model, wanted)
        training = train(learner, chain.gains(), task.learning.max_epochs, progress)
        trajectory = run.trajectory()
        task = run.on_this_robot(task)
    shape = {"closed": task.closed, "linkage": task.linkage}
    learned = Chain.from_gains(training.gains, chain.k_e, torque_limit=chain.torque_limit, **shape)
    return MotionResult(
        task, training.epochs, training.errors, {}, learned, training.outcome, trajectory=trajectory
    )
