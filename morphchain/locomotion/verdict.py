"""The verdict on a walk, and what was tested to reach it."""

from typing import NamedTuple

from morphchain.locomotion.causes import CHIRP, UNDECIDED, WRONG_WAY
from morphchain.locomotion.trials import WalkTrials
from morphchain.locomotion.walking import Walk
from morphchain.models.drive import Drive
from morphchain.transfer.report import Report, Section, trials_headline
from morphchain.transfer.trials import REQUIRED_SHARE

TOO_SHORT_TO_JUDGE = "too short to judge"


class Verdict(NamedTuple):
    """A few words, and whether they are good news. `passed` is None if the walk could not tell."""

    words: str
    passed: bool | None


def walk_verdict(result: Walk, *, only_too_short: bool = False) -> Verdict:
    """The verdict on one walk. `only_too_short` says that a longer one was tried, and succeeded."""
    on_terrain = result.gait.crossing is not None
    cause = result.cause
    if cause is None:
        return Verdict("crosses" if on_terrain else "walks steadily", True)
    if cause == CHIRP:
        return Verdict("cannot be judged from a chirp", None)
    if cause == WRONG_WAY:
        return Verdict("walks away from the course", None)
    if cause in UNDECIDED or only_too_short:
        return Verdict(TOO_SHORT_TO_JUDGE, None)
    return Verdict("does not cross" if on_terrain else "does not walk steadily", False)


def headline(verdict: Verdict, trials: WalkTrials | None) -> Verdict:
    """What follows the chain's name at the top of a page. It covers the nominal walk and any `trials`."""
    words = f"had a walk {verdict.words}" if verdict.words == TOO_SHORT_TO_JUDGE else verdict.words
    if trials is None:
        return Verdict(words, verdict.passed)
    words, passed = trials_headline(words, bool(verdict.passed), trials)
    undecided = sum(trials.causes.get(cause, 0) for cause in UNDECIDED)
    if undecided:
        words += f"; {undecided} more could not be judged"
    has_failed = verdict.passed is False or (trials.passed + undecided) / trials.count < REQUIRED_SHARE
    return Verdict(words, passed if passed or has_failed else None)


def verdict_report(verdict: Verdict) -> Report:
    """The verdict as a line. The key is `verdict`."""
    return Report([Section("", [f"Verdict:           {verdict.words}"])], {"verdict": verdict.words})


def _drive_in_words(drive: Drive, units: int) -> str:
    driven = drive.driven_units(units)
    where = f"unit{'s' * (len(driven) > 1)} {', '.join(map(str, driven))}"
    way = "through the motors" if drive.through_motor else "applied externally"
    if not drive.amplitude:
        return f"a constant {drive.offset:g} N·m on {where}, {way}" if drive.offset else "none"
    form = f"a waveform of {len(drive.samples)} samples" if drive.samples else drive.signal
    last = f" to {drive.last_frequency:g}" if drive.signal == "chirp" else ""
    parts = [form, f"{drive.amplitude:g} N·m at {drive.frequency:g}{last} Hz on {where}", way]
    optional = {"offset": "N·m", "phase": "rad", "amplitudes": "N·m", "phases": "rad", "wavelength": "units"}
    for name, unit in optional.items():
        if value := getattr(drive, name):
            values = value if isinstance(value, tuple) else (value,)
            parts.append(f"{name} {' '.join(f'{each:.3g}' for each in values)} {unit}")
    return ", ".join(parts)


def conditions_report(result: Walk, terrain: str | None) -> Report:
    """What was tested, for a page: the drive, the `terrain` as the user named it, the law and the length."""
    run = result.trajectory
    stored = run.experiment
    lines = [
        f"Drive: {_drive_in_words(result.drive, run.scene.chain.units)}.",
        f"Ground: {terrain or 'the flat wall'}.",
        f"Length: {run.time[-1]:.1f} s, with --warmup {stored['warmup']} and --cycles {stored['cycles']}.",
    ]
    if name := stored.get("controller"):
        lines.append(f"Controller: {name}, in place of the built-in law.")
    return Report([Section("What was tested", lines)])
