"""Learning on the body: the rules of `morphchain.learning`, fed states that the engine measures."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from morphchain.analysis.equilibrium import solve
from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.compiled import in_python
from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp
from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.errors import InputError, SimulationError
from morphchain.learning import adjoint
from morphchain.learning import epochs as loop
from morphchain.learning.plan import ADJOINT, Plan
from morphchain.learning.result import LearningResult, recorded_epochs
from morphchain.learning.train import Progress, prepare
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, TaskLike, as_chain, as_hardware, as_task
from morphchain.models.task import Task
from morphchain.transfer.motion.body import learn_motion_in_engine
from morphchain.transfer.settling import RAMP, WINDOW, check_wait, settle

DEFAULTS = {"tolerance": 1e-4, "epochs": 200}
"""For a task that gives none: friction keeps a body from the linear model's 1e-6, and epochs are slow."""

_PATIENCE = 20.0
_NUDGE_ANGLE = 0.4  # rad
_NUDGE_WAIT = 3.0  # s


@dataclass(frozen=True)
class _Body:
    """One robot on a level table. Every measurement starts from the straight chain, as `validate` does."""

    task: Task
    plan: Plan
    hardware: Hardware
    backend: str
    seed: int

    def _open(self, gains: Floats) -> Simulation:
        scene = Scene(Chain.from_gains(gains, self.plan.k_e), self.hardware, seed=self.seed)
        return Simulation(scene, backend=self.backend)

    def held(self, gains: Floats, angles: Mapping[int, float]) -> Floats:
        """The last moments, (moments, N), after holding some units and waiting for rest."""
        if len(angles) == self.task.units:
            return np.array([[angles[unit] for unit in sorted(angles)]])
        with self._open(gains) as simulation:
            return settle(simulation, angles, patience=_PATIENCE)[0].angles

    def nudged(self, gains: Floats, target: int, epoch: int, free: Floats) -> Floats:
        """The adjoint rule's state D. The motors apply the nudge, enlarged to stand clear of friction."""
        plan = self.plan
        flipped = np.empty_like(gains)
        load = np.zeros_like(free)
        expected = np.zeros_like(free)
        in_python(adjoint.transpose)(gains, flipped)
        in_python(adjoint.adjoint_load)(plan, target, epoch, free, load)
        in_python(solve)(flipped, plan.k_e, plan.inputs[target], load, np.empty_like(gains), expected)
        if not expected.any():
            return expected
        size = _NUDGE_ANGLE / np.abs(expected).max()
        command = Command(
            motor={unit: ramp(0.0, size * torque, RAMP) for unit, torque in enumerate(load, 1) if torque},
            hold=dict.fromkeys(self.task.targets[target].inputs, 0.0),
        )
        with self._open(flipped) as simulation:
            simulation.run(RAMP + _NUDGE_WAIT, command)
            return simulation.run(WINDOW, command).angles.mean(axis=0) / size

    def survey(self, gains: Floats) -> tuple[list[Floats], float]:
        """Each target's free state, and the MSE. It is taken over time, so swinging counts as error."""
        windows = [self.held(gains, target.inputs) for target in self.task.targets]
        target_error = in_python(loop.target_error)
        errors = [np.mean([target_error(self.plan, t, row) for row in w]) for t, w in enumerate(windows)]
        return [window.mean(axis=0) for window in windows], float(np.mean(errors))

    def train(self, epoch: int, frees: list[Floats], gains: Floats, memory: Floats) -> None:
        """One epoch, in place. `frees` were surveyed with these `gains`."""
        surveyed = gains.copy()
        for t, target in enumerate(self.task.targets):
            free = (
                frees[t] if np.array_equal(gains, surveyed) else self.held(gains, target.inputs).mean(axis=0)
            )
            if self.plan.rule == ADJOINT:
                second = self.nudged(gains, t, epoch, free)
            else:
                second = self.held(gains, target.inputs | target.outputs).mean(axis=0)
            in_python(loop.update)(self.plan, t, epoch, free, second, gains, memory)


@checked
def learn_in_engine(
    task: TaskLike,
    *,
    start: ChainLike | None = None,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    progress: Progress | None = None,
) -> LearningResult:
    """`learn`, with every state measured on a simulated robot, as the paper's experiment does.

    Each state starts from the straight chain on a level table, ramps in over 3 s, and waits up to 20 s for
    rest. Its angles are the hinges' true ones, averaged over the last 2 s, and any swinging then counts
    towards the error. A state that holds every unit needs no simulation. Unless the task sets them,
    `tolerance` is 1e-4 and `epochs` is 200.

    For the adjoint rule's second state the motors apply the torques, scaled by the linear model to bend the
    chain by 0.4 rad so that friction does not hide them. It is read after 6 s.

    Args:
        task: A task, a task file, a bundled name or a dict.
        start: A chain or a chain file to go on from; by default the task's initial stiffnesses.
        hardware: A `Hardware`, a hardware file or a dict. What it gives joins the task's, so the chain that
            results remembers its body.
        backend: "pybullet", or the fast "planar".
        seed: Picks the robot, where the hardware has a spread.
        progress: Called with (epochs done, epochs at most).

    Returns:
        The chain, its errors on the robot and the verdict.
    """
    task = as_task(task)
    start = None if start is None else as_chain(start, "start")
    hardware = as_hardware(hardware)
    check_backend(backend, task.units)
    task = task.replace(hardware=task.hardware.replace(**(hardware.given() if hardware else {})))
    if task.motion:
        return learn_motion_in_engine(task, start, backend, seed, progress)
    task = task.replace(learning=task.learning.replace(**(DEFAULTS | task.learning.given())))
    check_wait(task.units, len(task.targets), task.hardware, backend)
    plan, gains, memory = prepare(task, start)
    body = _Body(task, plan, task.hardware.replace(k_e=plan.k_e, tilt=0), backend, seed)
    frees, mse = body.survey(gains)
    errors = [mse]
    outcome = loop.RUNNING
    total = task.learning.max_epochs
    for epoch in range(total):
        if progress:
            progress(epoch, total)
        if in_python(loop.has_reached)(plan, gains, mse):
            break
        trial = gains.copy()
        try:
            body.train(epoch, frees, trial, memory)
            if (outcome := in_python(loop.check_gains)(plan, trial)) == loop.RUNNING:
                frees, mse = body.survey(trial)
        except (SimulationError, InputError):
            # The same scene has already run, so it is the new stiffnesses that the engine cannot take.
            outcome = loop.DIVERGED
        if outcome != loop.RUNNING:
            break
        gains = trial
        errors.append(mse)
    marks = recorded_epochs(len(errors) - 1)
    chain = Chain.from_gains(gains, plan.k_e)
    return LearningResult(task, marks, np.array(errors)[marks], {}, chain, outcome, _fresh=start is None)
