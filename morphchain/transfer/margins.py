"""How much friction, delay and loss of damping a chain survives, one at a time."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from morphchain.common.arguments import Seed, checked
from morphchain.common.reprs import brief
from morphchain.controllers.command import Feedback
from morphchain.engine.rollout import chunk_size
from morphchain.errors import check_choice
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.dimensions import TIME
from morphchain.models.hardware import PARAMETERS, Hardware, with_nominal
from morphchain.models.randomisation import SampledRobot
from morphchain.models.scaling import relative_scales
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.parallel.executors import open_executor
from morphchain.transfer.evaluation import run_trials
from morphchain.transfer.preparation import TOLERANCE
from morphchain.transfer.trials import Trial
from morphchain.transfer.validation import validate

_SEARCHED = {
    "table_friction": (PARAMETERS["table_friction"].typical, 1.0),
    "hinge_friction": (PARAMETERS["hinge_friction"].typical, 1.0),
    "delay": (PARAMETERS["delay"].typical, 2.0),
    "link_delay": (PARAMETERS["delay"].typical, 2.0),
    "link_loss": (0.1, 0.99),
    "motor_gain_spread": (0.02, 0.3),
    "encoder_offset_spread": (0.002, 0.3),
}
"""The parameters that can be raised, with the first and the last value to try on the default robot."""
_LOWERED = tuple(
    name for name, parameter in PARAMETERS.items() if parameter.worse == "less" and parameter.tolerance
)
MARGIN_PARAMETERS = ("table_friction", "hinge_friction", "delay", "hinge_damping")
"""Those that are searched on any hardware."""

_BISECTIONS = 4


@brief()
@dataclass(frozen=True)
class Margin:
    """How far one hardware parameter can move before the chain fails."""

    figure: str
    """The name of the parameter."""
    nominal: float
    """Its value on the hardware in use."""
    survives: float
    """The furthest value at which the chain was seen to transfer."""
    fails: float | None
    """The nearest value that was seen to fail; None if the search ended without a failure."""
    causes: tuple[str, ...]
    """Why it fails there."""


def _ladder(parameter: str, hardware: Hardware) -> list[float]:
    """The values to try in turn: halvings of what helps, or doublings of what harms."""
    nominal = getattr(hardware, parameter)
    if parameter in _LOWERED:
        return [nominal / 2**step for step in range(1, 6)] + [0.0]
    dimension = PARAMETERS[parameter].dimension
    scale = relative_scales(hardware).of(dimension)
    least, most = _SEARCHED[parameter]
    first = max(2 * nominal, scale * least)
    # The longest delay that a `Hardware` takes is the same for every robot.
    last = most * (min(scale, 1.0) if dimension == TIME else scale)
    values = [first * 2**step for step in range(20)]
    return [value for value in values if value < last] + [last] * (nominal < last)


def _midpoints(survives: float, fails: float, depth: int) -> list[float]:
    """Every value that the next `depth` bisections could try, the first one first."""
    if not depth:
        return []
    middle = (survives + fails) / 2
    return [middle, *_midpoints(survives, middle, depth - 1), *_midpoints(middle, fails, depth - 1)]


def _find_margin(
    chain: Chain,
    tolerance: float,
    backend: str,
    controller: Feedback | None,
    hardware: Hardware,
    seed: int,
    parameter: str,
) -> Margin:
    trials: dict[float, Trial] = {}

    def margin_after(values: list[float], known: Margin) -> Margin:
        """Try the first of `values`. The next few, which may be wanted later, cost little more to try too."""
        value = values[0]
        if value not in trials:
            chosen = values[: 1 if controller else chunk_size(backend)]
            cases = [
                (chain, SampledRobot(with_nominal(hardware, {parameter: each}), seed)) for each in chosen
            ]
            trials.update(
                zip(chosen, run_trials(cases, tolerance, backend, controller=controller), strict=True)
            )
        if trials[value].passed:
            return replace(known, survives=value)
        return replace(known, fails=value, causes=trials[value].causes)

    nominal = getattr(hardware, parameter)
    margin = Margin(parameter, nominal, nominal, None, ())
    ladder = _ladder(parameter, hardware)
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
    seed: Seed = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    controller: Feedback | None = None,
    parameters: Sequence[str] | None = None,
) -> tuple[Margin, ...]:
    """Find how much friction, delay and loss of damping a chain survives, one parameter at a time.

    Each friction and the delay is doubled, or the damping is halved, until `validate` fails. Four bisections
    then narrow the bracket. On the default robot the search ends at a friction of 1, a delay of 2 s and no
    damping. It takes about 30 runs of each target. Near its limit a chain can pass and fail by turns, and
    then the first change that is met is the one reported.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a file, "realistic" or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Draws the robot's parts and its encoder noise.
        workers: How many local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of `workers`.
        progress: Called with (margins found, margins).
        controller: Your own law, in place of the built-in one, as for `validate`.
        parameters: Those to search. By default they are the two frictions, `delay` and `hinge_damping`, and
            whichever of `link_delay`, `link_loss`, `motor_gain_spread` and `encoder_offset_spread` the
            hardware has. `tau_max` may be named too. A spread's margin is for the parts that `seed` draws.

    Returns:
        A margin for each parameter, in its own unit; none if the chain fails on `hardware` itself.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    robot = uncapped_hardware(chain, hardware)
    if parameters is None:
        present = (name for name in _SEARCHED if getattr(robot, name))
        parameters = list(dict.fromkeys([*MARGIN_PARAMETERS, *present]))
    for name in parameters:
        check_choice("parameters", name, [*_SEARCHED, *_LOWERED])
    nominal = validate(
        chain, tolerance=tolerance, hardware=hardware, backend=backend, seed=seed, controller=controller
    )
    if not nominal.transfers:
        return ()
    search = functools.partial(_find_margin, chain, tolerance, backend, controller, robot, seed)
    with open_executor(workers, scheduler) as pool:
        return tuple(pool.map(search, parameters, progress))
