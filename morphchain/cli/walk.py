"""`morphchain walk`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import gait_flags
from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress, shown_warnings
from morphchain.cli.python_files import Controller, controller_from
from morphchain.cli.workers import Scheduler, Workers
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.schema import naming

_TRIALS = "Trials"


def command(
    chain_file: gait_flags.WalkerFile = None,
    cycles: gait_flags.Cycles = 10,
    warmup: gait_flags.Warmup = 2,
    terrain: gait_flags.Ground = None,
    signal: gait_flags.Signal = None,
    frequency: gait_flags.Frequency = None,
    end_frequency: gait_flags.EndFrequency = None,
    offset: gait_flags.Offset = None,
    drive_unit: gait_flags.DriveUnit = None,
    amplitude: gait_flags.Amplitude = None,
    phase: gait_flags.Phase = None,
    wavelength: gait_flags.Wavelength = None,
    through_motor: gait_flags.ThroughMotor = None,
    reciprocal: Annotated[
        bool, typer.Option("--reciprocal", help="Also walk a reciprocal chain with the same task and drive.")
    ] = False,
    trials: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Also walk N random robots, each from a random start.", rich_help_panel=_TRIALS
        ),
    ] = None,
    vary: flags.Vary = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the result as an HTML page.")
    ] = None,
    hardware: flags.HardwareFiles = None,
    tilt: flags.Tilt = None,
    wall_friction: flags.WallFriction = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    controller: Controller = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    camera: flags.Camera = "top",
    show_numbers: flags.ShowNumbers = False,
    gui: flags.Gui = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Drive a chain, a ring or a linkage on the tilted table, or let it go, and measure its gait.

    Drive settings that are not given come from the chain file. With no drive, a cycle is the motion's own.

    A signal file sets the amplitude and the frequency, and the flags then rescale it.

    If the gait is not steady, the cause is named, and changes to the drive, the torque limit and the hardware
    are tried on the planar backend. The advice names only those that worked. A walk that ends before its gait
    has settled, or before it has crossed or is stuck, is "too short to judge". The exit code is 0 whatever
    the gait is, and 1 if the simulation blows up.

    `--trials` draws the hardware within assumed tolerances, or only the parameters that `--vary` names. It
    gives the fraction of robots that walk, their speeds, their distinct gaits and the parameter that matters
    most. It is far quicker with `--backend planar`.

    `--json` gives the fields of `Gait`, `backend`, `drive`, `cause`, `verdict`, `advice` and
    `ideal_electronics`. The twin's gait is `reciprocal`, and `trials` holds the fields of `WalkTrials`.
    If the hardware has `failures`, they are listed too, and the gait is that after the last one.
    """
    from morphchain.common.arguments import check_argument
    from morphchain.locomotion.conditions import WalkConditions
    from morphchain.locomotion.diagnosis import diagnose_walk
    from morphchain.locomotion.plan import warn_if_idle
    from morphchain.locomotion.report import walk_data, walk_lines, walk_report, walk_trials_report
    from morphchain.locomotion.trials import TrialCount, plan_trials, run_trials
    from morphchain.locomotion.verdict import conditions_report, headline, verdict_report, walk_verdict
    from morphchain.locomotion.walking import as_walker, reciprocal_twin, run_walk
    from morphchain.models.chain import uncapped_hardware
    from morphchain.models.courses.text import as_ground
    from morphchain.models.rescaling import other_robot_notice
    from morphchain.parallel.executors import open_executor
    from morphchain.transfer.controller import warn_of_links
    from morphchain.transfer.report import (
        Report,
        Section,
        advice_report,
        hardware_report,
        hardware_summary,
        warnings_report,
    )
    from morphchain.viz.html.page import PAGE_SUFFIXES

    if vary and trials is None:
        raise InputError("--vary: sets the ranges of the trials; add --trials N")
    if reciprocal and controller:
        raise InputError("--reciprocal: changes the gains, which --controller replaces; drop one of them")
    ranges = flags.ranges_from(vary)
    check_output(report, PAGE_SUFFIXES)
    recordings = flags.Recordings(trajectory, video, camera, show_numbers)
    overrides = flags.hardware_from(
        hardware, table_friction=table_friction, timestep=timestep, tilt=tilt, wall_friction=wall_friction
    )
    chain = as_walker(chain_file)
    drive = gait_flags.drive_from(
        chain.units,
        signal=signal,
        drive_unit=drive_unit,
        phase=phase,
        wavelength=wavelength,
        amplitude=amplitude,
        frequency=frequency,
        end_frequency=end_frequency,
        offset=offset,
        through_motor=through_motor,
    )
    with naming(chain_file):
        twin = reciprocal_twin(chain) if reciprocal else None
    ground = as_ground(terrain, "--terrain")
    nominal = WalkConditions(
        uncapped_hardware(chain, overrides),
        backend,
        cycles,
        warmup,
        seed,
        ground,
        drive=drive,
        controller=controller_from(controller),
    )
    if notice := other_robot_notice(chain, overrides, chain_file or "walker", hardware):
        warnings.warn(notice, stacklevel=1)
    if trials is not None:
        # Bad input for the trials fails now, and not after the nominal walk.
        check_argument("--trials", trials, TrialCount)
        robots = plan_trials(chain, nominal, ranges)
        with open_executor(workers, scheduler):
            pass

    plan = nominal.plan(chain)
    warn_if_idle(plan.drive, set(drive.given()))
    warn_of_links(nominal.hardware, nominal.controller, ranges or ())
    result = run_walk(plan, backend, gui=gui)
    diagnosis = diagnose_walk(result, chain, nominal)
    verdict = walk_verdict(result, only_too_short=diagnosis.only_too_short)
    told = walk_report(result) + verdict_report(verdict) + advice_report(diagnosis.sentences)
    beside = None
    if twin:
        twin_plan = replace(nominal, drive=None).plan(replace(twin, drive=result.drive))
        control = run_walk(twin_plan, backend)
        lines = ["", "Reciprocal chain, with the same task and drive", *walk_lines(control)]
        told += Report([Section("", lines)], {"reciprocal": walk_data(control)})
        beside = {"non-reciprocal": result.trajectory, "reciprocal": control.trajectory}
    written = recordings.write(result.trajectory, beside)
    tried = None
    if trials is not None:
        with progress("Trials") as move:
            tried = run_trials(chain, trials, robots, workers, scheduler, move)
        told += walk_trials_report(tried, on_terrain=ground is not None)
    told += hardware_report(result.trajectory.scene.hardware)
    if report:
        page = warnings_report(shown_warnings()) + conditions_report(result, terrain) + told
        name = chain_file.name if chain_file else "walker"
        summary = f"On the {backend} backend, with seed {seed}. {hardware_summary(plan.scene.hardware)}"
        page.write(report, name, *headline(verdict, tried), summary)
        written.append(f"Wrote {report}")
    finish(told.data, *told.text(), *written, as_json=as_json)
