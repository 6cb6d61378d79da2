"""A robot's bodies, as kernels keep them.

The rows are numbered as in its `Topology`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined
from morphchain.compiled.algebra import left_of
from morphchain.compiled.lanes import Mask, Real, Symmetric, Vector
from morphchain.compiled.records import Record, Scalar, one_lane, rows
from morphchain.controllers.records import ControlLoop, Coupling, Unit
from morphchain.engine.bodies.graph import Graph

NEIGHBOUR_SLOTS = 20
"""The length of a puck's list of neighbouring pucks and bars. No more can pack around it."""


class World(Record):
    """What holds for a whole robot."""

    timestep: Real
    step_rate: Real
    longest_bar: Real
    bar_half_width: Real
    least_inertia: Real
    table_limit: Real
    """The table's greatest friction, over the mass that it bears."""
    has_hinge_friction: Mask
    wall_friction: Real
    puck_friction: Real
    flat_wall: Mask
    has_ground: Mask
    has_object: Mask
    has_drag: Mask
    is_clamped: Mask
    bars_exposed: Mask
    """Whether the bars are so long that a puck of the chain can reach one."""
    failed: Mask
    inverse_mass: Real
    gravity: Real
    centre: Vector
    velocity: Vector
    """These four are of the centre of mass. A clamped chain's is in its clamp, whose mass is infinite."""
    displacement: Real
    """A bound on how far any puck has moved, relative to the chain, since the neighbours were listed."""
    neighbour_count: Real
    ground_left: Real
    ground_spacing: Real
    ground_columns: Real
    """Where the columns of the ground's index start, how wide they are, and how many."""
    is_listed: Mask
    """Whether the pieces of the ground that are near the robot have been listed."""
    by_motors: Real
    by_drive: Real
    by_holds: Real
    by_forces: Real
    to_damping: Real
    to_friction: Real
    to_impacts: Real
    """The ledger: net work and losses so far, in J."""
    is_holding: Mask
    """Whether the command holds any hinge, or one is jammed."""
    is_pushed: Mask
    """Whether the command applies a force to any puck."""
    sample_period: Real
    next_sample: Real
    """The time steps between recorded samples, and the step after which the next is taken."""
    sample_count: Real
    """The row of the present program's samples that is written next."""


class Disc(Record):
    """A puck of the chain, or the loose one."""

    mass: Real
    inverse_mass: Real
    mass_fraction: Real
    gravity: Real
    """The downhill acceleration that gravity gives it."""
    drag: Real
    """The table's viscous drag, over the velocity. It is in proportion to the weight that the air bears."""
    radius: Real
    rim_mass: Real
    """A lower bound on the effective mass for a force along its rim."""
    position: Vector
    velocity: Vector
    spin: Real
    last_velocity: Vector
    last_spin: Real
    normal_force: Vector
    friction: Vector
    torque: Real
    """In this step: the contacts' normal forces, all dry friction, and that friction's torque."""
    applied: Vector
    """The force that the command applies."""
    load: Vector
    """The sum of every force but its weight and the bars'."""
    wall_impulse: Vector
    table_stiction: Vector
    object_stiction: Real
    wall_stiction: Real
    wall_normal: Vector
    second_wall_stiction: Real
    second_wall_normal: Vector
    """The stiction is the force that a sticking contact carries over from step to step."""
    nearby_count: Real
    listed_at: Vector
    """How many pieces of the ground are near it, and where it was when they were listed."""
    neighbour_count: Real
    cell: Vector
    first_in_bucket: Real
    next_in_bucket: Real


class Bar(Record):
    """A bar."""

    length: Real
    inverse_inertia: Real
    """Of the pucks that belong to it, about their own axes."""
    heading: Real
    """Its heading, less the one that it has when every hinge is at 0."""
    direction: Vector
    spin: Real
    torque: Real
    force: Vector
    """The force with which it pushes its far puck."""
    apparent_mass: Symmetric
    force_per_x: Vector
    force_per_y: Vector
    """How `force` changes with the force in the bar that closes a ring."""
    object_stiction: Real
    wall_stiction: Real
    nearby_count: Real


class Neighbour(Record):
    """The bar from puck `start` to puck `end` is a neighbour of some puck.

    If `start` and `end` are equal, the neighbour is that puck itself.
    """

    start: Real
    end: Real
    stiction: Real


class Packs(NamedTuple):
    """Robots in packs of lanes: arrays of the records in a `Robot`, each of shape (pack, row)."""

    world: Any
    pucks: Any
    bars: Any
    loose: Any
    neighbours: Any
    loop: Any
    units: Any
    couplings: Any
    captured: Any


class Robot(NamedTuple):
    """One pack, inside a kernel."""

    world: World
    pucks: Sequence[Disc]
    bars: Sequence[Bar]
    loose: Disc
    neighbours: Sequence[Neighbour]
    loop: ControlLoop
    units: Sequence[Unit]
    couplings: Sequence[Coupling]
    captured: Sequence[Scalar]
    graph: Graph | None


@inlined
def open_pack(packs: Packs, graph: Graph | None, pack: int) -> Robot:
    """The rows of one pack."""
    return Robot(
        rows(packs.world, pack)[0],
        rows(packs.pucks, pack),
        rows(packs.bars, pack),
        rows(packs.loose, pack)[0],
        rows(packs.neighbours, pack),
        rows(packs.loop, pack)[0],
        rows(packs.units, pack),
        rows(packs.couplings, pack),
        rows(packs.captured, pack),
        graph,
    )


@inlined
def one_robot(pack: Robot, lane: int) -> Robot:
    """One lane of a pack. Its fields are plain numbers, on which code may branch."""
    return Robot(
        one_lane(pack.world, lane),
        one_lane(pack.pucks, lane),
        one_lane(pack.bars, lane),
        one_lane(pack.loose, lane),
        one_lane(pack.neighbours, lane),
        one_lane(pack.loop, lane),
        one_lane(pack.units, lane),
        one_lane(pack.couplings, lane),
        one_lane(pack.captured, lane),
        pack.graph,
    )


@inlined
def place_from_root(robot: Robot, graph: Graph) -> None:
    """Forward kinematics: every puck's motion, from that of the root and the bars' directions and spins."""
    for nth in range(len(robot.bars)):
        j = graph.order[nth]
        if not graph.bars[j].closes:
            bar = robot.bars[j]
            span = bar.length * bar.direction
            near = robot.pucks[graph.bars[j].near]
            far = robot.pucks[graph.bars[j].far]
            far.position = near.position + span
            far.velocity = near.velocity + bar.spin * left_of(span)
    for i in range(len(robot.pucks)):
        robot.pucks[i].spin = robot.bars[graph.carriers[i]].spin


def as_floats(array: Any) -> Floats:
    """An array of records (pack, row), seen as (pack, row, number, lane)."""
    width = array.dtype[0].shape[-1]
    return array.view(float).reshape(*array.shape, array.dtype.itemsize // (8 * width), width)
