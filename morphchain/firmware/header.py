"""A chain as one C99 header: its gains, its torque law, its drive and its learning rule."""

import math
import re
import textwrap
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats, Ints
from morphchain.compiled import in_python
from morphchain.controllers.signals import unit_wave
from morphchain.errors import InputError
from morphchain.files.output import check_output, write_text
from morphchain.files.text import PathLike, printable
from morphchain.learning.plan import CONTRASTIVE, Plan, coupling_range, make_plan
from morphchain.learning.robot_scale import with_scaled_defaults
from morphchain.learning.rules import binary, contrastive
from morphchain.models.body import undrawn_body
from morphchain.models.chain import Chain
from morphchain.models.drive import Drive, acting_drive, drive_by_unit, drive_notice
from morphchain.models.hardware import Hardware, HardwareLike
from morphchain.models.learning_settings import Learning
from morphchain.models.sources import ChainLike, as_chain
from morphchain.models.task import Task
from morphchain.models.topology import REACH

MAX_UNITS = 10_000
"""An index fits a `short`, and the `int` of the smallest microcontrollers."""
MAX_STATES = 100_000
"""The most that units × targets may be. Each takes a byte of the program for every gain."""

_LONGEST_NAME = 60  # characters
_WIDTH = 105  # of a line of a table or a comment, without its indent
# A sine that is interpolated between 128 knots is within 0.03% of its amplitude. The other two are exact.
_KNOTS = {"sine": 128, "chirp": 128, "triangle": 4, "square": 2}


def _filled(template: str, **values: object) -> str:
    text = (resources.files(__package__) / f"{template}.h.in").read_text(encoding="utf-8")
    return Template(text).substitute(values)


def _as_comment(name: str) -> str:
    """A user's text with a space inside whatever would end a C comment, begin one, or form a trigraph."""
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", printable(name)[:_LONGEST_NAME])


def _paragraph(text: str) -> str:
    return "\n * ".join(textwrap.wrap(text.replace("N·m", "Nm"), _WIDTH))


def _literal(value: float) -> str:
    """The shortest C literal of the nearest 32-bit float."""
    if abs(value) > float(np.finfo(np.float32).max):
        raise InputError(f"the chain holds {value:g}, which is too large for a C float; check its units")
    return str(np.float32(value + 0.0)) + "f"


def _wrapped(entries: Iterable[str]) -> str:
    """The body of an array's initialiser."""
    return textwrap.indent(textwrap.fill(", ".join(entries), _WIDTH, break_on_hyphens=False), "    ")


def _rows(table: Floats | Ints) -> str:
    """The body of an initialiser with a row for each unit."""
    rows = (", ".join(map(_literal if table.dtype.kind == "f" else str, row)) for row in table.tolist())
    return "\n".join(f"    {{{row}}}, /* unit {unit} */" for unit, row in enumerate(rows, 1))


def command_limits(chain: Chain, hardware: Hardware) -> Floats:
    """The command at which each motor reaches its largest torque, in N·m. No value in it is a drawn one."""
    body = undrawn_body(chain.topology, hardware, chain.torque_limit)
    return body.tau_max / np.where(body.motor_gain > 0, body.motor_gain, 1.0)


def _sensed_units(chain: Chain) -> Ints:
    """The index of the unit in each slot of each window, or −1 for one that it neither uses nor learns."""
    reach = coupling_range(chain.task) if chain.task else 1
    if chain.k_pp.any() or chain.k_aa.any():
        reach = REACH
    return np.where(chain.topology.within(reach), chain.topology.neighbours, -1)


def learned_task(chain: Chain) -> Task | None:
    """The task that the header's update learns, if the chain has targets.

    The adjoint rule needs more than two readings from a neighbour, so the paper's rule stands in for it.
    """
    task = chain.task
    # A ring may keep the task of the open chain that it was made from, whose targets are not its own.
    if task is None or not task.targets or task.topology != chain.topology:
        return None
    if task.learning.rule == "adjoint":
        task = task.replace(learning=Learning())
    return with_scaled_defaults(task)


