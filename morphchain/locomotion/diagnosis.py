"""Advice for a gait that fails. A change is named only after it has worked on the planar backend."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from morphchain.errors import InputError
from morphchain.locomotion.causes import CAUSES, WRONG_WAY
from morphchain.locomotion.conditions import WalkConditions, walk_many
from morphchain.locomotion.gait import SIGNS
from morphchain.locomotion.plan import choose_drive
from morphchain.locomotion.walking import Walk
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.hardware import PARAMETERS
from morphchain.models.rescaling import rescale_chain, robot_changes
from morphchain.transfer.trials import BLOW_UP

MAX_UNITS = 40
"""No changes are tried on a longer chain, since that would take minutes."""

_FAILED_ROBOTS = 4
_PASSED_ROBOTS = 2
"""A change is tried on so many robots that failed, and on some that passed, which it must not harm."""
_STARTS = 3  # for a single walk with no drive: its own seed, and those that a user would try next
_MOST_REMEDIES = 3

_MORE = (1.3, 1.8, 2.5, 4, 10)
_LESS = (0.75, 0.55, 0.4, 0.25, 0.1)
_TOO_WEAK = ("no oscillation", "buckled", "no headway", "stuck", "out of time")
_TOO_STRONG = ("chaotic", "subharmonic", "flutter", WRONG_WAY, BLOW_UP)
_HARDWARE_CHANGES = (
    ("delay", (0.5, 0.25, 0), ("flutter", "chaotic")),
    ("hinge_friction", (0.5, 0.2, 0), _TOO_WEAK),
    ("tau_max", _MORE, _TOO_WEAK),
    ("hinge_damping", _MORE, _TOO_STRONG),
    ("hinge_damping", _LESS, _TOO_WEAK),
    ("table_friction", (0.5, 0.2), _TOO_WEAK),
    ("wall_friction", _MORE[:3], ("no headway", "stuck", "out of time", WRONG_WAY)),
    ("tilt", _MORE[:3], ("chaotic", "subharmonic", "no headway")),
    ("tilt", _LESS[:4], ("no oscillation", "stuck")),
)
"""For a hardware parameter: the multiples of it to try, mildest first, and the causes that they may cure."""


class _Remedy(NamedTuple):
    """One thing to try: its description, and the chain and the change of conditions that it gives."""

    text: str
    chain: Chain
    apply: Callable[[WalkConditions], WalkConditions] = lambda robot: robot


def cause_of(walk: Walk, direction: str) -> str | None:
    """Why a walk failed, where it should have gone in this `direction`. None if it did not fail."""
    gait = walk.gait
    travel = gait.crossing.distance if gait.crossing else gait.speed
    return walk.cause or (WRONG_WAY if SIGNS.get(direction, 0) * travel < 0 else None)


def _causes(walks: Sequence[tuple[WalkConditions, Chain]], direction: str) -> list[str | None]:
    found = {index: cause_of(walk, direction) for index, walk in walk_many(walks)}
    return [found.get(index, BLOW_UP) for index in range(len(walks))]


def _rounded(value: float) -> float:
    """`value` to the two digits that a sentence gives, so that what is tried is what is said."""
    return float(f"{value:.2g}")


def _walk_changes(chain: Chain, nominal: WalkConditions, causes: set[str]) -> Iterator[list[_Remedy]]:
    """A chain moved to this robot, and a longer walk."""
    if robot_changes(chain.hardware(), chain.hardware(nominal.hardware)):
        moved = rescale_chain(chain, nominal.hardware).chain
        timestep = moved.hardware().timestep
        text = "the chain moved to this robot by 'morphchain rescale'"
        yield [_Remedy(text, moved, lambda robot: robot.with_hardware(timestep=timestep))]
    total = nominal.warmup + nominal.cycles
    field = "cycles" if nominal.terrain else "warmup"
    if causes & {"settling", "subharmonic", "chaotic", "out of time"}:

        def longer(cycles: int) -> _Remedy:
            return _Remedy(f"--{field} {cycles}", chain, lambda robot: replace(robot, **{field: cycles}))  # type: ignore[arg-type]

        yield [longer(2 * total)] if nominal.terrain else [longer(total), longer(2 * total)]


def _stiffer(chain: Chain, multiple: float) -> Chain:
    lists: dict[str, Any] = {name: multiple * getattr(chain, name) for name in STIFFNESSES}
    return replace(chain, **lists)


def _chain_changes(chain: Chain, nominal: WalkConditions, causes: set[str]) -> Iterator[list[_Remedy]]:
    """Another drive, higher gains or a lower torque limit. These need no new hardware."""
    drive = choose_drive(chain, nominal.drive)
    if not drive.amplitude:
        if "no oscillation" in causes:
            yield [
                _Remedy(f"every stiffness multiplied by {times:g}", _stiffer(chain, times))
                for times in _MORE[1:]
            ]
        if causes & {*_TOO_STRONG, "buckled", "no headway"}:
            torque = chain.hardware(nominal.hardware).tau_max
            limits = [_rounded(multiple * torque) for multiple in _LESS if torque]
            yield [
                _Remedy(
                    f"torque_limit = {limit:g} N·m in the chain's file", replace(chain, torque_limit=limit)
                )
                for limit in limits
            ]
        return

    def driven(text: str, **settings: Any) -> _Remedy:
        return _Remedy(text, chain, lambda robot: replace(robot, drive=drive.replace(**settings)))

    def stronger(multiple: float) -> _Remedy:
        amplitude = _rounded(multiple * drive.amplitude)
        if not drive.amplitudes:
            return driven(f"--amplitude {amplitude:g}", amplitude=amplitude)
        levels = [_rounded(multiple * level) for level in drive.amplitudes]
        text = f"--amplitude {','.join(f'{level:g}' for level in levels)}"
        return driven(text, amplitude=max(levels), amplitudes=levels)

    def slower(multiple: float) -> _Remedy:
        frequency = _rounded(multiple * drive.frequency)
        return driven(f"--frequency {frequency:g}", frequency=frequency)

    if causes & set(_TOO_WEAK):
        yield [stronger(multiple) for multiple in _MORE]
    if causes & {*_TOO_STRONG, "no headway"}:
        yield [stronger(multiple) for multiple in (0.85, *_LESS)]
    if causes - {"settling"}:
        yield [slower(multiple) for multiple in _LESS[:3]]


def _hardware_changes(chain: Chain, nominal: WalkConditions, causes: set[str]) -> Iterator[list[_Remedy]]:
    """A hardware parameter changed, by the same factor on every robot."""

    def scaled(name: str, value: float, multiple: float) -> _Remedy:
        new = _rounded(multiple * value)
        unit = PARAMETERS[name].dimension.unit
        text = f"{name} = {new:g}{'' if unit == '1' else f' {unit}'} (now {value:.3g})"
        factor = new / value
        return _Remedy(
            text, chain, lambda robot: robot.with_hardware(**{name: factor * getattr(robot.hardware, name)})
        )

    for name, multiples, cures in _HARDWARE_CHANGES:
        if (value := getattr(nominal.hardware, name)) and causes & set(cures):
            yield [scaled(name, value, multiple) for multiple in multiples]


def _mildest(changes: Sequence[_Remedy], robots: Sequence[WalkConditions], direction: str) -> str | None:
    """The first of the `changes` with which every robot walks."""
    for change in changes:
        try:
            walks = [(change.apply(robot), change.chain) for robot in robots]
            # Most changes fail, and the first robot is enough to show it.
            if not any(_causes(walks[:1], direction)) and not any(_causes(walks[1:], direction)):
                return change.text
        except InputError:
            return None  # beyond a parameter's bounds or the limit on work, as the later changes are too
    return None


def explanation(cause: str) -> str:
    """A cause of failure, as a sentence."""
    return f"The cause is '{cause}': {CAUSES[cause]}."


def diagnose(
    chain: Chain,
    nominal: WalkConditions,
    robots: Sequence[WalkConditions],
    direction: str = "any",
    cause: str | None = None,
) -> tuple[str, ...]:
    """Why a gait fails, and what makes it work, in sentences.

    Args:
        chain: The chain, with its drive.
        nominal: The walk whose parameters the advice quotes.
        robots: The walks to examine, of which some failed. They are repeated on the planar backend.
        direction: The way that it should go: "any", "left" or "right".
        cause: The main cause, if it is known. Otherwise it is the commonest one in those walks.
    """
    if chain.units > MAX_UNITS:
        untried = f"No changes were tried, since the chain has over {MAX_UNITS} units."
        return (explanation(cause), untried) if cause else (untried,)
    robots = [replace(robot, backend="planar") for robot in robots]
    found = _causes([(robot, chain) for robot in robots], direction)
    causes = Counter(filter(None, found))
    cause = cause or max(causes, key=causes.__getitem__, default=None)
    sentences = [explanation(cause)] if cause else []
    if not causes:
        marginal = (
            "The same robots walk on the planar backend, so the gait is marginal, and no change was tried."
        )
        return (*sentences, marginal)

    failed = [robot for robot, own in zip(robots, found, strict=True) if own][:_FAILED_ROBOTS]
    passed = [robot for robot, own in zip(robots, found, strict=True) if not own][:_PASSED_ROBOTS]
    kinds = (_walk_changes, _chain_changes, _hardware_changes)
    ladders = (ladder for kind in kinds for ladder in kind(chain, nominal, set(causes)))
    tried = (_mildest(ladder, [*failed, *passed], direction) for ladder in ladders)
    remedies = list(islice(filter(None, tried), _MOST_REMEDIES))
    if not remedies:
        return (
            *sentences,
            "No single change of the drive, the gains, the torque limit or the hardware cured it.",
        )
    count = len(failed) + len(passed)
    verb = "crosses" if nominal.terrain else "walks steadily"
    evidence = (
        f"On the planar backend, {count} of {count} test walks passed with each change that is named, "
        f"and {len(passed)} without it."
    )
    return (*sentences, *(f"It {verb} with {remedy}." for remedy in remedies), evidence)


def diagnose_walk(walk: Walk, conditions: WalkConditions) -> tuple[str, ...]:
    """`diagnose` for a single walk that was made under these `conditions`. It is empty if that succeeded."""
    # One cycle cannot show whether a gait is steady, and a chirp is not meant to be.
    is_judged = conditions.terrain or (conditions.cycles > 1 and walk.drive.signal != "chirp")
    # A walk that was still gaining ground needs only more cycles, which its verdict says.
    if walk.cause in (None, "out of time") or not is_judged:
        return ()
    starts = 1 if walk.drive.amplitude else _STARTS
    robots = [replace(conditions, seed=conditions.seed + start) for start in range(starts)]
    return diagnose(walk.trajectory.scene.chain, conditions, robots, cause=walk.cause)
