"""What would make a failed chain transfer. A change is named only once the chain has passed with it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from morphchain.analysis import statics
from morphchain.common.remedies import Adjustment, Attempt, Remedy, rounded, try_remedies
from morphchain.controllers.command import Feedback
from morphchain.engine.rollout import chunk_size
from morphchain.engine.scene import Scene
from morphchain.learning.conflicts import find_conflict
from morphchain.models.body import Body
from morphchain.models.chain import body_of
from morphchain.models.hardware import PARAMETERS, Hardware, with_nominal
from morphchain.models.randomisation import SampledRobot
from morphchain.models.rescaling import rescale_chain, robot_changes
from morphchain.models.task import Task
from morphchain.transfer.causes import target_error
from morphchain.transfer.controller import CONTROLLER
from morphchain.transfer.evaluation import Case, run_trials
from morphchain.transfer.obstacles import beyond_reach, is_designable, overlap
from morphchain.transfer.preparation import body_at_rest, task_of
from morphchain.transfer.suspects import parts_at_fault

_MOST_STATES = 500
"""No changes are tried for a chain with more units × targets than this, as that would take minutes."""
_RESERVE = 0.9
"""A change must bring the error within this fraction of the tolerance, so that it holds on either backend."""

_MORE = (1.15, 1.3, 1.6, 2, 2.5, 3, 4, 6)
_LESS = (0.8, 0.65, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.08, 0.06, 0.04, 0.03, 0.02, 0.01, 0.003, 0)
"""The multiples of a parameter to try. Friction may have to fall a hundredfold, so that ladder is longer."""

_FOR_A_MOTION = "Run 'morphchain design' on this hardware. It corrects the wave by what the robot does."
_FOR_A_WALKER = (
    "If this is a walker, its task holds only the wave that it started from, and a level table says nothing "
    "of its gait: judge it with 'morphchain walk'. To keep that wave instead, run 'morphchain design' on it."
)
_FOR_A_CONTROLLER = (
    "The chain's own law does better on this robot than your controller. The controller should return "
    "−Kθ without the skeleton's k_e, in N·m, for each unit in turn."
)


@dataclass(frozen=True, eq=False)
class FailedTransfer:
    """A chain that has failed on the robot of its `scene`, and the test that it failed."""

    scene: Scene
    tolerance: float
    causes: Collection[str]
    backend: str = "planar"
    controller: Feedback | None = None

    @property
    def task(self) -> Task:
        """What the chain should have done."""
        return task_of(self.scene.chain)

    @property
    def is_small(self) -> bool:
        """Whether changes can be tried in a few seconds."""
        return self.task.units * len(self.task.targets) <= _MOST_STATES

    def on(self, hardware: Hardware) -> Case:
        """The same chain and seed, on other hardware."""
        return self.scene.chain, SampledRobot(hardware, self.scene.seed)

    def screen(self, steps: Sequence[Adjustment[Case]]) -> Iterator[bool]:
        """Whether each step passes on the planar backend, with the chain's own law. They run in batches."""
        size = chunk_size("planar")
        for first in range(0, len(steps), size):
            cases = [step.case for step in steps[first : first + size]]
            yield from (trial.passed for trial in run_trials(cases, _RESERVE * self.tolerance, "planar"))

    def test(self, steps: Sequence[Adjustment[Case]]) -> Iterator[bool]:
        """Whether each step passes the screening, and then the very test that the chain failed."""
        for step, passed in zip(steps, self.screen(steps), strict=True):
            if passed and (self.backend != "planar" or self.controller):
                [trial] = run_trials([step.case], self.tolerance, self.backend, controller=self.controller)
                yield trial.passed
            else:
                yield passed


def needed_torque(task: Task, body: Body) -> float:
    """The nominal τ_max with which every motor just holds its output, in N·m; the present one if it does."""
    nominal = body.hardware.tau_max
    needed = [nominal]
    for target in task.targets:
        for unit, angle in target.outputs.items():
            own = body.tau_max[unit - 1]
            needed.append(float(body.k_e[unit - 1] * abs(angle) * (nominal / own if own else 1.0)))
    return max(needed)


