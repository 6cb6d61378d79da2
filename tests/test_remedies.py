from functools import partial

from morphchain.common.remedies import Adjustment, Remedy, try_remedies
from morphchain.errors import InputError


def multiples(value):
    for factor in (2, 3, 5, 8):
        if factor * value > 50:
            raise InputError("too large")
        yield Adjustment(f"times {factor}", factor * value)


def test_a_ladder_is_climbed_only_to_its_first_cure():
    seen = []

    def check(step):
        seen.append(step.case)
        return step.case >= 3 and "works"

    (attempt,) = try_remedies([Remedy("more", multiples)], 1, partial(map, check))
    assert seen == [2, 3]
    assert (attempt.name, attempt.cure.text, attempt.outcome) == ("more", "times 3", "works")
    assert [step.case for step in attempt.failed] == [2]
    assert [step.case for step in attempt.further] == [5, 8]


def test_a_refused_step_ends_its_ladder_and_is_not_called_tried():
    def check(step):
        if step.case == 5:
            raise InputError("too much work")
        return False

    for value, tried in ((10, [20, 30, 50]), (1, [2, 3])):
        (attempt,) = try_remedies([Remedy("more", multiples)], value, partial(map, check))
        assert attempt.cure is None and [step.case for step in attempt.failed] == tried


def test_only_the_remedies_for_the_causes_are_tried():
    remedies = [
        Remedy("for weakness", multiples, ["weak"]),
        Remedy("for flutter", multiples, ["flutter"]),
        Remedy("for anything", multiples),
        Remedy("with no steps", lambda _: []),
    ]
    attempts = try_remedies(remedies, 1, partial(map, bool), ["weak"])
    assert [attempt.name for attempt in attempts] == ["for weakness", "for anything"]
