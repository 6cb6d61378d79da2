"""The changes that may cure a gait, in the order in which they are tried."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from morphchain.common.remedies import Adjustment, Remedy, rounded
from morphchain.locomotion.causes import CAUSES, TOO_SHORT, WRONG_WAY
from morphchain.locomotion.conditions import WalkConditions
from morphchain.locomotion.plan import choose_drive, default_drive
from morphchain.models.chain import STIFFNESSES, Chain, uncapped_hardware
from morphchain.models.drive import Drive
from morphchain.models.hardware import PARAMETERS, quantity, with_nominal
from morphchain.models.rescaling import rescale_chain, robot_changes
from morphchain.transfer.trials import BLOW_UP

_MORE = (1.3, 1.8, 2.5, 4, 10)
_LESS = (0.75, 0.55, 0.4, 0.25, 0.1)
_LEAST_WARMUP = 8  # cycles, in a longer walk: enough for the start of the bundled walker's twin to fade

_TOO_WEAK = ("no oscillation", "buckled", "no headway", "stuck", "out of time")
_TOO_STRONG = ("chaotic", "subharmonic", "flutter", TOO_SHORT, WRONG_WAY, BLOW_UP)


class FailedWalk(NamedTuple):
    """A chain that failed, and the walk whose settings the advice quotes."""

    chain: Chain
    nominal: WalkConditions

    @property
    def drive(self) -> Drive:
        """The drive that it failed with."""
        return choose_drive(self.chain, self.nominal.drive)


class WalkChange(NamedTuple):
    """The chain to try, and what is done to the conditions of each test walk."""

    chain: Chain
    apply: Callable[[WalkConditions], WalkConditions] = lambda robot: robot
    value: float | None = None
    """That of the setting which is changed, if it is one number."""


_Ladder = Iterator[Adjustment[WalkChange]]


def _with_settings(
    text: str, chain: Chain, value: float | None = None, **settings: Any
) -> Adjustment[WalkChange]:
    return Adjustment(text, WalkChange(chain, lambda robot: replace(robot, **settings), value))


def _with_nominal(values: dict[str, float], robot: WalkConditions) -> WalkConditions:
    return replace(robot, hardware=with_nominal(robot.hardware, values))


def _own_drive(failure: FailedWalk) -> _Ladder:
    own = default_drive(failure.chain)
    if dict(own) != dict(failure.drive):
        text = f"the chain's own drive, of {own.amplitude:g} N·m at {own.frequency:g} Hz"
        yield _with_settings(
            text if own.amplitude else "no drive, as the chain has none", failure.chain, drive=None
        )


def _is_on_other_robot(failure: FailedWalk) -> bool:
    return bool(robot_changes(failure.chain.hardware(), failure.chain.hardware(failure.nominal.hardware)))


def _own_hardware(failure: FailedWalk) -> _Ladder:
    """The parameters that the user changed, put back one at a time and then all together."""
    if _is_on_other_robot(failure):
        return
    own = uncapped_hardware(failure.chain)
    given = failure.nominal.hardware
    changed = {name: getattr(own, name) for name in PARAMETERS if getattr(own, name) != getattr(given, name)}

    def restored(values: dict[str, float]) -> Adjustment[WalkChange]:
        listed = ", ".join(f"{name} = {quantity(name, value)}" for name, value in values.items())
        change = WalkChange(failure.chain, partial(_with_nominal, values))
        return Adjustment(f"the chain's own {listed}", change)

    yield from (restored({name: value}) for name, value in changed.items())
    if len(changed) > 1:
        yield restored(changed)


def _rescaled(failure: FailedWalk) -> _Ladder:
    if _is_on_other_robot(failure) and not failure.nominal.controller:
        moved = rescale_chain(failure.chain, failure.nominal.hardware).chain
        timestep = moved.hardware().timestep
        change = WalkChange(moved, lambda robot: robot.with_hardware(timestep=timestep))
        yield Adjustment("the chain moved to this robot by 'morphchain rescale'", change)


def _longer(failure: FailedWalk) -> _Ladder:
    chain, nominal = failure
    total = nominal.warmup + nominal.cycles
    if nominal.terrain:
        yield _with_settings(f"--cycles {2 * total}", chain, 2 * total, cycles=2 * total)
        return
    for multiple in (1, 2):
        warmup = multiple * max(total, _LEAST_WARMUP)
        yield _with_settings(f"--warmup {warmup}", chain, warmup, warmup=warmup)


def _stiffer(failure: FailedWalk) -> _Ladder:
    if failure.drive.amplitude or failure.nominal.controller:
        return
    for multiple in _MORE[1:]:
        lists: dict[str, Any] = {name: multiple * getattr(failure.chain, name) for name in STIFFNESSES}
        change = WalkChange(replace(failure.chain, **lists), value=multiple)
        yield Adjustment(f"every stiffness multiplied by {multiple:g}", change)


def _capped(failure: FailedWalk) -> _Ladder:
    torque = failure.chain.hardware(failure.nominal.hardware).tau_max
    if failure.drive.amplitude or not torque:
        return
    for limit in (rounded(multiple * torque) for multiple in _LESS):
        change = WalkChange(replace(failure.chain, torque_limit=limit), value=limit)
        yield Adjustment(f"torque_limit = {limit:g} N·m in the chain's file", change)


def _amplitudes(multiples: Sequence[float], failure: FailedWalk) -> _Ladder:
    drive = failure.drive
    for multiple in multiples if drive.amplitude else ():
        levels = [rounded(multiple * level) for level in drive.amplitudes or [drive.amplitude]]
        changed = drive.replace(amplitude=max(levels), **({"amplitudes": levels} if drive.amplitudes else {}))
        text = f"--amplitude {','.join(f'{level:g}' for level in levels)}"
        yield _with_settings(text, failure.chain, max(levels), drive=changed)


def _slower(failure: FailedWalk) -> _Ladder:
    drive = failure.drive
    for multiple in _LESS[:3] if drive.amplitude else ():
        frequency = rounded(multiple * drive.frequency)
        changed = drive.replace(frequency=frequency)
        yield _with_settings(f"--frequency {frequency:g}", failure.chain, frequency, drive=changed)


def _hardware(name: str, multiples: Sequence[float], causes: Sequence[str]) -> Remedy[FailedWalk, WalkChange]:
    """A hardware parameter times each of the `multiples`, which is the same factor on every robot."""
    unit = PARAMETERS[name].dimension.unit

    def scaled(factor: float, robot: WalkConditions) -> WalkConditions:
        return _with_nominal({name: factor * getattr(robot.hardware, name)}, robot)

    def steps(failure: FailedWalk) -> _Ladder:
        now = getattr(failure.nominal.hardware, name)
        for new in (rounded(multiple * now) for multiple in multiples if now):
            text = f"{name} = {new:g}{'' if unit == '1' else f' {unit}'} (now {now:.3g})"
            yield Adjustment(text, WalkChange(failure.chain, partial(scaled, new / now), new))

    return Remedy(name, steps, causes)


LONGER_WALKS = (
    Remedy("--warmup", _longer, ("settling", "subharmonic", "chaotic", TOO_SHORT)),
    Remedy("--cycles", _longer, ("out of time",)),
)

REMEDIES: tuple[Remedy[FailedWalk, WalkChange], ...] = (
    *LONGER_WALKS,
    Remedy("the chain's own drive", _own_drive),
    Remedy("the chain's own hardware", _own_hardware),
    Remedy("rescaling the chain", _rescaled),
    Remedy("a factor on every stiffness", _stiffer, ("no oscillation",)),
    Remedy("torque_limit", _capped, (*_TOO_STRONG, "buckled", "no headway")),
    Remedy("--amplitude", partial(_amplitudes, _MORE), _TOO_WEAK),
    Remedy("--amplitude", partial(_amplitudes, (0.85, *_LESS)), (*_TOO_STRONG, "no headway")),
    Remedy("--frequency", _slower, CAUSES.keys() - {"settling"}),
    _hardware("delay", (0.5, 0.25, 0), ("flutter", "chaotic")),
    _hardware("link_delay", (0.5, 0.25, 0), ()),
    _hardware("link_loss", (0.5, 0.25, 0), ()),
    _hardware("hinge_friction", (0.5, 0.2, 0), _TOO_WEAK),
    _hardware("tau_max", _MORE, _TOO_WEAK),
    _hardware("hinge_damping", _MORE, _TOO_STRONG),
    # With far too much damping, a chain creeps along the wall and never repeats.
    _hardware("hinge_damping", _LESS, (*_TOO_WEAK, "chaotic")),
    _hardware("table_friction", (0.5, 0.2), _TOO_WEAK),
    _hardware("wall_friction", _MORE[:3], ("no headway", "stuck", "out of time", WRONG_WAY)),
    _hardware("tilt", _MORE[:3], ("chaotic", "subharmonic", "no headway")),
    _hardware("tilt", _LESS[:4], ("no oscillation", "stuck")),
)
"""A longer walk and the chain's own settings come first, and changes that need new hardware last."""
