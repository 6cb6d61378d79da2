"""Trajectories on disk: `.npz` to read back, `.csv` for other programs."""

import json
import zipfile
import zlib
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
from pydantic import Field

from morphchain.common.arguments import check_argument, checked
from morphchain.engine.changes import Change, check_same_geometry
from morphchain.engine.recording import MAX_RECORDED
from morphchain.engine.scene import Puck, Scene, changed_scene
from morphchain.engine.state import LEDGER
from morphchain.engine.trajectory import Chapter, Trajectory, has_forces
from morphchain.errors import InputError
from morphchain.files.output import atomic_path, check_output
from morphchain.files.schema import Count, Number, Settings, naming
from morphchain.files.tables import write_table
from morphchain.files.text import PathLike
from morphchain.models.chain_file import chain_from_dict, chain_needs_version_4, chain_to_dict, check_version
from morphchain.models.hardware import Hardware, all_values, needs_version_4
from morphchain.models.target import check_unit
from morphchain.models.terrain import Terrain

FORMAT_VERSION = 4
"""The newest version. A run is written in the oldest from 2 on that can hold it, for older releases."""
SUFFIXES = (".npz", ".csv")


@runtime_checkable
class HasTrajectory(Protocol):
    """The result of an experiment such as `walk`, which stands for its run."""

    @property
    def trajectory(self) -> Trajectory: ...


TrajectoryLike = Trajectory | HasTrajectory | PathLike

_MAX_UNPACKED = 150 * MAX_RECORDED  # bytes
_ADVICE = "give a .npz file that --trajectory wrote"


class _StoredChange(Settings):
    time: Number
    energy: Number = 0.0
    chain: dict[str, Any] = Field(default_factory=dict)
    hardware: dict[str, Any] = Field(default_factory=dict)
    """These two hold only the keys that differ from before the change. Null takes a key out of the chain."""


class _Settings(Settings):
    chain: dict[str, Any]
    hardware: Hardware
    wall: bool
    angles: list[Number]
    heading: Number
    puck: Puck | None
    seed: Count
    backend: str
    chapters: tuple[Chapter, ...]
    experiment: dict[str, Any]
    # Version 1 has none of the rest.
    terrain: Terrain | None = None
    clamped: bool = False
    position: tuple[Number, Number] | None = None
    rates: list[Number] | Number = 0.0
    turn_rate: Number = 0.0
    velocity: tuple[Number, Number] = (0.0, 0.0)
    # Version 3 adds this.
    changes: tuple[_StoredChange, ...] = ()


_OF_SCENE = [field.name for field in fields(Scene) if field.name != "chain"]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _differences(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    return {key: after.get(key) for key in before | after if after.get(key) != before.get(key)}


def _stored_changes(run: Trajectory) -> list[_StoredChange]:
    in_force: list[Scene | Change] = [run.scene, *run.changes]
    documents = [
        (chain_to_dict(replace(each.chain, history=None)), all_values(each.hardware)) for each in in_force
    ]
    return [
        _StoredChange(
            time=change.time,
            energy=change.energy,
            chain=_differences(before[0], after[0]),
            hardware=_differences(before[1], after[1]),
        )
        for change, before, after in zip(run.changes, documents, documents[1:], strict=False)
    ]


def _read_changes(settings: _Settings, start: Scene) -> tuple[Change, ...]:
    changes: list[Change] = []
    document = settings.chain
    scene = start
    for index, stored in enumerate(settings.changes):
        with naming(f"changes[{index}]"):
            if stored.time < (changes[-1].time if changes else 0):
                raise InputError(f"time: is {stored.time:g} s, which is out of order; {_ADVICE}")
            document = {key: value for key, value in (document | stored.chain).items() if value is not None}
            chain = chain_from_dict(document) if stored.chain else scene.chain
            hardware = (
                Hardware(**all_values(scene.hardware) | stored.hardware)
                if stored.hardware
                else scene.hardware
            )
            check_same_geometry(start, chain, hardware)
            scene = changed_scene(start, chain, hardware)
            changes.append(Change(stored.time, scene.chain, scene.hardware, stored.energy))
    return tuple(changes)


def _settings(run: Trajectory) -> str:
    scene = run.scene
    settings = _Settings(
        chain=chain_to_dict(replace(scene.chain, history=None)),
        **{name: _plain(getattr(scene, name)) for name in _OF_SCENE}
        | {"angles": scene.start_angles.tolist()},
        **{name: getattr(run, name) for name in ("backend", "chapters", "experiment")},
        changes=_stored_changes(run) if run.changes else (),
    )
    return settings.model_dump_json(exclude=None if run.changes else {"changes"})


def _oldest_version(run: Trajectory) -> int:
    in_force: list[Scene | Change] = [run.scene, *run.changes]
    if any(needs_version_4(each.hardware) or chain_needs_version_4(each.chain) for each in in_force):
        return 4
    return 3 if run.changes or has_forces(run) else 2


def _save_table(run: Trajectory, path: PathLike) -> None:
    table = run.table()
    write_table(path, list(table), (row.tolist() for row in np.column_stack(list(table.values()))))


@checked
def save_trajectory(run: TrajectoryLike, path: PathLike) -> None:
    """Write a trajectory, as `.npz` to read back or as `.csv` for other programs.

    A run has a sample every 0.02 s, or every hundredth of a faster drive's cycle, and up to 20 million
    samples × pucks. A `.npz` file holds the arrays of `Trajectory` under their names, with time as their
    first axis. The `ledger` has the work by motors, drive and held hinges, and the losses to damping,
    friction and impacts.

    Its `format_version` is 2, unless the run has applied forces or changes in mid-run, which need version 3.
    Version 4 is for a chain of that version, and for unequal units, failures and imperfect links.
    Only a run with forces has the arrays `forces` and `force_work`. Version 1 lacks `object_spin`,
    `drive_torques`, `wall_impulses` and `ledger` too, and opens with all six as None.

    Its `settings` are JSON text: the `Scene`'s arguments with any terrain, `backend`, `chapters` and
    `experiment`. They reproduce the run, except that a Python callable is not stored. `validate` stores its
    targets one after another, a chapter each. Each of the `changes` has its `time` and `energy`, and the keys
    of the `chain` and the `hardware` that it changed.

    A `.csv` file has the columns of `Trajectory.table`: `time`, `angle_1`…, `torque_1`…, `x_0`, `y_0`…
    (puck i carries unit i), `object_x`, `object_y`, `rate_1`…, `drive_torque_1`…, at a wall or among posts
    `wall_force_x_0`, `wall_force_y_0`…, and the energy budget from `energy_motors` to `energy_residual`.
    `render` needs the `.npz`.

    Args:
        run: The trajectory, a `.npz` file of one, or a result that has one, such as that of `walk`.
        path: A `.npz` file to read back, or a `.csv` file of the time, angles, motor torques and positions.
    """
    check_output(path, SUFFIXES)
    run = as_trajectory(run)
    if Path(path).suffix.lower() == ".csv":
        _save_table(run, path)
        return
    arrays = {name: array for name, array in run.arrays().items() if array is not None}
    if not has_forces(run):
        arrays = {name: array for name, array in arrays.items() if name not in ("forces", "force_work")}
    version = _oldest_version(run)
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, format_version=version, settings=_settings(run), **arrays)


