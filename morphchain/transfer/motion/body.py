"""Learning a motion on the body: screws move every hinge through it, and their torques feed the local rule.

The wave is held steady at a size where the busiest motors saturate, so the rule learns the limit cycle
itself, with its friction and its large angles. Smaller waves do not saturate them, and so grow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from morphchain.analysis.waves.cycle import Cycle, size_at_load
from morphchain.analysis.waves.easing import eased
from morphchain.analysis.waves.harmonic import harmonic_at
from morphchain.analysis.waves.linear import LinearBody
from morphchain.analysis.waves.prediction import wanted_cycle
from morphchain.common.arrays import Complexes, Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import Waveform, ramp
from morphchain.engine.gauges import screw_torques
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.work import check_work
from morphchain.errors import InputError, SimulationError
from morphchain.learning import epochs as loop
from morphchain.learning.motion.result import MotionResult
from morphchain.learning.motion.rule import local_update, neighbours_of
from morphchain.learning.motion.train import prepare_motion, warn_of_limits
from morphchain.learning.plan import coupling_range
from morphchain.learning.result import recorded_epochs
from morphchain.models.chain import Chain
from morphchain.models.ring import closed_angles
from morphchain.models.task import Task

DEFAULTS = {"rate": 1.0, "epochs": 100, "tolerance": 1e-4}
"""For a task that gives none."""
LOAD = 1.24
"""The busiest motor's first harmonic over its limit, at the size that is taught. A square wave's is 1.27."""

_EASING = 0.02  # of the overlap; without it, too few motors of an uneven wave saturate for it to start
_READINGS = 48  # of the torques, in one cycle
_LARGEST = 1.2  # rad, of any hinge


def _path(cycle: Cycle, closed: bool) -> Floats:
    """One cycle of angles, (moment, N). A ring's are bent a little, to close it at large angles too."""
    path = np.outer(np.exp(1j * np.linspace(0, math.tau, 257)), cycle.wave).real
    return np.array([closed_angles(angles) for angles in path]) if closed else path


def _moving_screws(cycle: Cycle, closed: bool) -> Command:
    """Holds that fade the `cycle` in over its first period. A ring's last three hinges follow by closure."""
    fade = ramp(0.0, 1.0, 1 / cycle.frequency).function

    def screw(angles: Floats) -> Waveform:
        curve = scipy.interpolate.CubicSpline(
            np.linspace(0, 1 / cycle.frequency, len(angles)), angles, extrapolate="periodic"
        )
        return Waveform(lambda times: fade(times) * curve(times))

    hinges = _path(cycle, closed).T
    return Command(
        hold={unit: screw(angles) for unit, angles in enumerate(hinges[: -3 if closed else None], 1)}
    )


@dataclass(frozen=True, eq=False)
class Reading:
    """First harmonics over one cycle on the screws: of the `angles`, and of two torques in N·m."""

    angles: Complexes
    holding: Complexes
    motors: Complexes


def measure(scene: Scene, cycle: Cycle, backend: str) -> Reading:
    """Move a robot through a `cycle`, and read its torques."""
    command = _moving_screws(cycle, scene.chain.closed)
    period = 1 / cycle.frequency
    steps = max(1, round(period / _READINGS / scene.hardware.timestep))
    times = []
    rows = []
    with Simulation(scene, backend) as simulation:
        simulation.run(1.25 * period, command)
        for _ in range(round(period / (steps * scene.hardware.timestep))):
            state = simulation.step(command, steps)
            screws = np.where(np.arange(scene.chain.units) < len(command.hold), screw_torques(simulation), 0)
            times.append(simulation.time)
            rows.append(np.concatenate([state.angles, screws, state.torques]))
    angles, holding, motors = np.split(harmonic_at(np.array(times), np.array(rows), cycle.frequency).wave, 3)
    # A ring's bars bear part of any torque. The rest is what equal screws on all its hinges would read.
    return Reading(angles, LinearBody.of(scene.chain).possible(holding), motors)


def learn_motion_in_engine(
    task: Task, start: Chain | None, backend: str, seed: int, progress: Callable[[int, int], None] | None
) -> MotionResult:
    """`learn_in_engine`, for a task with a motion."""
    task = task.replace(learning=task.learning.replace(**(DEFAULTS | task.learning.given())))
    if task.second_motion:
        raise InputError("second_motion: the body learns one motion; for two, run 'morphchain design'")
    [motion] = task.motions
    total = task.learning.max_epochs
    check_work(task.units, 2.25 / motion.frequency, task.hardware.timestep, backend)
    problem, chain = prepare_motion(task, start)
    body = problem.body
    warn_of_limits(body, chain, motion)
    wanted = eased(body, wanted_cycle(chain, motion), _EASING)
    largest = _LARGEST / np.abs(wanted.wave).max()
    size = min(size_at_load(body, wanted, LOAD), largest)
    if not size:
        raise InputError("tau_max: the motors cannot overcome friction, so no motion can be learned")
    scene = Scene(chain, body.hardware.replace(tilt=0), seed=seed)
    errors: list[float] = []
    outcome = loop.RUNNING
    reading = measure(scene, wanted._replace(wave=size * wanted.wave), backend)
    for epoch in range(total + 1):
        if progress:
            progress(epoch, total)
        needed = body.possible(reading.holding + reading.motors)
        errors.append(float(np.linalg.norm(reading.holding) / np.linalg.norm(needed)) ** 2)
        if errors[-1] < task.learning.tolerance or epoch == total:
            break
        sensed = body.sensed(reading.angles, 1j * math.tau * motion.frequency)
        neighbours = neighbours_of(sensed, coupling_range(task), task.closed)
        gains = scene.chain.gains() + local_update(
            reading.holding[None], neighbours[None], task.learning.rate
        )
        size = min(size * LOAD / (np.abs(needed) / scene.parts.tau_max).max(), largest)
        try:
            trial = replace(scene, chain=Chain.from_gains(gains, chain.k_e, closed=task.closed))
            reading = measure(trial, wanted._replace(wave=size * wanted.wave), backend)
        except (SimulationError, InputError):
            # The same scene has already run, so it is the new stiffnesses that the engine cannot take.
            outcome = loop.DIVERGED
            break
        scene = trial
    marks = recorded_epochs(len(errors) - 1)
    return MotionResult(task, marks, np.array(errors)[marks], {}, scene.chain, outcome)
