"""Chains on disk, as JSON."""

import json
from typing import Any, Protocol, runtime_checkable

import numpy as np

from morphchain.common.arguments import checked
from morphchain.errors import InputError
from morphchain.files.output import write_text
from morphchain.files.schema import Count, Number, Settings, naming
from morphchain.files.text import PathLike, read_text
from morphchain.models.chain import STIFFNESSES, Chain, History
from morphchain.models.drive import Drive
from morphchain.models.task import Task

FORMAT_VERSION = 2
"""Version 2 adds rings, motions and drives of several units. A chain with none is written as version 1."""


class _Document(Settings):
    format_version: Count
    k_e: Number
    k_o: list[Number]
    k_p: list[Number]
    k_a: list[Number]
    k_pp: list[Number]
    k_aa: list[Number]
    task: Task | None = None
    history: History | None = None
    drive: Drive | None = None
    closed: bool = False


def check_version(version: object, newest: int) -> None:
    """Raise unless this release reads files of `version`."""
    if not isinstance(version, int) or isinstance(version, bool) or version < 1:
        raise InputError("format_version: is missing or damaged; give a file that morphchain wrote")
    if version > newest:
        raise InputError(
            f"format_version: {version} is newer than this morphchain, which reads up to {newest}; upgrade it"
        )


def chain_to_dict(chain: Chain) -> dict[str, Any]:
    """The content of a chain file."""
    document: dict[str, Any] = {"format_version": 1, "k_e": chain.k_e}
    if any(owner and owner.drive and owner.drive.several for owner in (chain, chain.task)):
        document["format_version"] = 2
    if chain.task and chain.task.motion:
        document["format_version"] = 2
    if chain.closed:
        document |= {"format_version": 2, "closed": True}
    document |= {name: getattr(chain, name).tolist() for name in STIFFNESSES}
    document["task"] = None
    if chain.task:
        document["task"] = chain.task.model_dump(mode="json", exclude_none=True)
        document["task"]["hardware"] = chain.task.hardware.given()
    document["history"] = chain.history.model_dump(mode="json") if chain.history else None
    if chain.drive:
        document["drive"] = chain.drive.model_dump(mode="json", exclude_none=True)
    return document


def chain_from_dict(values: object) -> Chain:
    """The inverse of `chain_to_dict`."""
    if not isinstance(values, dict):
        raise InputError("is not a chain file; give the JSON that 'morphchain learn' wrote")
    check_version(values.get("format_version"), FORMAT_VERSION)
    document = _Document(**values)
    lists: dict[str, Any] = {name: np.array(getattr(document, name)) for name in STIFFNESSES}
    rest = {name: getattr(document, name) for name in ("task", "history", "drive", "closed")}
    return Chain(document.k_e, **lists, **rest)


@runtime_checkable
class Result(Protocol):
    """The outcome of learning, which stands for its chain."""

    @property
    def chain(self) -> Chain: ...

    @property
    def success(self) -> bool: ...


@checked
def save_chain(chain: Chain | Result, path: PathLike) -> None:
    """Write a chain file: JSON, with one top-level key a line.

    - `format_version` is 2 for a ring, a motion or a drive of several units, and otherwise 1.
    - `k_e` is the skeleton that the chain was trained for. Like the other stiffnesses it is in N·m/rad.
    - `k_o` has N values. `k_p` and `k_a` have N−1, of which entry i couples units i and i+1. `k_pp` and
      `k_aa` have N−2, for units i and i+2. A ring is `closed`, and has N of each.
    - `task` is the task, with angles in radians, or null.
    - `history` has `epochs` and the `mse` after each, or is null. It holds the first 1,000 epochs, and at
      most 1,001 later ones.
    - `drive` is the drive that `walk` replays, if there is one.

    Args:
        chain: A chain, or the result of learning one.
        path: The JSON file.
    """
    chain = chain if isinstance(chain, Chain) else chain.chain
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False, allow_nan=False)}"
        for key, value in chain_to_dict(chain).items()
    )
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


@checked
def load_chain(path: PathLike) -> Chain:
    """Read a chain.

    Args:
        path: A JSON file that `save_chain` or `morphchain learn` wrote.

    Returns:
        The chain, with its task, history and drive.
    """
    text = read_text(path)
    with naming(path):
        try:
            values = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"is damaged or not a chain file ({error}); write one with 'morphchain learn TASK -o FILE'"
            ) from None
        return chain_from_dict(values)
