"""The reflex gripper (Fig. 3d): a puck hits a flat chain, which closes round it until unit 1 is pushed.

The experiment follows a fixed schedule. Nothing detects the puck: the reflex comes from the stiffness matrix.
"""

import math
from dataclasses import dataclass, fields
from typing import Annotated, Any

import numpy as np

from morphchain.common.arguments import Bounds, Seed, checked
from morphchain.common.arrays import Bools
from morphchain.common.reprs import brief
from morphchain.controllers.command import Command
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation, simulate
from morphchain.engine.state import State
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.errors import InputError
from morphchain.gripping.caging import caged
from morphchain.gripping.throwing import APPROACH, Throw, flat_scene
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.models.chain import Chain
from morphchain.models.closure import closed_angles
from morphchain.models.hardware import Hardware
from morphchain.models.scaling import relative_scales
from morphchain.models.sources import ChainLike, HardwareLike, as_chain
from morphchain.transfer.report import unit_list
from morphchain.viz.plots.style import GREY
from morphchain.viz.results import Axes, Result, Table, table_of

REST = 30.0
"""Seconds for which an untouched chain must stay flat."""
FLAT = 0.05
"""A chain is flat while no hinge exceeds this many radians."""
RELEASE_AT = 10.0
"""When the push on unit 1 comes, in s."""
RELEASE_TORQUE = 0.03
"""The size of that push, in N·m."""
PUSH = 1.25
"""How long it lasts, in s."""
MAX_RELEASE_AT = 600.0
"""The latest push, in s."""

_AFTER = 3.0  # seconds from the end of the push to the end of the run


@brief("success", "flat", "caught", "caught_at", "held_for", "released", "kick_speed")
@dataclass(frozen=True, eq=False)
class Grip(Result):
    """What a chain did when left alone, when hit by a puck, and when pushed."""

    flat: bool
    """Whether, in a run of its own with no puck, it stayed flat for 30 s."""
    rest_angle: float
    """The largest hinge angle in that run, in rad."""
    caught: bool
    """Whether the puck was caged when the push came."""
    caught_at: float | None
    """When the cage closed and stayed closed until the push, in seconds from the start."""
    held_for: float
    """Seconds from then to the push."""
    released: bool
    """Whether a puck that was caught ended up free, and more than a bar's length from the chain."""
    kick_speed: float
    """The puck's highest speed after the push began, in m/s."""
    final_gap: float
    """The gap between the puck and the chain at the end, in m."""
    trajectory: Trajectory

    @property
    def success(self) -> bool:
        """Whether it stayed flat, caught the puck and let it go."""
        return self.flat and self.caught and self.released

    def table(self) -> Table:
        """One row, with `success` and every field but `trajectory`, which has a table of its own."""
        return table_of([figures_of(self)])

    @checked
    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the angles on the axes `ax`, or on new ones, and return those. A band marks the hold."""
        ax = self.trajectory.plot(ax)
        if self.caught_at is not None:
            ax.axvspan(self.caught_at, self.caught_at + self.held_for, color=GREY, alpha=0.2, linewidth=0)
        return ax


def figures_of(result: Grip) -> dict[str, Any]:
    """A grip's `success`, and its fields but the trajectory."""
    names = ["success", *(field.name for field in fields(result) if field.name != "trajectory")]
    return {name: getattr(result, name) for name in names}


def bundled_gripper() -> Chain:
    """The six-unit gripper, learned from the bundled task."""
    return learn(load_bundled("gripper")).chain


def gripper_on_level_table(chain: ChainLike | None, hardware: HardwareLike | None) -> tuple[Chain, Hardware]:
    """The chain, by default the bundled gripper, and its hardware with no tilt."""
    gripper = bundled_gripper() if chain is None else as_chain(chain)
    return gripper, gripper.hardware(hardware).replace(tilt=0)


def similar_throw(hardware: Hardware) -> dict[str, float]:
    """The arguments of `grip` that are to this robot what the defaults are to the default robot."""
    scales = relative_scales(hardware)
    default = Throw()
    values = {
        "object_speed": default.object_speed * scales.speed,
        "object_radius": default.object_radius * scales.length,
        "object_mass": default.object_mass * scales.mass,
        "release_torque": RELEASE_TORQUE * scales.torque,
    }
    return {name: float(f"{value:.3g}") for name, value in values.items()}


def monostable_control(chain: Chain) -> Chain:
    """A chain that learns the same task without k*, so that it has no bistable unit."""
    if not chain.task:
        raise InputError("the control is learned from the chain's task, and this chain has none")
    if chain.task.motion:
        raise InputError("the control is learned from a task of shapes, and this chain has learned a motion")
    learning = chain.task.learning.replace(k_star={}, stability="none")
    result = learn(chain.task.replace(learning=learning))
    if result.status != "converged":
        raise InputError(f"without k_star the chain's task ends '{result.status}', so it gives no control")
    return result.chain


