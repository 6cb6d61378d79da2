"""Trajectories on disk: `.npz` to read back, `.csv` for other programs."""

import json
import zipfile
import zlib
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from morphchain.common.arguments import check_argument, checked
from morphchain.engine.recording import MAX_RECORDED
from morphchain.engine.scene import Puck, Scene
from morphchain.engine.state import LEDGER
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.errors import InputError
from morphchain.files.output import atomic_path, check_output
from morphchain.files.schema import Count, Number, Settings, naming
from morphchain.files.tables import write_table
from morphchain.files.text import PathLike
from morphchain.models.chain_file import chain_from_dict, chain_to_dict, check_version
from morphchain.models.hardware import Hardware
from morphchain.models.target import check_unit
from morphchain.models.terrain import Terrain

FORMAT_VERSION = 2
SUFFIXES = (".npz", ".csv")

TrajectoryLike = Trajectory | PathLike

_MAX_UNPACKED = 150 * MAX_RECORDED  # bytes
_ADVICE = "give a .npz file that --trajectory wrote"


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


_OF_SCENE = [field.name for field in fields(Scene) if field.name != "chain"]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _settings(run: Trajectory) -> str:
    scene = run.scene
    settings = _Settings(
        chain=chain_to_dict(replace(scene.chain, history=None)),
        **{name: _plain(getattr(scene, name)) for name in _OF_SCENE}
        | {"angles": scene.start_angles.tolist()},
        **{name: getattr(run, name) for name in ("backend", "chapters", "experiment")},
    )
    return settings.model_dump_json()


def _save_table(run: Trajectory, path: PathLike) -> None:
    table = run.table()
    write_table(path, list(table), (row.tolist() for row in np.column_stack(list(table.values()))))


@checked
def save_trajectory(run: TrajectoryLike, path: PathLike) -> None:
    """Write a trajectory, as `.npz` to read back or as `.csv` for other programs.

    A run has a moment each 0.02 s, or each hundredth of a faster drive's cycle, and up to 20 million
    moments × pucks. A `.npz` file holds the arrays of `Trajectory` under their names, with time as their
    first axis, and a `format_version` of 2. Version 1 lacks `object_spin`, `drive_torques`, `wall_impulses`
    and `ledger`, and opens with those as None. The `ledger` has the work by motors, drive and screws, and
    the losses to damping, friction and impacts.

    Its `settings` are JSON text: the `Scene`'s arguments with any terrain, `backend`, `chapters` and
    `experiment`. They reproduce the run, except that a Python callable is not stored. `validate` stores its
    targets one after another, a chapter each.

    A `.csv` file has the columns of `Trajectory.table`: `time`, `angle_1`…, `torque_1`…, `x_0`, `y_0`…
    (puck i carries unit i), `object_x`, `object_y`, `rate_1`…, `drive_torque_1`…, at a wall or among posts
    `wall_force_x_0`, `wall_force_y_0`…, and the energy budget from `energy_motors` to `energy_residual`.
    `render` needs the `.npz`.

    Args:
        run: The trajectory, or a `.npz` file of one.
        path: A `.npz` file to read back, or a `.csv` file of the time, angles, motor torques and positions.
    """
    check_output(path, SUFFIXES)
    run = as_trajectory(run)
    if Path(path).suffix.lower() == ".csv":
        _save_table(run, path)
        return
    arrays = {name: array for name, array in run.arrays().items() if array is not None}
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, format_version=FORMAT_VERSION, settings=_settings(run), **arrays)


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
    moments = np.size(arrays.get("time", ()))
    for name, shape in shapes.items():
        array = arrays.get(name)
        if array is None or array.shape != (moments, *shape) or array.dtype.kind not in "fiu":
            raise InputError(f"{name}: should be numbers of shape {(moments, *shape)}; {_ADVICE}")
        if not np.isfinite(array).all():
            raise InputError(f"{name}: holds NaN or infinity; {_ADVICE}")
        states[name] = array.astype(float)
    if moments < 2 or (np.diff(states["time"]) <= 0).any():
        raise InputError(f"time: should rise, over two moments or more; {_ADVICE}")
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
            scene = Scene(chain_from_dict(settings.chain), **start)
            for chapter in settings.chapters:
                for unit in chapter.held + chapter.driven:
                    check_unit(unit, scene.chain.units, "chapters")
        return Trajectory(
            **_checked_states(arrays, scene),
            scene=scene,
            backend=settings.backend,
            chapters=settings.chapters,
            experiment=settings.experiment,
        )


def as_trajectory(source: TrajectoryLike, name: str = "run") -> Trajectory:
    """A trajectory, read from its file if need be."""
    check_argument(name, source, TrajectoryLike)
    return source if isinstance(source, Trajectory) else load_trajectory(source)
