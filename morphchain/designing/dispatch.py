"""`design`, which reads its source and hands it to the designer of that kind of task."""

from collections.abc import Mapping
from typing import Annotated

from morphchain.common.arguments import Bounds, Seed, checked
from morphchain.designing.motion.designer import design_motion
from morphchain.designing.result import Design
from morphchain.designing.shapes.designer import design_shapes
from morphchain.designing.specification import Source, read_specification
from morphchain.designing.walkers.goal import Goal
from morphchain.designing.walkers.search import WalkerDesign, design_walker
from morphchain.errors import InputError
from morphchain.files.tables import Columns
from morphchain.learning.train import Progress
from morphchain.locomotion.search.fitness import ObjectiveFunction
from morphchain.models.courses.text import TerrainLike, as_ground
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import Ranges
from morphchain.models.sources import HardwareLike, as_hardware
from morphchain.parallel.executors import MAX_WORKERS
from morphchain.transfer.preparation import TOLERANCE


def _refuse(given: Mapping[str, bool], reason: str) -> None:
    for name, is_given in given.items():
        if is_given:
            raise InputError(f"{name}: {reason}")


@checked
def design(
    source: Source | None = None,
    *,
    units: int | None = None,
    hardware: HardwareLike | None = None,
    choose_inputs: bool = False,
    tolerance: float = TOLERANCE,
    part: int | None = None,
    columns: Columns = None,
    flip_y: bool = False,
    backend: str = "pybullet",
    seed: Seed = 0,
    progress: Progress | None = None,
    walker: bool = False,
    direction: str | None = None,
    closed: bool = False,
    terrain: TerrainLike | None = None,
    workers: Annotated[int, Bounds(1, MAX_WORKERS)] | None = None,
    ranges: Ranges | None = None,
    objective: ObjectiveFunction | None = None,
) -> Design | WalkerDesign:
    """Find a chain that holds its targets or its motion on the simulated robot, or a `walker`.

    The stiffnesses come from an optimiser that sees the whole chain, not from a local learning rule. They
    suit the given hardware. By default that has ideal electronics; `hardware="realistic"` gives typical ones.

    Args:
        source: A task in any form, a chain whose task to design for, or one or more outlines, as files or
            as points (M, 2) in any unit. A walker takes none.
        units: The number of hinges, for outlines or a walker.
        hardware: Values that override the task's own: a `Hardware`, a file, "realistic" or a dict.
        choose_inputs: Choose inputs anew for every target that names all the units.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        part: Which of a drawing's separate lines to follow, from 1.
        columns: A table's x and y columns, by heading or by number from 1.
        flip_y: Negate an outline's y, for points that were measured on an image.
        backend: What confirms the result: "pybullet", or the fast "planar".
        seed: Draws the search's starts and its robots.
        progress: Called with (rounds done, rounds at most).
        walker: Design a chain that walks along the wall with no drive.
        direction: Of a walker: "right" (towards +x, the default) or "left".
        closed: Whether a walker, or the body that follows the outlines, is a ring. Each outline must then end
            where it starts.
        terrain: Ground for the walker to cross, as for `walk`.
        workers: Local processes that search for a walker; by default one for each core. Shapes and motions
            are designed in one process, whatever this is.
        ranges: The (lowest, highest) of each hardware parameter that is known only roughly, in its
            own unit. The chain is then designed to work across them. A nominal value outside its range
            is moved to the middle of it.
        objective: For a walker, your own function to maximise in place of speed, as for `optimize`. It takes
            a `Walk` and returns a number, in any unit.

    Returns:
        The best chain and its verdict, with advice if the task could not be done.
    """
    if walker:
        for_shapes = {
            "source": source is not None,
            "choose_inputs": choose_inputs,
            "tolerance": tolerance != TOLERANCE,
            "part": part is not None,
            "columns": columns is not None,
            "flip_y": flip_y,
        }
        _refuse(for_shapes, "does not apply to a walker; leave it out")
        if units is None:
            raise InputError("units: is missing; give the walker's number of hinges, such as 8")
        robot = Hardware() if hardware is None else as_hardware(hardware)
        goal = Goal(
            units, (direction or "right").lower(), closed, as_ground(terrain), robot, ranges, objective
        )
        return design_walker(goal, backend, seed, workers, progress)
    if source is None:
        raise InputError("source: is missing; give a task or outlines, or ask for a walker")
    for_walkers = {"direction": direction, "terrain": terrain, "objective": objective}
    _refuse({name: value is not None for name, value in for_walkers.items()}, "applies only to a walker")
    specification = read_specification(source, units, closed, part=part, columns=columns, flip_y=flip_y)
    if hardware is not None:
        specification = specification.on(as_hardware(hardware))
    if ranges:
        specification = specification.over(ranges)
    if specification.task.motion:
        _refuse(
            {"choose_inputs": choose_inputs, "tolerance": tolerance != TOLERANCE},
            "is for shapes; leave it out",
        )
        return design_motion(specification, backend, seed, progress)
    if choose_inputs:
        specification = specification.with_open_inputs()
    return design_shapes(specification, tolerance, backend, seed, progress)
