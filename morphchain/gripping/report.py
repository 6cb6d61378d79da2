"""What the command `grip` tells about a grip and a capture map."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from morphchain.common.remedies import Adjustment, Remedy, try_remedies
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import SimulationError
from morphchain.gripping.capture import CaptureMap
from morphchain.gripping.reflex import REST, Grip, figures_of, grip, similar_throw
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.rescaling import robot_changes
from morphchain.transfer.report import Report, remarks
from morphchain.transfer.suspects import parts_at_fault


def _lines(result: Grip) -> list[str]:
    rest = "stays flat" if result.flat else "does not stay flat"
    lines = [f"Untouched: {rest} for {REST:g} s (largest angle {result.rest_angle:.3f} rad)"]
    if not result.caught:
        return [*lines, "Catch:     the puck is not caged when the push comes"]
    kick = f"up to {result.kick_speed:.2f} m/s, ending {max(result.final_gap, 0):.2f} m from the chain"
    return [
        *lines,
        f"Catch:     caged at {result.caught_at:.2f} s, and held for {result.held_for:.2f} s",
        f"Release:   {'kicked away' if result.released else 'the puck does not get clear'} ({kick})",
    ]


def _scaled_throw(scene: Scene) -> Iterator[Adjustment[dict[str, Any]]]:
    similar = similar_throw(scene.hardware)
    yield Adjustment(
        " ".join(f"--{name.replace('_', '-')} {value:g}" for name, value in similar.items()), similar
    )


def _succeeds(scene: Scene, hardware: Hardware, settings: Mapping[str, Any]) -> bool:
    try:
        return grip(scene.chain, hardware=hardware, backend="planar", seed=scene.seed, **settings).success
    except SimulationError:
        return False


def _advice_on_parts(run: Trajectory) -> str:
    """The parts without whose flaws the same throw succeeds on the planar backend."""
    settings = {name: value for name, value in run.experiment.items() if name != "name"}
    return parts_at_fault(
        run.scene.body, partial(map, lambda step: _succeeds(run.scene, step.case, settings))
    )


def _late_failures(run: Trajectory) -> str:
    late = [failure.describe() for failure in run.scene.body.failures if failure.time >= run.time[-1]]
    return (
        f"The throw ended at {run.time[-1]:.3g} s, so it did not test that {'; '.join(late)}." if late else ""
    )


def _advice_on_scale(scene: Scene) -> str:
    """Flags that suit a robot of another size, if the grip succeeds with them on the planar backend."""
    if not robot_changes(DEFAULT_HARDWARE, scene.hardware):
        return ""
    advice = "The default puck and push suit the default robot, and do not change with the hardware."
    test = partial(map, lambda step: _succeeds(scene, scene.hardware, step.case))
    for attempt in try_remedies([Remedy("scaled throw", _scaled_throw)], scene, test):
        if attempt.cure:
            advice += f" On this robot the grip succeeds with {attempt.cure.text}"
    return advice


def grip_report(result: Grip) -> Report:
    """The three verdicts, and advice if one is negative. The keys are its fields, `success` and `backend`."""
    run = result.trajectory
    data = figures_of(result) | {"backend": run.backend}
    advice = () if result.success else (_advice_on_parts(run), _advice_on_scale(run.scene))
    return remarks(*_lines(result), _late_failures(run), *advice) + Report(data=data)


def capture_report(found: CaptureMap) -> Report:
    """How many throws were caught. The key is `map`."""
    counts = {"throws": found.caught.size, "caught": found.caught.sum(), "blew_up": found.blew_up.sum()}
    blew_up = f"; {counts['blew_up']} blew up" if counts["blew_up"] else ""
    line = f"Map:       {counts['caught']} of {counts['throws']} caught{blew_up}"
    return remarks(line) + Report(data={"map": counts})
