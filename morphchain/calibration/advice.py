"""Why a fit misses, and which further log would determine more. Each is tested before it is named."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from morphchain.calibration.fitting import follows, refitted
from morphchain.calibration.joint import JointProblem
from morphchain.calibration.problem import COARSE_STEP, PER_UNIT, FitProblem, failed
from morphchain.calibration.uncertainty import Key, Sensitivity, estimates, sensitivity
from morphchain.common.arrays import Floats, rms
from morphchain.models.chain import Chain

_NEAR_NOISE = 1.3  # times the noise; a smaller residual leaves nothing to explain
_LEAST_MISFIT = 5e-4  # rad, beyond that; the model's own time step can cause as much
_EXPLAINED = 0.9  # of the variance above the noise, which a cause must remove

_BEND = 0.6  # rad; a larger one could make pucks touch
_GENTLE_BEND = 0.15  # rad, at which most motors are below their limit
_HELD = 0.3  # s of stillness before a proposed release, on the default robot
_MOST_RELEASES = 3  # that are proposed


def _freed(problem: JointProblem, x: Floats, names: tuple[str, ...]) -> tuple[JointProblem, Floats]:
    """The same logs, fitted again from `x` with these parameters free in each unit."""
    parts = []
    starts = []
    for part, own in zip(problem.parts, problem.split(x), strict=True):
        parameters = tuple(dict.fromkeys((*part.unknowns.parameters, *names)))
        unknowns = replace(part.unknowns, parameters=parameters, per_unit=names)
        parts.append(replace(part, unknowns=unknowns, step=COARSE_STEP))
        friction = unknowns.base.hinge_friction / unknowns.typical["hinge_friction"]
        starts.append(unknowns.pack({"hinge_friction": friction} | part.unknowns.unpack(own)))
    freed = JointProblem(tuple(parts))
    return freed, refitted(freed, freed.join(starts))


def unequal_units(problem: JointProblem, x: Floats) -> str | None:
    """A sentence, if encoder offsets or unequal units explain what the uniform fit `x` misses."""
    before = rms(problem.residuals(x))
    if before < _NEAR_NOISE * problem.noise + _LEAST_MISFIT:
        return None
    causes = {
        ("encoder_offset",): "The encoders' zeros are off: with an offset for each",
        PER_UNIT: "The units differ: with each one's own encoder offset, motor gain, damping and friction",
    }
    for names, cause in causes.items():
        freed, best = _freed(problem, x, names)
        residuals = freed.residuals(best)
        after = rms(residuals)
        is_explained = before**2 - after**2 > _EXPLAINED * (before**2 - problem.noise**2)
        if is_explained and all(map(follows, freed.parts, freed.by_log(residuals))):
            return (
                f"{cause}, the residual falls from {before:.2g} to {after:.2g} rad. "
                "Give --per-unit to fit them, for they bias these values."
            )
    return None


def _bends(units: int) -> dict[str, Floats]:
    """Shapes to release from, by their description. Between them they bend each hinge both ways."""
    zigzag = (-1.0) ** np.arange(units)
    pairs = (-1.0) ** (np.arange(units) // 2)
    shapes = [_BEND * zigzag, -_BEND * zigzag, _BEND * pairs, -_BEND * pairs, _GENTLE_BEND * pairs]
    return {", ".join(f"{math.degrees(angle):+.0f}°" for angle in shape): shape for shape in shapes}


def _motor_settings(problem: JointProblem) -> dict[str, Chain]:
    """What the motors could do in a further release, by its description."""
    chains = [part.unknowns.setup.chain for part in problem.parts]
    units = chains[0].units
    settings = {"the motors off": Chain.uniform(units)}
    running = next((at for at, chain in enumerate(chains) if chain.gains().any()), None)
    if running is not None:
        which = f"in log {running + 1}" if len(chains) > 1 else "before"
        settings[f"the motors as {which}"] = chains[running]
    if running is None or not chains[running].gains().any(axis=1).all():
        k_o = float(f"{2 * problem.robot.base.k_e:.2g}")
        settings[f"every motor at k_o = {k_o:g} N·m/rad, given as --chain"] = Chain.uniform(units, k_o=k_o)
    return settings


def _releases(problem: JointProblem, x: Floats) -> Iterator[tuple[str, FitProblem, Floats]]:
    """Further logs of the fitted robot, as long as its longest: each in words, as a problem, and as its x."""
    longest = int(np.argmax([part.time[-1] for part in problem.parts]))
    like = problem.parts[longest]
    blocks = like.unknowns.unpack(problem.split(x)[longest])
    for motors, chain in _motor_settings(problem).items():
        unknowns = replace(like.unknowns, setup=replace(like.unknowns.setup, chain=chain, mid_swing=False))
        release = replace(like, unknowns=unknowns, step=COARSE_STEP)
        for bend, angles in _bends(chain.units).items():
            own = unknowns.pack(blocks | {"angles": angles, "released_at": _HELD})
            if not failed(release.residuals(own)):
                yield f"a release from {bend} with {motors}", release, own


def in_words(keys: Sequence[Key]) -> str:
    """Parameters for a sentence, such as `puck_mass; motor_gain of units 2, 5`."""
    parts = []
    for name in dict.fromkeys(key.name for key in keys):
        units = [str(key.unit) for key in keys if key.name == name and key.unit]
        parts.append(f"{name} of unit{'s' * (len(units) > 1)} {', '.join(units)}" if units else name)
    return "; ".join(parts)


def further_releases(
    problem: JointProblem, x: Floats, sensitivities: Sequence[Sensitivity], variance: float
) -> list[str]:
    """Sentences on the releases that would determine what the logs leave open.

    Each is simulated on the fitted robot, and its Fisher information is added to that of the logs. The one
    that leaves fewest parameters open is taken, and so on, for as long as one helps.
    """
    logs = list(zip(problem.parts, problem.split(x), sensitivities, strict=True))

    def left_open(logs: Sequence[tuple[FitProblem, Floats, Sensitivity]]) -> list[Key]:
        parts, vectors, sensitivities = zip(*logs, strict=True)
        joint = JointProblem(parts)
        found = estimates(joint, joint.join(vectors), sensitivities, variance)
        return [key for key, estimate in found.items() if not estimate.determined]

    if not (remaining := left_open(logs)):
        return []
    tried = {words: (part, own, sensitivity(part, own)) for words, part, own in _releases(problem, x)}
    lines: list[str] = []
    while remaining and tried and len(lines) < _MOST_RELEASES:
        outcomes = {words: left_open([*logs, log]) for words, log in tried.items()}
        best = min(outcomes, key=lambda words: len(outcomes[words]))
        if len(outcomes[best]) >= len(remaining):
            break
        gained = [key for key in remaining if key not in outcomes[best]]
        lines.append(f"{'Then add' if lines else 'Add'} {best}. That should determine {in_words(gained)}.")
        logs.append(tried.pop(best))
        remaining = outcomes[best]
    if remaining:
        lines.append(
            f"That leaves {in_words(remaining)}"
            if lines
            else f"No release that was tried determines {in_words(remaining)}"
        )
        lines[-1] += ". Measure what you can of it, and give it with --hardware."
    return lines
