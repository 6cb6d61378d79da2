"""Advice for a gait that fails. A change is named only after it has worked on the planar backend."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from morphchain.common.remedies import Adjustment, Attempt, try_remedies
from morphchain.engine.trajectory import Trajectory
from morphchain.locomotion.causes import CHIRP, WRONG_WAY, explanation
from morphchain.locomotion.conditions import WalkConditions, walk_many
from morphchain.locomotion.gait import SIGNS
from morphchain.locomotion.remedies import LONGER_WALKS, REMEDIES, FailedWalk, WalkChange
from morphchain.locomotion.walking import Walk
from morphchain.models.body import compile_body
from morphchain.models.chain import Chain
from morphchain.models.hardware import TABLES, Hardware
from morphchain.transfer.suspects import parts_at_fault
from morphchain.transfer.trials import BLOW_UP

MAX_UNITS = 42
"""No changes are tried on a larger robot, since that would take minutes. Seven hexagons have this many."""

_FAILED_ROBOTS = 4
_PASSED_ROBOTS = 2
"""A change is tried on so many robots that failed, and on some that passed, which it must not harm."""
_STARTS = 3  # for a single walk with no drive: its own seed, and those that a user would try next
_MOST_REMEDIES = 3


class Diagnosis(NamedTuple):
    """Why a gait failed, and what makes it work."""

    sentences: tuple[str, ...] = ()
    only_too_short: bool = False
    """Whether the same robots succeeded in a longer walk."""


def cause_of(walk: Walk, direction: str) -> str | None:
    """Why a walk failed, where it should have gone in this `direction`. None if it did not fail."""
    return walk.cause or (WRONG_WAY if SIGNS.get(direction, 0) * walk.speed < 0 else None)


def _all_walk(walks: Sequence[tuple[WalkConditions, Chain]], direction: str) -> bool:
    return sum(not cause_of(walk, direction) for _, walk in walk_many(walks)) == len(walks)


def _cures(robots: Sequence[WalkConditions], direction: str, step: Adjustment[WalkChange]) -> bool:
    """Whether every robot walks after this `step`."""
    walks = [(step.case.apply(robot), step.case.chain) for robot in robots]
    # Most changes fail, and the first robot is enough to show it.
    return _all_walk(walks[:1], direction) and _all_walk(walks[1:], direction)


def _range_tried(attempt: Attempt[WalkChange]) -> str:
    first = attempt.failed[0].case.value
    last = attempt.failed[-1].case.value
    if first is None:
        return attempt.name
    return f"{attempt.name} {first:g}" if first == last else f"{attempt.name} from {first:g} to {last:g}"


def _advice(
    failure: FailedWalk,
    causes: set[str],
    failed: list[WalkConditions],
    passed: list[WalkConditions],
    direction: str,
) -> Diagnosis:
    """The first few remedies with which the robots that `failed` walk, and those that `passed` still do."""
    robots = [*failed, *passed]
    cured = []
    in_vain = []
    for attempt in try_remedies(REMEDIES, failure, partial(map, partial(_cures, robots, direction)), causes):
        if attempt.cure:
            cured.append((attempt.name, attempt.cure.text))
        else:
            in_vain.append(_range_tried(attempt))
        if len(cured) == _MOST_REMEDIES:
            break
    if not cured:
        tried = f"These were tried one at a time, in SI units, and none cured it: {'; '.join(in_vain)}."
        return Diagnosis((tried if in_vain else "No change could be tried.",))
    verb = "crosses" if failure.nominal.terrain else "walks steadily"
    evidence = (
        f"On the planar backend, {len(robots)} of {len(robots)} test walks passed with each change that is "
        f"named, and {len(passed)} without it."
    )
    only_too_short = cured[0][0] in [remedy.name for remedy in LONGER_WALKS]
    return Diagnosis((*(f"It {verb} with {text}." for _, text in cured), evidence), only_too_short)


def _parts_at_fault(failure: FailedWalk, robot: WalkConditions, direction: str) -> str:
    """A sentence on the unequal or failed parts without which this `robot` walks; empty if there are none."""
    hardware = failure.nominal.hardware
    # A unit that a spread drew means something only on the user's own robot, and not on that of a trial.
    is_own = (robot.hardware, robot.seed) == (hardware, failure.nominal.seed)
    if not (is_own or any(getattr(hardware, table) for table in TABLES)):
        return ""

    def walks_on(mended: Adjustment[Hardware]) -> bool:
        return _all_walk([(replace(robot, hardware=mended.case), failure.chain)], direction)

    body = compile_body(failure.chain.topology, robot.hardware, robot.seed)
    return parts_at_fault(body, partial(map, walks_on))


def _examine(
    failure: FailedWalk,
    robots: Sequence[WalkConditions],
    direction: str,
    cause: str | None,
    shown_by: Trajectory | None = None,
) -> Diagnosis:
    """As `diagnose`. The `cause` is explained from the run that it was `shown_by`, or else from a new one."""
    if failure.chain.units > MAX_UNITS:
        untried = f"No changes were tried, since the chain has over {MAX_UNITS} units."
        return Diagnosis((explanation(cause, shown_by), untried) if cause else (untried,))
    robots = [replace(robot, backend="planar") for robot in robots]
    walks = dict(walk_many([(robot, failure.chain) for robot in robots]))
    found = [cause_of(walks[at], direction) if at in walks else BLOW_UP for at in range(len(robots))]
    causes = Counter(filter(None, found))
    cause = cause or max(causes, key=causes.__getitem__, default=None)
    shown_by = shown_by or next((walks[at].trajectory for at in sorted(walks) if found[at] == cause), None)
    sentences = [explanation(cause, shown_by)] if cause else []
    if not causes:
        marginal = "The same robots walk on the planar backend, so no change could be tried there."
        return Diagnosis((*sentences, marginal))
    if cause == CHIRP:
        return Diagnosis(tuple(sentences))

    failed = [robot for robot, own in zip(robots, found, strict=True) if own][:_FAILED_ROBOTS]
    passed = [robot for robot, own in zip(robots, found, strict=True) if not own][:_PASSED_ROBOTS]
    if at_fault := _parts_at_fault(failure, failed[0], direction):
        sentences.append(at_fault)
    advice = _advice(failure, set(causes), failed, passed, direction)
    return advice._replace(sentences=(*sentences, *advice.sentences))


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
    return _examine(FailedWalk(chain, nominal), robots, direction, cause).sentences


def diagnose_walk(walk: Walk, chain: Chain, conditions: WalkConditions) -> Diagnosis:
    """The diagnosis of the `chain`'s single walk under these `conditions`. It is empty if that succeeded."""
    # For these, the walk's own report says all that there is to say.
    if walk.cause in (None, CHIRP, "out of time") or (conditions.cycles == 1 and not conditions.terrain):
        return Diagnosis()
    starts = 1 if walk.drive.amplitude else _STARTS
    robots = [replace(conditions, seed=conditions.seed + start) for start in range(starts)]
    return _examine(FailedWalk(chain, conditions), robots, "any", walk.cause, walk.trajectory)
