"""A target tried on a robot: one at a time on any backend, or many together on planar."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.analysis.modes import analyse_rest
from morphchain.common.arrays import Floats
from morphchain.engine.batch import Batch
from morphchain.engine.planar.batch import LANES
from morphchain.engine.recording import INTERVAL, MAX_RECORDED, chapter_of
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import SimulationError
from morphchain.models.target import Target
from morphchain.transfer.causes import interpenetrates, target_error, touches_itself
from morphchain.transfer.settling import PATIENCE, RAMP, WINDOW, is_at_rest, ramp_to, settle

Job = tuple[Scene, Target]

_NEAR = 0.05  # bar lengths; parts this close may meet before the next recorded moment
_CALM = 10.0  # rad/s, several times the speed of any ramp


@dataclass(frozen=True, eq=False)
class Deployment:
    """The `run` of one target from the straight chain, its last moments, and whether those were `at_rest`."""

    target: Target
    run: Trajectory
    window: State
    at_rest: bool
    crushed: bool = False
    """Whether the run ended early, with the screws forcing the chain through itself."""

    @property
    def angles(self) -> Floats:
        """Every hinge as the run left it, in rad."""
        return self.window.angles.mean(axis=0) if self.at_rest else self.window.angles[-1]

    @property
    def error(self) -> float:
        """The RMS distance of the outputs from their targets, in rad."""
        return target_error(self.angles, self.target)

    @cached_property
    def interpenetrated(self) -> bool:
        """Whether the chain went through itself at any time."""
        return interpenetrates(self.run.positions, self.run.scene.hardware)

    def transfers(self, tolerance: float) -> bool:
        """Whether the chain came to rest within `tolerance`, in rad, and never crossed itself."""
        return self.at_rest and self.error <= tolerance and not self.interpenetrated


def deploy(
    scene: Scene, target: Target, backend: str, *, title: str = "", gui: bool = False, **settings: float
) -> Deployment:
    """Ramp a target's inputs in, and wait for rest. `settings` are kept with the trajectory.

    Raises `SimulationError` if the run blows up, unless that is because the screws crush the chain.
    """
    with Simulation(scene, backend=backend, gui=gui) as simulation:
        try:
            window, still = settle(simulation, target.inputs, title=title)
        except SimulationError:
            if crushed := _crushed(scene, target, backend, title, settings):
                return crushed
            raise
        return Deployment(target, simulation.trajectory("validate", **settings), window, still)


def _crushed(
    scene: Scene, target: Target, backend: str, title: str, settings: Mapping[str, float]
) -> Deployment | None:
    """The run up to its blow-up, if a stable chain was folding calmly until it met itself; otherwise None.

    A held hinge yields to nothing, so a contact that stands in its way has no solution.
    """
    rest = analyse_rest(scene.chain, target.inputs, scene.hardware, parts=scene.parts)
    if rest.buckles or rest.flutters:
        return None
    with Simulation(scene, backend=backend) as simulation:
        command = ramp_to(target.inputs, simulation.state().angles, 0.0)
        with suppress(SimulationError):
            while simulation.time < RAMP + PATIENCE:
                simulation.run(INTERVAL, command, title=title)
        if not simulation.time:
            return None
        run = simulation.trajectory("validate", **settings)
    slack = _NEAR * scene.hardware.bar_length / scene.hardware.puck_radius
    near = (at for at, places in enumerate(run.positions) if touches_itself(places, scene.hardware, slack))
    met = next(near, None)
    if met is None or np.abs(run.rates[: met + 1]).max() > _CALM:
        return None
    return Deployment(target, run, State(**run.arrays()).at(slice(-2, None)), at_rest=False, crushed=True)


def _deploy_alone(job: Job, backend: str) -> Deployment | None:
    try:
        return deploy(*job, backend)
    except SimulationError:
        return None


def _deploy_together(jobs: Sequence[Job], patience: float) -> Iterator[Deployment | None]:
    """`settle` for a pack of robots. Each is judged up to the second in which it would have stopped alone."""
    batch = Batch([scene for scene, _ in jobs])
    commands = [ramp_to(target.inputs, batch.now.angles[at], 0.0) for at, (_, target) in enumerate(jobs)]
    parts = [batch.now.at((slice(None), None)), batch.run(RAMP, commands)]
    deadline = batch.time + patience
    parts.append(batch.run(1.0, commands))
    rested: dict[int, int] = {}  # by robot, how many parts it took
    while True:
        parts.append(batch.run(1.0, commands))
        for robot, angles in enumerate(np.concatenate([part.angles for part in parts[-WINDOW:]], axis=1)):
            if is_at_rest(angles, jobs[robot][0].hardware):
                rested.setdefault(robot, len(parts))
        if batch.time >= deadline or all(
            robot in rested or batch.failed[robot] for robot in range(len(jobs))
        ):
            break
    for robot, (scene, target) in enumerate(jobs):
        if batch.failed[robot] and robot not in rested:
            yield _deploy_alone((scene, target), "planar")
            continue
        own = [part.at(robot) for part in parts[: rested.get(robot)]]
        arrays = join_states(own).arrays()
        arrays |= dict.fromkeys(("object", "object_velocity", "object_spin"))
        chapters = (chapter_of(commands[robot], 0.0),)
        run = Trajectory(
            **arrays, scene=scene, backend="planar", chapters=chapters, experiment={"name": "validate"}
        )
        yield Deployment(target, run, join_states(own[-WINDOW:]), robot in rested)


def deploy_many(jobs: Sequence[Job], backend: str, patience: float = PATIENCE) -> Iterator[Deployment | None]:
    """What `deploy` gives for each job in turn, or None for a blow-up. The chains must be of one size.

    On planar, jobs share packs of vector lanes, and a shorter `patience`, in s, may cut the wait of a pack.
    """
    for first in range(0, len(jobs), LANES):
        pack = jobs[first : first + LANES]
        alike = len({scene.hardware.timestep for scene, _ in pack}) == 1
        fits = LANES * pack[0][0].chain.pucks * (RAMP + patience) / INTERVAL < MAX_RECORDED / 4
        if backend == "planar" and len(pack) > 1 and alike and fits:
            yield from _deploy_together(pack, patience)
        else:
            yield from (_deploy_alone(job, backend) for job in pack)