def learning_notice(chain: Chain) -> str:
    """A sentence on the learning update of a chain's header."""
    if (task := learned_task(chain)) is None:
        return "It has no learning update, since the chain has no targets of its own."
    words = f"Its learning update is the {task.learning.rule} rule, at a rate of {task.learning.rate:g}."
    if task.learning.rule != (chain.task or task).learning.rule or (chain.history and chain.history.rule):
        words += " The chain was trained by another rule, which is not exported."
    return words


def _weights(plan: Plan, target: int, shape: tuple[int, ...]) -> Ints:
    """Twice each gain's weight in the rule, found by one step of our own kernel with every contrast at 1."""
    rule = contrastive if plan.rule == CONTRASTIVE else binary
    free = np.ones(shape[0])
    change = np.zeros(shape)
    in_python(rule)(plan, target, free, math.sqrt(2) * free, change)
    return np.rint(-2 * change * plan.nudge / plan.rate).astype(np.int64)


def _learning_section(task: Task, chain: Chain) -> str:
    if task.units * len(task.targets) > MAX_STATES:
        raise InputError(f"targets: units × targets is over a header's limit of {MAX_STATES:,}; use fewer")
    plan = make_plan(task, chain.k_e)
    blocks = []
    for index, name in enumerate(task.target_names()):
        rows = _rows(_weights(plan, index, chain.topology.neighbours.shape))
        blocks.append(f'/* target {index}: "{_as_comment(name)}" */\n{{\n{rows}\n}},')
    return _filled(
        "learning",
        rate=_literal(plan.rate),
        nudge=_literal(plan.nudge),
        binary=int(plan.rule != CONTRASTIVE),
        weights=textwrap.indent("\n".join(blocks), "    "),
        k_star=_rows(np.column_stack([2 * plan.k_star_rate * plan.has_k_star, plan.k_star])),
    )


def _drive_section(drive: Drive, units: int) -> str:
    knots = len(drive.samples) or _KNOTS[drive.signal]
    waveform = unit_wave(drive, np.arange(knots) / knots).round(12)
    amplitudes, phases, offsets = drive_by_unit(drive, units).T
    return _filled(
        "drive",
        frequency=_literal(drive.frequency),
        knots=knots,
        interpolates=int(bool(drive.samples) or drive.signal != "square"),
        waveform=_wrapped(map(_literal, waveform)),
        drives=_rows(np.column_stack([amplitudes, phases / (2 * math.pi) % 1, offsets])),
    )


def header_of(chain: Chain, hardware: Hardware, name: str) -> str:
    """The C header of a `chain` on this `hardware`, called `name`."""
    if chain.units > MAX_UNITS:
        raise InputError(f"the chain has {chain.units:,} units, and a C header can have {MAX_UNITS:,}")
    gains = chain.gains()
    task = learned_task(chain)
    drive = acting_drive(chain.drive)
    return _filled(
        "header",
        name=_as_comment(name),
        body=chain.topology,
        drive_notice=_paragraph(drive_notice(drive, chain.units) if drive else "The chain has no drive."),
        learning_notice=_paragraph(learning_notice(chain)),
        units=chain.units,
        slots=gains.shape[1],
        external_drive=int(drive is not None and not drive.through_motor),
        motor_drive=int(drive is not None and drive.through_motor),
        targets=len(task.targets) if task else 0,
        neighbours=_rows(_sensed_units(chain)),
        gains=_rows(gains),
        limits=_wrapped(map(_literal, command_limits(chain, hardware))),
        drive=_drive_section(drive, chain.units) if drive else "",
        learning=_learning_section(task, chain) if task else "",
    )


@checked
def export_firmware(chain: ChainLike, path: PathLike, *, hardware: HardwareLike | None = None) -> None:
    """Write a chain as one header of plain C99, which allocates nothing and needs no library.

    It has the gains, the torque law for one unit and for all, any drive, and one unit's learning update if
    the chain has targets. Its comments describe each function. The chain may have up to 10,000 units, and
    units × targets may be up to 100,000.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        path: The `.h` file.
        hardware: The robot, over the chain's own. It sets the limit of each motor's command.
    """
    check_output(path, (".h",))
    chain = as_chain(chain)
    write_text(path, header_of(chain, chain.hardware(hardware), Path(path).stem))
