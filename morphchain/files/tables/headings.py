"""A column's heading, taken apart into words, a number and a unit."""

import re
import unicodedata
from dataclasses import dataclass

from morphchain.files.units import is_physical, is_unit, size

TIME_WORDS = frozenset(
    {"t", "time", "times", "timestamp", "stamp", "elapsed", "datetime"}
    | {"zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas", "время", "时间", "時間"}
)
ANGLE_WORDS = frozenset({"angle", "angles", "ang", "theta", "th", "θ", "θr", "phi", "φ", "q", "qpos"})
HINGE_WORDS = frozenset({"pos", "position", "positions", "hinge", "joint", "unit", "encoder", "enc"})
TORQUE_WORDS = frozenset({"torque", "tau", "τ", "moment", "effort"})
DISTANCE_WORDS = frozenset(
    {"distance", "dist", "station", "sta", "chainage", "along", "horizontal", "length", "offset"}
)
HEIGHT_WORDS = frozenset(
    {"height", "elevation", "elev", "altitude", "alt", "level", "vertical", "rise", "depth"}
)
TRIAL_WORDS = frozenset({"run", "runs", "trial", "trials", "rep", "repeat", "take", "test", "exp", "release"})
# What programs put around a name: `field.position0`, `/joint_states/...`, `X_Value`.
FILLER_WORDS = frozenset({"field", "states", "data", "value", "measured", "raw"})

_SUBJECTS = frozenset({"x", "y", "z", "k", "ko"}).union(
    TIME_WORDS, ANGLE_WORDS, HINGE_WORDS, TORQUE_WORDS, DISTANCE_WORDS, HEIGHT_WORDS
)
_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*[^\d\s()\[\]][^()\[\]]*)[)\]]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[txy])(?=[A-Z][a-z])")
_TOKEN = re.compile(r"\d+|[°%/]|[^\W\d_]+")
_LONGEST_UNIT = 5  # tokens, as in `m n m per rad`
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Heading:
    """`Theta_2 (deg)` has the `name` `theta_2`, the `words` {theta}, the `number` 2 and the `unit` deg."""

    text: str = ""
    name: str = ""
    words: frozenset[str] = frozenset()
    number: int | None = None
    unit: str | None = None

    @property
    def is_familiar(self) -> bool:
        """Whether it names something that tables are read for, which tells a header from a title."""
        others = self.words - _SUBJECTS - FILLER_WORDS
        return bool(self.words & _SUBJECTS) and all(len(word) == 1 for word in others)


def _may_be_unit(tokens: list[str], start: int, end: int) -> bool:
    """Whether these tokens are a unit, and no name that is spelled like one, such as `s1`, `h` or `min_x`."""
    unit = " ".join(tokens[start:end]).lower()
    after = tokens[end:]
    if not is_unit(unit):
        return False
    if not all(token.isdecimal() for token in after):
        return is_physical(unit) and len(unit) > 1 and unit not in ("in", "min")
    if start == 0:
        return bool(size(unit, "angle")) if after else unit not in ("h", "m", "n", "v", "%")
    return True


def _split_unit(tokens: list[str]) -> tuple[list[str], str | None]:
    """Take the unit out of `time_ms`, `t / s`, `torque in mNm` or `angle_deg_1`."""
    spans = [
        (start, end)
        for start in range(len(tokens))
        for end in range(start + 1, min(start + _LONGEST_UNIT, len(tokens)) + 1)
        if "/" not in (tokens[start], tokens[end - 1]) and _may_be_unit(tokens, start, end)
    ]
    if not spans:
        return tokens, None
    start, end = max(spans, key=lambda span: (span[1] - span[0], is_physical(tokens[span[0]]), span[0]))
    before = tokens[:start]
    if before and before[-1].lower() == "in":
        before.pop()
    return before + tokens[end:], " ".join(tokens[start:end])


def parse_heading(text: str, unit_cell: str = "") -> Heading:
    """Take a heading apart.

    Args:
        text: The cell in the header. Whatever it has in brackets is its unit, known or not.
        unit_cell: The cell under it, if the table has a row of units.
    """
    text = text[:_LONGEST_HEADING]
    if re.fullmatch(r"Unnamed: \d+", text):  # pandas' name for a column that had none
        text = ""
    if stated := unit_cell.strip("()[]{}-– "):
        text = f"{text} ({stated:.40})".strip()
    rest = unicodedata.normalize("NFKC", text.replace("º", "°"))
    rest = re.sub(r"_\{(\w)\}", r"\1", rest)  # Tracker's θ_{r}
    unit = None
    if brackets := list(_BRACKETS.finditer(rest)):
        chosen = max(reversed(brackets), key=lambda match: is_unit(match[1]))
        unit = chosen[1].strip("-– ") or None
        rest = f"{rest[: chosen.start()]} {rest[chosen.end() :]}"
    tokens = _TOKEN.findall(_CAMEL_HUMP.sub(" ", rest))
    bare, suffix = _split_unit(tokens)
    if unit is None or suffix == unit:
        tokens = bare
        unit = suffix
    tokens = [token.lower() for token in tokens if token not in "/%"]
    numbers = [int(token[:9]) for token in tokens if token.isdecimal()]
    words = frozenset(token for token in tokens if not token.isdecimal())
    return Heading(text, "_".join(tokens), words, numbers[0] if numbers else None, unit)


def count_recognised(cells: list[str]) -> int:
    """How many of the cells are familiar headings, or state a unit."""
    return sum(heading.is_familiar or bool(heading.unit) for heading in map(parse_heading, cells))


def units_in_remark(remark: str) -> list[str]:
    """The units that a title or a comment declares: `K in mN·m/rad`, `angles (deg)`, `Vertical Units,V`.

    The unit of a single setting, as in `step (ms): 20` or `held at 30 deg`, says nothing of the columns.
    """
    subject = r"units?(?:[ _]label)?|\b(?:time|angles?|torques?|stiffness(?:es)?|k)"
    lead = rf"(?:\bin\s|[(\[]|(?:{subject})[\s:=,;/_]+)\s*"
    found = []
    for match in re.finditer(rf"{lead}(?=([^,;:=()\[\]\t]+)[)\]]?([\s:=,;]*[-+.]?\d)?)", remark[:400], re.I):
        words = match[1].split()
        phrases = (" ".join(words[:count]).rstrip(".") for count in range(_LONGEST_UNIT, 0, -1))
        unit = next(filter(is_unit, phrases), None)
        if unit and not match[2]:
            found.append(unit)
    return found
