"""What would make a failed chain transfer. A figure is named only once planar runs have passed with it.

First comes what no stiffnesses can mend. A hardware figure is named once the next milder value has passed
too, and is sought for up to 500 units × targets.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.learning.conflicts import find_conflict
from morphchain.models.hardware import Hardware
from morphchain.models.task import Task
from morphchain.transfer.deployment import deploy_many
from morphchain.transfer.obstacles import beyond_reach, overlap

_MOST_STATES = 500  # units × targets; for a larger chain no figures are tried

_MORE = (1.15, 1.3, 1.6, 2, 2.5, 3, 4, 6)
_LESS = (0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0.03, 0)
_LEVERS = {
    "tau_max": (_MORE, ("saturation", "friction", "unstable", "unsettled", "self-collision")),
    "table_friction": (_LESS, ("friction", "saturation")),
    "hinge_friction": (_LESS, ("friction",)),
    "hinge_damping": (_MORE, ("unstable", "unsettled", "self-collision")),
    "delay": (_LESS, ("unstable", "unsettled")),
    "encoder_step": (_LESS, ("mismatch", "unsettled")),
    "encoder_noise": (_LESS, ("unsettled",)),
    "dead_band": (_LESS, ("mismatch",)),
}
"""For each figure, the multiples of it to try, and the causes that it may cure."""


def rounded(value: float) -> float:
    """`value` to the two digits that a sentence gives, so that what is tried is what is said."""
    return float(f"{value:.2g}")


def needed_torque(task: Task, hardware: Hardware) -> float:
    """The τ_max that just holds the sharpest output, in N·m; the hardware's if that is enough."""
    sharpest = max(abs(angle) for target in task.targets for angle in target.outputs.values())
    return max(hardware.k_e * sharpest, hardware.tau_max)


def _passing(scene: Scene, task: Task, tolerance: float, options: list[dict[str, float]]) -> list[bool]:
    """For each set of changes to the hardware, whether every target transfers."""
    scenes = {}
    for at, changes in enumerate(options):
        try:
            scenes[at] = replace(scene, hardware=scene.hardware.replace(**changes))
        except InputError:
            continue  # beyond what the time step allows
    for target in task.targets:
        runs = deploy_many([(each, target) for each in scenes.values()], "planar")
        verdicts = [run is not None and run.transfers(tolerance) for run in runs]
        scenes = {at: each for (at, each), passed in zip(scenes.items(), verdicts, strict=True) if passed}
    return [at in scenes for at in range(len(options))]


def _mildest(
    scene: Scene, task: Task, tolerance: float, options: list[dict[str, float]]
) -> dict[str, float] | None:
    """The middle of the first two or three `options` in a row that pass, which is clear of the edge."""
    passed = [*_passing(scene, task, tolerance, options), True]
    first = next((at for at in range(len(options)) if passed[at] and passed[at + 1]), None)
    return None if first is None else options[min(first + 1, len(options) - 1)]


def _ladders(scene: Scene, task: Task, causes: Collection[str]) -> Iterator[list[dict[str, float]]]:
    hardware = scene.hardware
    torque = needed_torque(task, hardware)
    stronger = {"tau_max": rounded(1.3 * torque)} if torque > hardware.tau_max else {}
    if "mismatch" in causes and hardware.k_e != scene.chain.k_e:
        yield [{"k_e": scene.chain.k_e}]
    for name, (multiples, cures) in _LEVERS.items():
        value = torque if name == "tau_max" else getattr(hardware, name)
        if value and any(cause in causes for cause in cures):
            yield [stronger | {name: rounded(multiple * value)} for multiple in multiples]


def hardware_cures(
    scene: Scene, task: Task, tolerance: float, causes: Collection[str]
) -> list[dict[str, float]]:
    """Changes to the hardware, each of which makes the scene's chain transfer on planar."""
    cures: list[dict[str, float]] = []
    if task.units * len(task.targets) > _MOST_STATES:
        return cures
    for options in _ladders(scene, task, causes):
        # A change that includes a known cure says nothing new.
        is_new = not any(cure.keys() < options[0].keys() for cure in cures)
        if is_new and (cure := _mildest(scene, task, tolerance, options)):
            cures.append(cure)
    return cures


def figures_text(changes: Mapping[str, float], hardware: Hardware) -> str:
    """`tau_max = 0.02 (now 0.012)`, as a hardware file would have it."""
    return " and ".join(
        f"{name} = {value:g} (now {getattr(hardware, name):g})" for name, value in changes.items()
    )


def obstacles(task: Task, hardware: Hardware, tolerance: float) -> list[str]:
    """What no stiffnesses can mend, in sentences."""
    sentences = [find_conflict(task, tolerance)]
    for number, target in enumerate(task.targets, 1):
        name = f"Target '{target.name}'" if target.name else f"Target {number}"
        sentences += [beyond_reach(name, target, hardware), overlap(name, target, task.units, hardware)]
    return [sentence for sentence in sentences if sentence]


def cure_sentences(scene: Scene, task: Task, tolerance: float, causes: Collection[str]) -> list[str]:
    """The `hardware_cures`, as one sentence or none."""
    options = [figures_text(cure, scene.hardware) for cure in hardware_cures(scene, task, tolerance, causes)]
    return [f"This chain holds with {'; or with '.join(options)}."] if options else []


def advise(scene: Scene, task: Task, tolerance: float, causes: Collection[str]) -> tuple[str, ...]:
    """Why the scene's chain fails for these `causes`, and what would do."""
    blocking = obstacles(task, scene.hardware, tolerance)
    sentences = blocking + cure_sentences(scene, task, tolerance, causes)
    if not blocking:
        same = (
            ""
            if scene.hardware == scene.chain.hardware().replace(tilt=0)
            else ", with these hardware figures,"
        )
        sentences.append(
            f"'morphchain design CHAIN -o new.json'{same} searches for stiffnesses that do hold."
        )
    return tuple(sentences)