def _read_arrays(path: PathLike) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= _MAX_UNPACKED:
            with np.load(path, allow_pickle=False) as file:
                return {name: np.asarray(array) for name, array in file.items()}
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except (OSError, ValueError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"is damaged or not a trajectory; {_ADVICE}") from None
    raise InputError(f"unpacks to more than the limit of {_MAX_UNPACKED / 1e9:g} GB; record a shorter run")


def _checked_states(arrays: dict[str, Any], scene: Scene) -> dict[str, Any]:
    units = scene.chain.units
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("time", "motor_work", "drive_work"), ())
    shapes |= dict.fromkeys(("angles", "rates", "torques"), (units,))
    shapes |= dict.fromkeys(("positions", "velocities"), (scene.chain.pucks, 2))
    shapes |= dict.fromkeys(("object", "object_velocity") if scene.puck else (), (2,))
    if "ledger" in arrays:  # version 1 has none of these
        shapes |= {"drive_torques": (units,), "wall_impulses": shapes["positions"], "ledger": (len(LEDGER),)}
        shapes |= {"object_spin": ()} if scene.puck else {}
    states: dict[str, Any] = {"object": None, "object_velocity": None}
    samples = np.size(arrays.get("time", ()))
    of_forces = {"forces": shapes["positions"], "force_work": ()}
    if of_forces.keys() & arrays.keys():
        shapes |= of_forces
    elif "ledger" in arrays:
        states |= {name: np.zeros((samples, *shape)) for name, shape in of_forces.items()}
    for name, shape in shapes.items():
        array = arrays.get(name)
        if array is None or array.shape != (samples, *shape) or array.dtype.kind not in "fiu":
            raise InputError(f"{name}: should be numbers of shape {(samples, *shape)}; {_ADVICE}")
        if not np.isfinite(array).all():
            raise InputError(f"{name}: holds NaN or infinity; {_ADVICE}")
        states[name] = array.astype(float)
    if samples < 2 or (np.diff(states["time"]) <= 0).any():
        raise InputError(f"time: should rise, over two samples or more; {_ADVICE}")
    return states


@checked
def load_trajectory(path: PathLike) -> Trajectory:
    """Read a trajectory. Nothing in it is unpickled.

    Args:
        path: A `.npz` file that `save_trajectory` or `--trajectory` wrote.

    Returns:
        The run, with its scene.
    """
    with naming(path):
        arrays = _read_arrays(path)
        check_version(np.asarray(arrays.get("format_version")).tolist(), FORMAT_VERSION)
        try:
            values = dict(json.loads(str(arrays["settings"])))
        except (KeyError, TypeError, ValueError, RecursionError):
            raise InputError(f"settings: are missing or damaged; {_ADVICE}") from None
        with naming("settings"):
            settings = _Settings(**values)
            start = {name: getattr(settings, name) for name in _OF_SCENE}
            start["hardware"] = Hardware(**all_values(settings.hardware))  # what was left out was not in use
            scene = Scene(chain_from_dict(settings.chain), **start)
            for chapter in settings.chapters:
                for unit in chapter.held + chapter.driven:
                    check_unit(unit, scene.chain.units, "chapters")
            changes = _read_changes(settings, scene)
        return Trajectory(
            **_checked_states(arrays, scene),
            scene=scene,
            backend=settings.backend,
            chapters=settings.chapters,
            experiment=settings.experiment,
            changes=changes,
        )


def as_trajectory(source: TrajectoryLike, name: str = "run") -> Trajectory:
    """A trajectory, taken from a result or read from its file if need be."""
    check_argument(name, source, TrajectoryLike)
    if isinstance(source, HasTrajectory):
        source = check_argument(f"{name}.trajectory", source.trajectory, Trajectory)
    return source if isinstance(source, Trajectory) else load_trajectory(source)