def changes_text(changes: Mapping[str, float], hardware: Hardware) -> str:
    """`tau_max = 0.02 (now 0.012)`, as a hardware file would have it."""
    return " and ".join(
        f"{name} = {value:g} (now {getattr(hardware, name):g})" for name, value in changes.items()
    )


def _changed(failure: FailedTransfer, changes: Mapping[str, float]) -> Adjustment[Case]:
    hardware = failure.scene.hardware
    return Adjustment(changes_text(changes, hardware), failure.on(with_nominal(hardware, changes)))


def _trained_skeleton(failure: FailedTransfer) -> Iterator[Adjustment[Case]]:
    if failure.scene.hardware.k_e != failure.scene.chain.k_e:
        yield _changed(failure, {"k_e": failure.scene.chain.k_e})


def _multiples(name: str, failure: FailedTransfer) -> Iterator[Adjustment[Case]]:
    """A parameter moved ever further from its harmful side, on motors that can reach the targets."""
    hardware = failure.scene.hardware
    torque = needed_torque(failure.task, failure.scene.body)
    stronger = {"tau_max": rounded(1.3 * torque)} if torque > hardware.tau_max else {}
    if value := torque if name == "tau_max" else getattr(hardware, name):
        for multiple in _MORE if PARAMETERS[name].worse == "less" else _LESS:
            yield _changed(failure, stronger | {name: rounded(multiple * value)})


def _parameter(name: str, *causes: str) -> Remedy[FailedTransfer, Case]:
    return Remedy(name, partial(_multiples, name), causes)


def _moved_chain(failure: FailedTransfer) -> Iterator[Adjustment[Case]]:
    scene = failure.scene
    if not failure.controller and robot_changes(scene.chain.hardware(), scene.hardware):
        moved = rescale_chain(scene.chain, scene.hardware).chain
        text = (
            "The chain was made for another robot. It holds on this one once it is moved, by "
            "'morphchain rescale CHAIN --hardware FILE -o moved.json'."
        )
        yield Adjustment(text, (moved, SampledRobot(scene.hardware, scene.seed)))


_RESCALING = Remedy("rescale", _moved_chain)
_HARDWARE_REMEDIES = (
    Remedy("k_e", _trained_skeleton, ["mismatch"]),
    _parameter("tau_max", "saturation", "friction", "unstable", "unsettled", "self-collision"),
    _parameter("table_friction", "friction", "saturation"),
    _parameter("hinge_friction", "friction"),
    _parameter("hinge_damping", "unstable", "unsettled", "self-collision"),
    _parameter("delay", "unstable", "unsettled"),
    _parameter("link_delay", "unstable", "unsettled"),
    _parameter("link_loss", "unstable", "unsettled"),
    _parameter("motor_gain_spread", "mismatch", "unstable"),
    _parameter("encoder_offset_spread", "mismatch"),
    _parameter("encoder_step", "mismatch", "unsettled"),
    _parameter("encoder_noise", "unsettled"),
    _parameter("dead_band", "mismatch"),
)


def _hardware_cures(failure: FailedTransfer) -> Iterator[Attempt[Case]]:
    """The changes to the hardware, each of which makes the chain transfer."""
    hardware = failure.scene.hardware
    is_weak = needed_torque(failure.task, failure.scene.body) > hardware.tau_max
    for attempt in try_remedies(_HARDWARE_REMEDIES, failure, failure.test, failure.causes):
        if attempt.cure:
            yield attempt
            if is_weak and attempt.name == "tau_max":
                return  # every later change includes stronger motors, and so would say nothing new


