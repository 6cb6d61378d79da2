"""Trying remedies for a failure, so that advice names only changes that were seen to work.

Shapes, gaits, learning and design each have a table of `Remedy` and a test of their own. This is the runner
that they share.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from morphchain.errors import InputError

Failure = TypeVar("Failure")
Case = TypeVar("Case")


@dataclass(frozen=True)
class Adjustment(Generic[Case]):
    """One step of a remedy: its `text` for the advice, and the changed `case` that the test runs."""

    text: str
    case: Case


@dataclass(frozen=True)
class Remedy(Generic[Failure, Case]):
    """One kind of change, such as "less friction"."""

    name: str
    steps: Callable[[Failure], Iterable[Adjustment[Case]]]
    """Gives the changes to try for a failure, the mildest first; none if the remedy does not apply."""
    causes: Collection[str] = ()
    """The causes of failure that it may remove. If there are none, it is tried whatever the cause."""


@dataclass(frozen=True)
class Attempt(Generic[Case]):
    """What came of one remedy."""

    name: str
    failed: tuple[Adjustment[Case], ...]
    """The steps that were tried and did not help."""
    cure: Adjustment[Case] | None = None
    """The mildest step that worked."""
    outcome: Any = None
    """What the test gave for the `cure`."""
    further: tuple[Adjustment[Case], ...] = ()
    """The steps beyond the `cure`, which were not needed."""


Test = Callable[[Sequence[Adjustment[Case]]], Iterable[Any]]
"""Gives an outcome for each step in turn, which is true if the step works. It is read lazily, and only as far
as the first cure. So `partial(map, check)` tries one step at a time, and a generator can try batches."""


def rounded(value: float) -> float:
    """`value` to the two digits that a sentence gives, so that what is tried is what is said."""
    return float(f"{value:.2g}")


def _attempt(name: str, ladder: Iterable[Adjustment[Case]], test: Test[Case]) -> Attempt[Case]:
    """Climb a `ladder`. It ends at a step that is refused, since the later ones go further the same way."""
    steps: list[Adjustment[Case]] = []
    with suppress(InputError):
        for step in ladder:
            steps.append(step)
    tried = 0
    with suppress(InputError):
        for outcome in test(steps):
            if outcome:
                return Attempt(name, tuple(steps[:tried]), steps[tried], outcome, tuple(steps[tried + 1 :]))
            tried += 1
    return Attempt(name, tuple(steps[:tried]))


def try_remedies(
    remedies: Iterable[Remedy[Failure, Case]],
    failure: Failure,
    test: Test[Case],
    causes: Collection[str] = (),
) -> Iterator[Attempt[Case]]:
    """Try each remedy that may remove one of the `causes` of a `failure`. Stop reading once you have enough.

    A remedy of which no step could be tried gives no attempt.
    """
    for remedy in remedies:
        if not remedy.causes or any(cause in causes for cause in remedy.causes):
            attempt = _attempt(remedy.name, remedy.steps(failure), test)
            if attempt.cure or attempt.failed:
                yield attempt
