"""`design`, which reads its source and hands it to the designer of that kind of task."""

from morphchain.arguments import checked
from morphchain.designing.brief import Source, read_brief
from morphchain.designing.result import Design
from morphchain.designing.shapes import design_shapes
from morphchain.errors import InputError
from morphchain.files.tables import Columns
from morphchain.learning.train import Progress
from morphchain.models.sources import HardwareLike, as_hardware
from morphchain.transfer.validation import TOLERANCE


@checked
def design(
    source: Source,
    *,
    units: int | None = None,
    hardware: HardwareLike | None = None,
    choose_inputs: bool = False,
    tolerance: float = TOLERANCE,
    part: int | None = None,
    columns: Columns = None,
    flip_y: bool = False,
    backend: str = "pybullet",
    seed: int = 0,
    progress: Progress | None = None,
) -> Design:
    """Find a chain that holds its targets on the robot.

    The stiffnesses come from an optimiser that sees the whole chain, not from a local learning rule.

    Args:
        source: A task in any form, a chain whose task to design for, or one or more outlines, as files or
            as points (M, 2) in any unit.
        units: The number of hinges, for outlines.
        hardware: Values that override the task's own: a `Hardware`, a hardware file or a dict.
        choose_inputs: Choose inputs anew for every target that names all the units.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        part: Which of a drawing's separate lines to follow, from 1.
        columns: A table's x and y columns, by heading or by number from 1.
        flip_y: Negate an outline's y, for points that were measured on an image.
        backend: What confirms the result: "pybullet", or the fast "planar".
        seed: Draws the search's starts and its robots.
        progress: Called with (rounds done, rounds at most).

    Returns:
        The best chain and its verdict, with advice if the task could not be done.
    """
    if seed < 0:
        raise InputError(f"seed: is {seed}; give a whole number of at least 0")
    brief = read_brief(source, units, part=part, columns=columns, flip_y=flip_y)
    if hardware is not None:
        brief = brief.on(as_hardware(hardware))
    return design_shapes(brief.opened() if choose_inputs else brief, tolerance, backend, seed, progress)
