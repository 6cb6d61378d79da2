"""A chain as one C99 header: its gains, its torque law, its drive and its learning rule."""

import math
import re
import textwrap
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.controllers.signals import unit_wave
from morphchain.errors import InputError
from morphchain.files.output import check_output, write_text
from morphchain.files.text import PathLike, printable
from morphchain.learning.plan import BINARY_PATH, CONTRASTIVE, coupling_range, make_plan
from morphchain.learning.robot_scale import with_scaled_defaults
from morphchain.models.chain import REACH, Chain
from morphchain.models.drive import Drive, acting_drive, drive_by_unit, drive_notice
from morphchain.models.hardware import Hardware, HardwareLike
from morphchain.models.learning_settings import Learning
from morphchain.models.sources import ChainLike, as_chain
from morphchain.models.task import Task

MAX_UNITS = 10_000
"""So that the sum of two indices fits the 16-bit `int` of the smallest microcontrollers."""
MAX_SIGNS = 1_000_000
"""The most that units × targets may be. Each takes a byte of the program."""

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


def _rows(table: ArrayLike) -> str:
    """The body of an initialiser with a row of floats for each unit."""
    rows = (", ".join(map(_literal, row)) for row in np.asarray(table).tolist())
    return "\n".join(f"    {{{row}}}, /* unit {unit} */" for unit, row in enumerate(rows, 1))


def command_limits(chain: Chain, hardware: Hardware) -> Floats:
    """The largest command of each motor, in N·m."""
    return np.full(chain.units, hardware.tau_max)


def learned_task(chain: Chain) -> Task | None:
    """The task that the header's update learns, if the chain has targets.

    The adjoint rule needs more than two readings from a neighbour, so the paper's rule stands in for it.
    """
    task = chain.task
    if task is None or not task.targets:
        return None
    if task.learning.rule == "adjoint":
        task = task.replace(learning=Learning())
    return with_scaled_defaults(task)


def learning_notice(chain: Chain) -> str:
    """A sentence on the learning update of a chain's header."""
    if (task := learned_task(chain)) is None:
        return "It has no learning update, since the chain has no targets."
    words = f"Its learning update is the {task.learning.rule} rule, at a rate of {task.learning.rate:g}."
    if task.learning.rule != (chain.task or task).learning.rule or (chain.history and chain.history.rule):
        words += " The chain was trained by another rule, which is not exported."
    return words


def _learning_section(task: Task, k_e: float) -> str:
    if task.units * len(task.targets) > MAX_SIGNS:
        raise InputError(f"targets: units × targets is over a header's limit of {MAX_SIGNS:,}; use fewer")
    plan = make_plan(task, k_e)
    signs = np.where(plan.rightward, 1, -1) * (not plan.reciprocal)
    alpha = (
        f'    /* target {index}: "{_as_comment(name)}" */\n    {{\n'
        f"{textwrap.indent(_wrapped(map(str, row)), '    ')}\n    }},"
        for index, (name, row) in enumerate(zip(task.target_names(), signs, strict=True))
    )
    if plan.rule == CONTRASTIVE:
        rule = _filled("contrastive")
    else:
        path_dependent = int(plan.rule == BINARY_PATH)
        rule = _filled(
            "binary", diagonal_sign=f"({_literal(plan.binary_sign)})", path_dependent=path_dependent
        )
    return _filled(
        "learning",
        rate=_literal(plan.rate),
        nudge=_literal(plan.nudge),
        reach=plan.reach,
        alpha="\n".join(alpha),
        k_star=_rows(np.column_stack([2 * plan.k_star_rate * plan.has_k_star, plan.k_star])),
        rule=rule,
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
    reaches_further = gains[:, [0, -1]].any() or (chain.task and coupling_range(chain.task) == REACH)
    return _filled(
        "header",
        name=_as_comment(name),
        body="a ring" if chain.closed else "an open chain",
        drive_notice=_paragraph(drive_notice(drive, chain.units) if drive else "The chain has no drive."),
        learning_notice=_paragraph(learning_notice(chain)),
        units=chain.units,
        closed=int(chain.closed),
        external_drive=int(drive is not None and not drive.through_motor),
        motor_drive=int(drive is not None and drive.through_motor),
        targets=len(task.targets) if task else 0,
        reach=REACH if reaches_further else 1,
        gains=_rows(gains),
        limits=_wrapped(map(_literal, command_limits(chain, hardware))),
        drive=_drive_section(drive, chain.units) if drive else "",
        learning=_learning_section(task, chain.k_e) if task else "",
    )


@checked
def export_firmware(chain: ChainLike, path: PathLike, *, hardware: HardwareLike | None = None) -> None:
    """Write a chain as one header of plain C99, which allocates nothing and needs no library.

    It has the gains, the torque law for one unit and for all, any drive, and one unit's learning update if
    the chain has targets. Its comments describe each function. The chain may have up to 10,000 units, and
    units × targets may be up to 1,000,000.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        path: The `.h` file.
        hardware: The robot, over the chain's own. It sets the limit of each motor's command.
    """
    check_output(path, (".h",))
    chain = as_chain(chain)
    write_text(path, header_of(chain, chain.hardware(hardware), Path(path).stem))
