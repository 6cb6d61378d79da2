"""`morphchain demo`."""

from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, console, finish
from morphchain.files.output import check_output, make_folder
from morphchain.models.chain_file import save_chain
from morphchain.models.rescaling import rescaled_if_needed


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write in.")] = Path("out"),
    hardware: flags.HardwareFiles = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    camera: flags.Camera = "top",
    show_numbers: flags.ShowNumbers = False,
    gui: flags.Gui = False,
    as_json: Json = False,
) -> None:
    """Learn a U and a walker, check the U under rigid-body dynamics, and film the walker.

    Unless `--hardware` names another robot, this one has the `realistic` electronics: a 100 Hz control loop,
    10 ms of delay, rounded encoder readings and some friction in the hinges. All of those are assumed.
    """
    from morphchain.engine.backends import check_backend
    from morphchain.learning.tasks import load_bundled
    from morphchain.learning.train import learn
    from morphchain.locomotion.report import walk_data, walk_lines
    from morphchain.locomotion.walking import TWIN_WARMUP, reciprocal_twin, walk
    from morphchain.transfer.transfer_report import transfer_report
    from morphchain.transfer.validation import validate

    overrides = flags.hardware_from(
        hardware or [Path("realistic")], table_friction=table_friction, timestep=timestep
    )
    check_backend(backend, 1, gui=gui)
    folder = make_folder(output)
    recordings = flags.Recordings(
        trajectory or folder / "walk.npz", video or folder / "walk.mp4", camera, show_numbers
    )
    files = {name: folder / f"{name}.json" for name in ("u", "walker")}
    for path in files.values():
        check_output(path)
    say = console(stderr=as_json).print

    if not hardware:
        say("The robot has the assumed 'realistic' electronics; --hardware names another.\n")
    say("1. Learning on the linear model (the first run compiles its loops)")
    learned = {name: learn(load_bundled(name)) for name in files}
    chains = {name: rescaled_if_needed(result.chain, overrides) for name, result in learned.items()}
    for name, result in learned.items():
        save_chain(chains[name], files[name])
        say(f"{name}: {result.status}, MSE {result.mse:.1e} rad² after {result.epochs_run} epochs")
        if chains[name] is not result.chain:
            say(f"{name}: rescaled to your robot, as 'morphchain rescale' does")

    written = [f"Wrote {path}" for path in files.values()]

    say(f"\n2. Holding the U's input, on {backend}")
    transfer = validate(chains["u"], hardware=overrides, backend=backend, seed=seed, gui=gui)
    verdict = transfer_report(transfer)
    say("\n".join(verdict.text()))

    say("\n3. Driving the walker with one external sine")
    walker = chains["walker"]
    walked = walk(walker, hardware=overrides, backend=backend, seed=seed, gui=gui)
    say("\n".join(walk_lines(walked)))

    say("\n4. The same task and drive on a reciprocal chain")
    control = walk(
        reciprocal_twin(walker), warmup=TWIN_WARMUP, hardware=overrides, backend=backend, seed=seed
    )
    say("\n".join(walk_lines(control)))

    say("\n5. Filming the walker")
    written += recordings.write(walked.trajectory)
    data = {
        "learn": {name: {"status": result.status, "mse": result.mse} for name, result in learned.items()},
        "validate": verdict.data,
        "walk": walk_data(walked) | {"reciprocal": walk_data(control)},
        "video": recordings.video,
        "trajectory": recordings.trajectory,
    }
    success = transfer.transfers and all(result.success for result in learned.values())
    finish(data, *written, as_json=as_json, success=success)
