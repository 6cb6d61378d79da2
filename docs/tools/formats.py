"""The reference of hardware figures, task keys, ground and files, from the code that reads them."""

import itertools
from typing import Any

from pydantic import BaseModel

import morphchain as mc
from docs.tools import ROOT
from docs.tools.markup import details, join, literal, one_line, prose, table
from morphchain import files
from morphchain.files.tables import read_table
from morphchain.learning.motion.recorded import LoggedMotion, ShapesFile
from morphchain.learning.outline_targets import OutlineTarget
from morphchain.learning.tasks import bundled_tasks
from morphchain.locomotion.sweep import names
from morphchain.models.courses.drawn import GroundFile
from morphchain.models.courses.presets import PRESETS, Stretch
from morphchain.models.courses.text import as_ground
from morphchain.models.learning_settings import Initial, Learning
from morphchain.models.linkage import Linkage
from morphchain.models.part_values import BarValues, Failure, PuckValues, UnitValues


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, "", (), {}) or isinstance(value, BaseModel):
        return ""
    return f"`{str(value).lower() if isinstance(value, bool | str) else literal(value)}`"


def _keys(heading: str, kind: type[BaseModel], without: Any = ()) -> str:
    fields = {name: field for name, field in kind.model_fields.items() if name not in without}
    rows = [(f"`{name}`", _default(field), one_line(field.description)) for name, field in fields.items()]
    return join(heading, prose(kind), table(("key", "default", "meaning"), rows))


def hardware_page() -> str:
    """Every hardware figure with its default, its unit and its source."""
    hardware = mc.Hardware()
    rows = []
    for name, value in hardware:
        unit, meaning, source = hardware.describe(name)
        amount = literal(value) if unit == "1" else f"{literal(value)} {unit}"
        rows.append((f"`{name}`", amount, source, one_line(meaning)))
    return join(
        "# Hardware figures",
        prose(mc.Hardware),
        table(("figure", "default", "source", "meaning"), rows),
        _keys("## Single units", UnitValues),
        _keys("## Single pucks", PuckValues),
        _keys("## Single bars", BarValues),
        _keys("## Failures", Failure),
    )


def _opening_comment(task: str) -> str:
    lines = (ROOT / "morphchain" / "tasks" / f"{task}.toml").read_text(encoding="utf-8").splitlines()
    comment = itertools.takewhile(lambda line: line.startswith("#"), lines)
    return one_line(" ".join(line.removeprefix("#") for line in comment))


def tasks_page() -> str:
    """The keys of a task file, table by table, and the bundled tasks."""
    return join(
        _keys("# Task files", mc.Task),
        _keys("## Targets", mc.Target),
        _keys("### Targets from outlines", OutlineTarget),
        _keys("## Linkage", Linkage),
        _keys("## Initial", Initial),
        _keys("## Learning", Learning),
        _keys("## Motion", mc.Motion),
        _keys("### Motions from logs", LoggedMotion),
        _keys("### Motions from tables of shapes", ShapesFile),
        _keys("## Drive", mc.Drive),
        "## Bundled tasks",
        table(("name", "what it shows"), [(f"`{name}`", _opening_comment(name)) for name in bundled_tasks()]),
    )


def ground_page() -> str:
    """What `--terrain` takes."""
    return join(
        "# Ground",
        details(as_ground),
        _keys("## Every stretch", Stretch),
        *(_keys(f"## {name}", kind, without=Stretch.model_fields) for name, kind in PRESETS.items()),
        _keys("## Files", GroundFile),
    )


def files_page() -> str:
    """Each kind of file, as the function that reads or writes it describes it."""
    sources = {
        "Chains": [mc.save_chain],
        "Trajectories": [mc.save_trajectory],
        "Tables": [read_table],
        "Outlines": [mc.read_outline],
        "Logs": [mc.read_angle_log],
        "Signals": [mc.load_signal],
        "Stiffness tables": [mc.export_stiffness, mc.import_stiffness],
    }
    return join(
        "# Other files",
        details(files),
        *(join(f"## {title}", *map(prose, functions)) for title, functions in sources.items()),
        _keys("## Sweep files", mc.Sweep),
        "### What can be varied",
        details(names),
        "## Sweep tables",
        prose(mc.SweepTable),
    )