def _relapse(failure: FailedTransfer, attempt: Attempt[Case]) -> str:
    """A warning if the chain fails again just beyond a cure, as it can where friction stops a swing."""
    further = attempt.further[: chunk_size("planar")]
    passed = list(failure.screen(further))
    if all(passed[:2]):
        return ""
    values = [getattr(step.case[1].hardware, attempt.name) for step in further]
    unsafe = values[passed.index(False)]
    sentence = f"The margin is narrow: it no longer holds safely at {attempt.name} = {unsafe:g}."
    safe = len(passed) - passed[::-1].index(False)
    if len(values[safe:]) > 1:
        sentence += f" It holds at each value that was tried from {values[safe]:g} to {values[-1]:g}."
    return sentence


def cure_sentences(failure: FailedTransfer) -> list[str]:
    """The smallest change of each hardware parameter with which the chain holds, if there is any."""
    cures = list(_hardware_cures(failure)) if failure.is_small else []
    if not cures:
        return []
    options = "; or with ".join(attempt.cure.text for attempt in cures if attempt.cure)
    return [f"This chain holds with {options}.", *filter(None, (_relapse(failure, each) for each in cures))]


def obstacles(task: Task, body: Body, tolerance: float) -> list[str]:
    """What no stiffnesses can mend, in sentences."""
    body = body_at_rest(body)
    sentences = [find_conflict(task, tolerance)]
    for number, target in enumerate(task.targets, 1):
        name = f"Target '{target.name}'" if target.name else f"Target {number}"
        sentences += [beyond_reach(name, target, body), overlap(name, target, body)]
    return [sentence for sentence in sentences if sentence]


def _rescaling_advice(failure: FailedTransfer) -> list[str]:
    """A sentence, if the chain was made for another robot and passes on this one once it is rescaled."""
    attempts = try_remedies([_RESCALING], failure, failure.test) if failure.is_small else ()
    return [attempt.cure.text for attempt in attempts if attempt.cure]


def _static_error(failure: FailedTransfer, hardware: Hardware) -> float:
    """The targets' summed error at rest with no friction, in rad, on other `hardware`."""
    chain = failure.scene.chain
    body = body_at_rest(body_of(chain, hardware, failure.scene.seed))
    rests = ((statics.saturated_rest(chain, body, each.inputs)[0], each) for each in failure.task.targets)
    return sum(target_error(angles, target, body) for angles, target in rests)


def fault_sentences(failure: FailedTransfer) -> list[str]:
    """The units, pucks or bars without whose flaws the chain passes, if there are such."""

    def test(steps: Sequence[Adjustment[Hardware]]) -> Iterator[bool]:
        return failure.test([Adjustment(step.text, failure.on(step.case)) for step in steps])

    if not failure.is_small:
        return []
    sentence = parts_at_fault(failure.scene.body, test, partial(_static_error, failure))
    return [sentence] if sentence else []


def _advise_on_shapes(failure: FailedTransfer) -> list[str]:
    scene = failure.scene
    explained = [*_rescaling_advice(failure), *obstacles(failure.task, scene.body, failure.tolerance)]
    sentences = [*fault_sentences(failure), *explained, *cure_sentences(failure)]
    if not explained and is_designable(failure.task):
        is_own = scene.hardware == scene.chain.hardware().replace(tilt=0)
        condition = "" if is_own else ", with this hardware,"
        sentences.append(
            f"'morphchain design CHAIN -o new.json'{condition} searches for stiffnesses that hold."
        )
    return sentences


def _advise_on_motion(failure: FailedTransfer) -> list[str]:
    drive = failure.scene.chain.drive
    if drive and not drive.amplitude:  # a drive that is switched off marks a walker
        return [_FOR_A_WALKER]
    return [*fault_sentences(failure), *(_rescaling_advice(failure) or [_FOR_A_MOTION])]


def advise(failure: FailedTransfer) -> tuple[str, ...]:
    """Why a chain fails its targets or its motion, and what would help."""
    sentences = [_FOR_A_CONTROLLER] if CONTROLLER in failure.causes else []
    if set(failure.causes) != {CONTROLLER}:
        sentences += _advise_on_motion(failure) if failure.task.motion else _advise_on_shapes(failure)
    return tuple(sentences)
