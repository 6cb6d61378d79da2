"""The person at the screws of a robot that has no `hold`. All text goes to stderr."""

import math
import sys
from collections.abc import Collection

from morphchain.common.arrays import Floats
from morphchain.errors import InputError


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _ask(question: str, letters: Collection[str] = ()) -> str:
    """An empty answer, or one of `letters`. Any other is asked for again, and q stops as Ctrl-C does."""
    while True:
        say(f"{question} (q stops)")
        try:
            answer = input().strip().lower()
        except EOFError:
            raise InputError(
                "robot: has no hold, so a person must set the screws, but the input has ended; "
                "run this in a terminal, or give the robot a method hold({unit: angle})"
            ) from None
        if answer in ("q", "quit"):
            raise KeyboardInterrupt
        if not answer or answer in letters:
            return answer
        say(f"{answer!r:.20} is not one of the answers.")


def ask_for_screws(title: str, held: dict[int, float], before: dict[int, float] | None) -> None:
    """Have the screws set to `held`, in rad. `before` is how they stand now, if that is known."""
    say(f"\n{title}")
    for unit, angle in held.items():
        action = "Keep unit {} at" if before and before.get(unit) == angle else "Set unit {} to"
        say(f"  {action.format(unit)} {math.degrees(angle):.1f}°.")
    if before is None:
        say("  Release every other unit." if held else "  Release every unit.")
    elif released := [str(unit) for unit in before if unit not in held]:
        say(f"  Release unit{'s' * (len(released) > 1)} {', '.join(released)}.")
    _ask("Press Enter when the robot is at rest.")


def accepts(angles: Floats, held: dict[int, float]) -> bool:
    """Show the readings, and ask whether to keep them."""
    say("  unit  reading    screw")
    for unit, angle in enumerate(angles.tolist(), 1):
        screw = f"{math.degrees(held[unit]):.1f}°" if unit in held else "free"
        say(f"  {unit:4}  {math.degrees(angle):6.1f}°  {screw:>7}")
    return not _ask("Press Enter to keep these readings, or type r to repeat the step.", ("r", "repeat"))


def confirms_stuck() -> bool:
    """Ask whether a reading that has not moved is the robot's fault, and not that of a forgotten screw."""
    question = "Press Enter to take it again, or type s if the hinge or its reading is stuck."
    return bool(_ask(question, ("s", "stuck")))
