"""How much friction, delay and loss of damping a chain survives, one at a time."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.parallel.executors import open_executor
from morphchain.transfer.preparation import TOLERANCE
from morphchain.transfer.trials import Trial
from morphchain.transfer.validation import validate
from morphchain.transfer.verdicts import pack_size, try_robots

_RISING = {"table_friction": (1e-3, 1.0), "hinge_friction": (2e-4, 1.0), "delay": (0.01, 2.0)}
"""Where the search for each figure starts, at the least, and where it gives up."""
FIGURES = (*_RISING, "hinge_damping")

_BISECTIONS = 4


@brief()
@dataclass(frozen=True)
class Margin:
    """Moving one `figure` away from `nominal`, the chain still transfers at `survives`."""

    figure: str
    nominal: float
    survives: float
    fails: float | None
    """The nearest value that was seen to fail; None if the search ended without a failure."""
    causes: tuple[str, ...]
    """Why it fails there."""


def _ladder(figure: str, nominal: float) -> list[float]:
    if figure not in _RISING:
        return [nominal / 2**step for step in range(1, 6)] + [0.0]
    first, last = _RISING[figure]
    values = [max(2 * nominal, first) * 2**step for step in range(20)]
    return [value for value in values if value < last] + [last] * (nominal < last)


def _midpoints(survives: float, fails: float, depth: int) -> list[float]:
    """Every value that the next `depth` bisections could try, the first one first."""
    if not depth:
        return []
    middle = (survives + fails) / 2
    return [middle, *_midpoints(survives, middle, depth - 1), *_midpoints(middle, fails, depth - 1)]


def _search(
    chain: Chain, tolerance: float, backend: str, hardware: Hardware, seed: int, figure: str
) -> Margin:
    verdicts: dict[float, Trial] = {}

    def run(values: list[float]) -> None:
        robots = [(hardware.replace(**{figure: value}), seed) for value in values]
        verdicts.update(zip(values, try_robots(chain, tolerance, backend, robots), strict=True))

    def margin_after(values: list[float], known: Margin) -> Margin:
        """Try the first of `values`. Spare lanes of a pack try the others, which may be wanted next."""
        value = values[0]
        if value not in verdicts:
            try:
                run(values[: pack_size(backend)])
            except InputError:
                run([value])  # a value that the search may never come to must not stop it
        if verdicts[value].transfers:
            return replace(known, survives=value)
        return replace(known, fails=value, causes=verdicts[value].causes)

    nominal = getattr(hardware, figure)
    margin = Margin(figure, nominal, nominal, None, ())
    ladder = _ladder(figure, nominal)
    for step in range(len(ladder)):
        if margin.fails is None:
            margin = margin_after(ladder[step:], margin)
    for left in range(_BISECTIONS, 0, -1):
        if margin.fails is not None:
            margin = margin_after(_midpoints(margin.survives, margin.fails, min(left, 3)), margin)
    return margin


@checked
def transfer_margins(
    chain: ChainLike,
    *,
    tolerance: float = TOLERANCE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[Margin, ...]:
    """Double each friction and the delay, or halve the damping, until `validate` fails; then bisect.

    Four bisections narrow each bracket. The search ends at a friction of 1, a delay of 2 s and no damping,
    and takes about 30 runs of each target. Near its limit a chain can pass and fail by turns, and the first
    change that is met is the one reported.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a hardware file or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Draws the robot's parts and its encoder noise.
        workers: How many local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of `workers`.
        progress: Called with (margins found, margins).

    Returns:
        A margin for each parameter, in its own unit; none if the chain fails on `hardware` itself.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    if not validate(chain, tolerance=tolerance, hardware=hardware, backend=backend, seed=seed).transfers:
        return ()
    search = functools.partial(_search, chain, tolerance, backend, chain.hardware(hardware), seed)
    with open_executor(workers, scheduler) as pool:
        return tuple(pool.map(search, FIGURES, progress))
