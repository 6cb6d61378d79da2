"""What would make a failed chain transfer. A change is named only once planar runs have passed with it."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.learning.conflicts import find_conflict
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import SampledRobot
from morphchain.models.rescaling import rescale_chain, robot_changes
from morphchain.models.task import Task
from morphchain.transfer.evaluation import run_trials
from morphchain.transfer.obstacles import beyond_reach, overlap
from morphchain.transfer.preparation import TOLERANCE

_MOST_STATES = 500
"""No changes are tried for a chain with more units × targets than this, as that would take minutes."""

_MORE = (1.15, 1.3, 1.6, 2, 2.5, 3, 4, 6)
_LESS = (0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0.03, 0)
_REMEDIES = {
    "tau_max": (_MORE, ("saturation", "friction", "unstable", "unsettled", "self-collision")),
    "table_friction": (_LESS, ("friction", "saturation")),
    "hinge_friction": (_LESS, ("friction",)),
    "hinge_damping": (_MORE, ("unstable", "unsettled", "self-collision")),
    "delay": (_LESS, ("unstable", "unsettled")),
    "encoder_step": (_LESS, ("mismatch", "unsettled")),
    "encoder_noise": (_LESS, ("unsettled",)),
    "dead_band": (_LESS, ("mismatch",)),
}
"""For each hardware parameter, the multiples of it to try, and the causes of failure that it may remove."""

_FOR_A_MOTION = "Run 'morphchain design' on this hardware. It corrects the wave by what the robot does."
_FOR_A_WALKER = (
    "If this is a walker, its task holds only the wave that it started from, and a level table says nothing "
    "of its gait: judge it with 'morphchain walk'. To keep that wave instead, run 'morphchain design' on it."
)


def rounded(value: float) -> float:
    """`value` to the two digits that a sentence gives, so that what is tried is what is said."""
    return float(f"{value:.2g}")


def needed_torque(task: Task, hardware: Hardware) -> float:
    """The τ_max that just holds the sharpest output, in N·m; the hardware's if that is enough."""
    sharpest = max(abs(angle) for target in task.targets for angle in target.outputs.values())
    return max(hardware.k_e * sharpest, hardware.tau_max)


def _passing(scene: Scene, tolerance: float, options: list[dict[str, float]]) -> list[bool]:
    """For each set of changes to the hardware, whether every target transfers."""
    robots = {}
    for index, changes in enumerate(options):
        with suppress(InputError):  # a multiple may lie beyond the parameter's bounds
            robots[index] = SampledRobot(scene.hardware.replace(**changes), scene.seed)
    trials = run_trials([(scene.chain, robot) for robot in robots.values()], tolerance, "planar")
    passed = {index for index, trial in zip(robots, trials, strict=True) if trial.passed}
    return [index in passed for index in range(len(options))]


def _mildest(scene: Scene, tolerance: float, options: list[dict[str, float]]) -> dict[str, float] | None:
    """The second of the first two `options` in a row that pass, so that the advice has a margin."""
    passed = [*_passing(scene, tolerance, options), True]
    first = next((at for at in range(len(options)) if passed[at] and passed[at + 1]), None)
    return None if first is None else options[min(first + 1, len(options) - 1)]


def _ladders(scene: Scene, task: Task, causes: Collection[str]) -> Iterator[list[dict[str, float]]]:
    """For each parameter that may help, the changes to try, from the mildest on."""
    hardware = scene.hardware
    torque = needed_torque(task, hardware)
    stronger = {"tau_max": rounded(1.3 * torque)} if torque > hardware.tau_max else {}
    if "mismatch" in causes and hardware.k_e != scene.chain.k_e:
        yield [{"k_e": scene.chain.k_e}]
    for name, (multiples, cures) in _REMEDIES.items():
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
        if is_new and (cure := _mildest(scene, tolerance, options)):
            cures.append(cure)
    return cures


def changes_text(changes: Mapping[str, float], hardware: Hardware) -> str:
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
    options = [changes_text(cure, scene.hardware) for cure in hardware_cures(scene, task, tolerance, causes)]
    return [f"This chain holds with {'; or with '.join(options)}."] if options else []


def _rescaling_advice(scene: Scene, tolerance: float) -> tuple[str, ...]:
    """A sentence, if the chain was made for another robot and passes on this one once it is rescaled."""
    if not robot_changes(scene.chain.hardware(), scene.hardware):
        return ()
    try:
        moved = rescale_chain(scene.chain, scene.hardware).chain
    except InputError:
        return ()
    [trial] = run_trials([(moved, SampledRobot(scene.hardware, scene.seed))], tolerance, "planar")
    if not trial.passed:
        return ()
    return (
        "The chain was made for another robot. It holds on this one once it is moved, by "
        "'morphchain rescale CHAIN --hardware FILE -o moved.json'.",
    )


def advise(scene: Scene, task: Task, tolerance: float, causes: Collection[str]) -> tuple[str, ...]:
    """Why the scene's chain fails its targets for these `causes`, and what would help."""
    is_small = task.units * len(task.targets) <= _MOST_STATES
    rescaling = _rescaling_advice(scene, tolerance) if is_small else ()
    blocking = obstacles(task, scene.hardware, tolerance)
    sentences = [*rescaling, *blocking, *cure_sentences(scene, task, tolerance, causes)]
    if not (blocking or rescaling):
        is_own = scene.hardware == scene.chain.hardware().replace(tilt=0)
        condition = "" if is_own else ", with this hardware,"
        sentences.append(
            f"'morphchain design CHAIN -o new.json'{condition} searches for stiffnesses that hold."
        )
    return tuple(sentences)


def advise_on_motion(scene: Scene) -> tuple[str, ...]:
    """What would help the scene's chain, which has failed to keep its motion."""
    drive = scene.chain.drive
    if drive and not drive.amplitude:  # a drive that is switched off marks a walker
        return (_FOR_A_WALKER,)
    return _rescaling_advice(scene, TOLERANCE) or (_FOR_A_MOTION,)
