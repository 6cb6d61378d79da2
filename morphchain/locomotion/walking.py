"""Walking on a tilted table, against the wall at its low edge (Fig. 3e-g)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.controllers.command import Feedback
from morphchain.controllers.signal_file import DriveLike, as_drive
from morphchain.engine.rollout import rollout_one
from morphchain.engine.trajectory import Trajectory
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.locomotion.causes import failure_cause
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.plan import WalkPlan, default_drive, plan_walk, warn_if_idle
from morphchain.models.chain import Chain
from morphchain.models.courses.text import TerrainLike, as_ground
from morphchain.models.drive import Drive
from morphchain.models.rescaling import other_robot_notice
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.transfer.controller import warn_of_links
from morphchain.transfer.preparation import task_of
from morphchain.viz.plots.style import axes_or_new
from morphchain.viz.plots.walk import draw_path, draw_travel
from morphchain.viz.results import Axes, Result, Table, table_of

TWIN_WARMUP = 8
"""The cycles that the bundled walker's reciprocal twin is given to settle."""


@brief()
@dataclass(frozen=True, eq=False)
class Walk(Result):
    """What `walk` found."""

    gait: Gait
    """The walk's metrics."""
    trajectory: Trajectory
    """The run that they were measured on."""
    drive: Drive
    """The drive that was used. Its amplitude is 0 if there was none."""

    @property
    def speed(self) -> float:
        """Its velocity along the wall in m/s, which is positive towards +x.

        That is `gait.speed`, except on terrain. A walk there ends soon after it has crossed, so its last
        cycles say little, and this is the furthest that it got over the time that it took.
        """
        if crossing := self.gait.crossing:
            return crossing.distance / crossing.time if crossing.time else 0.0
        return self.gait.speed

    @property
    def cause(self) -> str | None:
        """Why the gait is not steady, or on terrain why it did not cross. It is None if the walk succeeded.

        It is one of `no oscillation`, `buckled`, `flutter`, `no headway`, `settling`, `subharmonic` and
        `chaotic`, or on terrain `stuck`, `out of time` and `wrong way`. It is `too short` or `chirp` if the
        walk could not show whether the gait is steady.
        """
        driven = bool(self.drive.amplitude or self.trajectory.experiment.get("custom_signal"))
        return failure_cause(self.gait, self.trajectory, driven=driven, chirp=self.drive.signal == "chirp")

    def table(self) -> Table:
        """One row: `pandas.DataFrame(walk.table())`. For the samples, use `trajectory.table()`.

        Returns:
            Each single value in `gait`, with this walk's `speed`; `cause`; and on terrain the fields of its
            `crossing`, with `x` and `y` for the position.
        """
        row = vars(self.gait) | {"speed": self.speed, "cause": self.cause or ""}
        del row["distances"], row["crossing"]
        if crossing := self.gait.crossing:
            row |= vars(crossing) | dict(zip("xy", crossing.position, strict=True))
            del row["position"]
        return table_of([row])

    @checked
    def plot(
        self,
        ax: Axes | None = None,
        *,
        show: Literal["travel", "path", "angles", "rates", "torques", "centre", "energy"] = "travel",
    ) -> Axes:
        """Plot the walk.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The travel along the wall against time; the path of the centre of mass over the ground; or
                any view of `Trajectory.plot`.

        Returns:
            The axes.
        """
        if show not in ("travel", "path"):
            return self.trajectory.plot(ax, show=show)
        ax = axes_or_new(ax)
        gait = self.gait
        if show == "path":
            draw_path(ax, self.trajectory)
        else:
            measured = None if gait.crossing else len(gait.distances) * (gait.cycle_time or 0.0)
            draw_travel(ax, self.trajectory, measured)
        ax.set_title(f"{self.cause or ('crossed' if gait.crossing else 'steady')}, {self.speed:+z.3g} m/s")
        return ax


def bundled_walker() -> Chain:
    """The five-unit M walker, learned from the bundled task, with its drive."""
    return learn(load_bundled("walker")).chain


def as_walker(source: ChainLike | None) -> Chain:
    """The chain that `source` stands for; by default the bundled walker."""
    return bundled_walker() if source is None else as_chain(source)


