"""`adapt`: set a damaged robot walking, and let it repair its gait."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from itertools import count
from typing import Annotated, Literal

from morphchain.common.arguments import Bounds, Seed, checked
from morphchain.common.reprs import brief
from morphchain.common.seeds import random_stream
from morphchain.engine.backends import check_backend
from morphchain.engine.simulation import Simulation
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError
from morphchain.locomotion.adaptation.candidates import SEARCHES, SETTINGS, check_size, search_gains
from morphchain.locomotion.adaptation.model import Fault, SelfModel
from morphchain.locomotion.adaptation.recovery import GaitTrial, Recovery
from morphchain.locomotion.adaptation.robot import WalkingRobot
from morphchain.locomotion.plan import default_drive, plan_walk
from morphchain.locomotion.walking import warn_of_other_robot
from morphchain.models.chain import Chain
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.parallel.executors import MAX_WORKERS, open_executor
from morphchain.transfer.settling import last_failure
from morphchain.viz.plots.style import axes_or_new
from morphchain.viz.plots.walk import draw_travel, draw_trial_speeds
from morphchain.viz.results import Axes, Result, Table, table_of


@brief("outcome", "faults", "speed", "speed_before", "healthy_speed")
@dataclass(frozen=True, eq=False)
class Adaptation(Result):
    """What `adapt` did. Its speeds are velocities along the wall in m/s, which are positive towards +x."""

    chain: Chain
    """The chain to walk with. It is the one that was given, unless the `outcome` is `repaired`."""
    trajectory: Trajectory
    """The whole run, with a chapter for each step of the repair."""
    outcome: Literal["repaired", "kept", "healthy"]
    """`repaired` if new gains were surely better; `kept` if it slowed, but found none that were; or `healthy`
    if it never slowed."""
    faults: tuple[Fault, ...]
    """What its last self-test found. Each has a `unit`, a `kind` and a `value`. The kinds are those of
    `failures`, and `weak`. The value is a jam's angle in rad, or a weak motor's fraction of its torque."""
    speed: float
    """What the robot measured with `chain`, at the end."""
    speed_before: float
    """What it measured with the old gains, when it stopped to test itself. It is `speed` if it never did."""
    healthy_speed: float
    """What it would measure with the old gains on the robot that they were made for, on planar."""
    noticed: float | None
    """When it first stopped to test itself, in s."""
    trials: tuple[GaitTrial, ...]
    """Every speed that it measured, as in `table`."""

    def table(self) -> Table:
        """A row for each speed that the robot measured. For the samples, use `trajectory.table()`.

        Returns:
            `start` and `end` in s; `gains`, which is 0 for the old ones, and else a candidate's number;
            `speed`; and `purpose`, which is `watch`, `try` or `confirm`.
        """
        return table_of(asdict(trial) for trial in self.trials)

    @checked
    def plot(self, ax: Axes | None = None, *, show: Literal["speed", "travel"] = "speed") -> Axes:
        """Plot the repair against time.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The speeds that the robot measured with each set of gains, or its travel along the wall.

        Returns:
            The axes.
        """
        ax = axes_or_new(ax)
        if show == "travel":
            draw_travel(ax, self.trajectory, None)
        else:
            draw_trial_speeds(ax, self.trajectory, self.table(), self.healthy_speed)
        ax.set_title(f"{self.outcome}, {self.speed / self.healthy_speed:z.0%} of the healthy speed")
        return ax


def _result(recovery: Recovery, model: SelfModel, trajectory: Trajectory) -> Adaptation:
    noticed = recovery.noticed
    speed = recovery.trials[-1].speed
    return Adaptation(
        recovery.chain,
        trajectory,
        "repaired" if recovery.chosen else "kept" if noticed else "healthy",
        recovery.damage,
        speed,
        speed_before=noticed.speed if noticed else speed,
        healthy_speed=model.heading * recovery.healthy_speed,
        noticed=noticed.end if noticed else None,
        trials=tuple(recovery.trials),
    )


def _ticker(progress: Callable[[int, int], None] | None) -> Callable[[], None]:
    """Reports each stage of the searches. A further repair starts the count again."""
    stages = SEARCHES * SETTINGS.stages
    done = count()

    def tick() -> None:
        if progress:
            progress(next(done) % stages + 1, stages)

    return tick


@checked
def adapt(
    chain: ChainLike,
    *,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    workers: Annotated[int, Bounds(1, MAX_WORKERS)] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Adaptation:
    """Let a damaged walker repair its gait, on one continuous run along the flat wall.

    The robot senses only its encoders and its distance along the wall. It has a planar model of the robot
    that the chain was made for, with the electronics of `hardware` and nothing else of it.

    It walks until it slows. It then tests each motor, searches for gains on the model with the faults that it
    has found, and tries the best. It keeps new gains only if three trials from rest each beat the old ones.
    The run lasts beyond the last of the `failures`, so those may strike in mid-walk.

    Args:
        chain: A chain, a ring or a linkage that walks: a `Chain`, a task, a file of either or a bundled name.
            It may have at most 500 gains. Its drive, if it has one, stays as it is.
        hardware: The true robot, with its damage: parameters that override the chain's own.
        backend: That of the true robot: "pybullet", or the fast "planar".
        seed: Draws the robot's parts, its encoder noise, its start and the search.
        workers: Local processes for the search; by default one for each core. The result is the same.
        progress: Called with (done, total) as the search goes on.

    Returns:
        The chain to walk with, the faults that were found, and the run.
    """
    chain = as_chain(chain)
    check_backend(backend, chain.units)
    check_size(chain)
    drive = default_drive(chain)
    if drive.signal == "chirp":
        raise InputError("drive: is a chirp, which has no steady gait to repair; give a periodic signal")
    scene = plan_walk(chain, hardware=as_hardware(hardware), backend=backend, seed=seed).scene
    warn_of_other_robot(chain, hardware)
    model = SelfModel.of(chain, scene.hardware, int(random_stream(seed, "adaptation").integers(2**31)))
    if not model.torque:
        raise InputError("tau_max: is 0 on the chain's own robot, so no gains can change its gait")
    with (
        open_executor(workers) as executor,
        Simulation(scene, backend, interval=model.interval) as simulation,
    ):
        search = partial(search_gains, model, executor=executor, tick=_ticker(progress))
        recovery = Recovery(WalkingRobot(simulation, drive), model, search)
        recovery.run(until=last_failure(scene.hardware))
        return _result(recovery, model, simulation.trajectory("adapt"))