def release_units(chain: Chain) -> list[int]:
    """The units that are pushed to release the puck: unit 1 of an open chain.

    Any other body has no first end. Its bistable units are pushed, or else the inputs of its first target.
    """
    if chain.topology.kind == "chain" or not (chain.task and chain.task.targets):
        return [1]
    return sorted(chain.task.learning.k_star or chain.task.targets[0].inputs)


def puck_is_caged(states: State, scene: Scene) -> Bools:
    """Whether the scene's loose puck is caged, at each sample of `states`."""
    assert scene.puck and states.object is not None
    return caged(states.positions, states.object, scene.puck.radius + scene.body.radius)


def puck_gap(state: State, scene: Scene) -> float:
    """The gap between the loose puck and the nearest of the chain's, in m."""
    assert scene.puck and state.object is not None
    nearest = np.hypot(*(state.positions - state.object).T).min()
    return float(nearest - scene.puck.radius - scene.body.radius)


def puck_is_clear(state: State, scene: Scene) -> bool:
    """Whether the loose puck is free, and more than a bar's length from the chain."""
    return puck_gap(state, scene) > scene.body.longest_bar and not puck_is_caged(state, scene)


def time_caged(states: State, scene: Scene) -> float:
    """For how many seconds, up to the last of `states`, the puck has been caged without a break."""
    free = np.flatnonzero(~puck_is_caged(states, scene))
    first = min(free[-1] + 1, len(states.time) - 1) if len(free) else 0
    return round(float(states.time[-1] - states.time[first]), 9)


@checked
def grip(
    chain: ChainLike | None = None,
    *,
    object_speed: float = Throw().object_speed,
    object_offset: float = Throw().object_offset,
    object_radius: float = Throw().object_radius,
    object_mass: float = Throw().object_mass,
    release_at: Annotated[float, Bounds(above=APPROACH, highest=MAX_RELEASE_AT, unit="s")] = RELEASE_AT,
    release_torque: Annotated[float, Bounds(0, 10_000, unit="N·m")] = RELEASE_TORQUE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    gui: bool = False,
) -> Grip:
    """Slide a puck at a chain on a level table, and later push unit 1.

    A ring or a linkage lies as it is drawn. The push is then on each of its bistable units, or with none on
    each input of its first target.

    Args:
        chain: A chain, its file, or a task to learn first; by default the bundled gripper.
        object_speed: The puck's speed as it arrives, after 1 s, in m/s.
        object_offset: Where it is aimed, from the chain's middle, in m. A negative value is towards unit 1.
        object_radius: Its radius, in m.
        object_mass: Its mass, in kg.
        release_at: When the push comes, in s. It must be after the puck arrives.
        release_torque: The torque that bends unit 1 back, in N·m.
        hardware: Values that override the chain's own: a `Hardware`, a file, a dict or "realistic".
        backend: "pybullet", or the fast "planar".
        seed: Draws the chain's slight bend at the start, its parts and its encoder noise.
        gui: Whether to watch it in PyBullet's window.

    Returns:
        Whether it stayed flat, caught the puck and let it go, and the run.
    """
    throw = Throw(
        object_speed=object_speed,
        object_offset=object_offset,
        object_radius=object_radius,
        object_mass=object_mass,
    )
    chain, level = gripper_on_level_table(chain, hardware)
    scene = flat_scene(chain, level, seed, throw)
    check_work(chain.units, release_at + PUSH + _AFTER + REST, level.timestep, backend)
    with Simulation(scene, backend=backend, gui=gui) as simulation:
        simulation.run(APPROACH, title="A puck slides towards the chain")
        reflex = simulation.run(release_at - APPROACH, title="Reflex: no input, only the learned stiffnesses")
        pushed = release_units(chain)
        push = {unit: -math.copysign(release_torque, reflex.angles[-1, unit - 1]) for unit in pushed}
        simulation.run(PUSH, Command(external=push), title=f"A push on {unit_list(pushed)}")
        simulation.run(_AFTER, title="No input")
        settings = {**throw.model_dump(), "release_at": release_at, "release_torque": release_torque}
        run = simulation.trajectory("grip", **settings)
    left_alone = simulate(flat_scene(chain, level, seed), REST, backend=backend)
    rest_angle = float(np.abs(left_alone.angles - closed_angles(scene.body, np.zeros(chain.units))).max())

    assert run.object_velocity is not None
    pushed_at = float(reflex.time[-1])
    held_for = time_caged(reflex, scene)
    return Grip(
        flat=rest_angle < FLAT,
        rest_angle=rest_angle,
        caught=held_for > 0,
        caught_at=round(pushed_at - held_for, 9) if held_for else None,
        held_for=held_for,
        released=held_for > 0 and puck_is_clear(run.at(-1), scene),
        kick_speed=float(np.hypot(*run.object_velocity[run.time > pushed_at].T).max()),
        final_gap=puck_gap(run.at(-1), scene),
        trajectory=run,
    )