def reciprocal_twin(chain: Chain) -> Chain:
    """The chain that learns the same task with no k_a and no k_aa: `p` for `a`, and `pp` for `aa`.

    No reciprocal chain can learn a rhythm, so one that walks by itself keeps the symmetric part of its K.
    """
    if (chain.task and chain.task.motion) or not default_drive(chain).amplitude:
        return replace(chain, k_a=0 * chain.k_a, k_aa=0 * chain.k_aa, history=None)
    task = task_of(chain)
    initial = task.initial.replace(k_a=0, k_aa=0)
    return learn(task.replace(coupling="p" * len(task.coupling), initial=initial)).chain


def warn_of_other_robot(chain: Chain, hardware: HardwareLike | None) -> None:
    """Warn the caller of a public function if `hardware` is not the robot that the chain was made for."""
    if notice := other_robot_notice(chain, hardware):
        warnings.warn(notice, stacklevel=4)


def run_walk(plan: WalkPlan, backend: str, *, gui: bool = False) -> Walk:
    """Simulate a planned walk by itself, and measure it."""
    trajectory = rollout_one(plan.run, backend, gui=gui)
    return Walk(plan.measure(trajectory), trajectory, plan.drive)


@checked
def walk(
    chain: ChainLike | None = None,
    drive: DriveLike | None = None,
    *,
    signal: Callable[[float], float] | None = None,
    cycles: int = 10,
    warmup: int = 2,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    gui: bool = False,
    terrain: TerrainLike | None = None,
    controller: Feedback | None = None,
) -> Walk:
    """Lay a chain, a ring or a linkage against the wall, drive it or let it go, and measure its gait.

    With no drive, that is an amplitude of 0, it starts within 0.02 rad of straight. A cycle is then a
    period of its own motion, and the warm-up is counted from when that rhythm sets in.

    The rhythm is given 10 s to set in, or as long as it takes, and a cycle may last up to 20 s. If none
    shows in 48 s, the drive's `frequency` stands in. Such a chain starts from its disturbance under a drive
    too. On terrain, a driven walk lasts its cycles, and one with no drive at most 10 s plus 5 s for each
    cycle.

    A ring or a linkage that is still gathering speed runs on, for up to 120 s. All these times are for the
    default robot, and are scaled for a slower or a faster one. If the hardware has `failures`, the walk is
    lengthened, so that its warm-up and its cycles follow the last one. A linkage whose shape does not
    repeat is measured over cycles of the drive's `frequency`, since its own swings are too brief.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker.
        drive: Settings that replace those of the chain's own drive: a `Drive`, a dict, a signal's name or
            a signal file. A body with a loop that has no drive, and is given none, is not driven.
        signal: A function from the time in s to a torque in N·m, in place of the drive's waveform. The
            drive still gives the length of a cycle, and the units with their amplitudes and phases.
        cycles: How many to measure.
        warmup: Cycles before those, which are not measured.
        hardware: Parameters that override the chain's own: `Hardware`, a dict, a file or "realistic".
        backend: "pybullet", or the fast "planar".
        seed: Draws the robot's parts, its encoder noise and the disturbance at the start.
        gui: Whether to watch it in PyBullet's window.
        terrain: The ground: presets such as "steps:height=3cm", a CSV or SVG file, or a `Terrain`. See
            `gait.crossing` for how it went. With no drive the walk ends once it has crossed or is stuck.
        controller: Your own function from a `State` to N torques in N·m, in place of the built-in law. It is
            called as a `Command`'s `feedback` is, and the motors' limits apply to it.

    Returns:
        The gait, the trajectory and the drive that was used.
    """
    changes = as_drive(drive)
    chain = as_walker(chain)
    plan = plan_walk(
        chain,
        changes,
        signal=signal,
        cycles=cycles,
        warmup=warmup,
        hardware=as_hardware(hardware),
        backend=backend,
        seed=seed,
        terrain=as_ground(terrain),
        controller=controller,
    )
    warn_of_other_robot(chain, hardware)
    warn_of_links(plan.scene.hardware, controller)
    if changes and signal is None:
        warn_if_idle(plan.drive, set(changes.given()))
    return run_walk(plan, backend, gui=gui)
