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
from morphchain.models.hardware import Hardware, in_use, needs_version_4
from morphchain.models.linkage import Linkage, LinkageField
from morphchain.models.task import Task

FORMAT_VERSION = 4
"""The newest version. A chain is written in the oldest one that can hold it, so older releases read it."""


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
    torque_limit: Number | None = None
    made_for: Hardware | None = None
    linkage: LinkageField = None


def check_version(version: object, newest: int) -> None:
    """Raise unless this release reads files of `version`."""
    if not isinstance(version, int) or isinstance(version, bool) or version < 1:
        raise InputError("format_version: is missing or damaged; give a file that morphchain wrote")
    if version > newest:
        raise InputError(
            f"format_version: {version} is newer than this morphchain, which reads up to {newest}; upgrade it"
        )


def _task_to_dict(task: Task) -> dict[str, Any]:
    values = task.model_dump(mode="json", exclude_none=True)
    values["hardware"] = in_use(task.hardware.given())
    return values


def chain_needs_version_4(chain: Chain) -> bool:
    """Whether releases that read up to version 3 could not hold this chain."""
    task = chain.task
    if chain.linkage or (chain.made_for is not None and needs_version_4(chain.made_for)):
        return True
    return task is not None and (needs_version_4(task.hardware) or (task.closed and bool(task.targets)))


def _oldest_version(chain: Chain, document: dict[str, Any]) -> int:
    """The oldest format version that has everything in this chain's `document`."""
    if chain_needs_version_4(chain):
        return 4
    has_nudge = chain.task and "nudge" in document["task"]["learning"]
    has_own_rule = chain.history and chain.history.rule
    if has_nudge or has_own_rule or document.keys() & {"torque_limit", "made_for"}:
        return 3
    drives_several = any(owner and owner.drive and owner.drive.several for owner in (chain, chain.task))
    return 2 if drives_several or chain.closed or (chain.task and chain.task.motion) else 1


def chain_to_dict(chain: Chain) -> dict[str, Any]:
    """The content of a chain file."""
    document: dict[str, Any] = {"k_e": chain.k_e}
    if chain.closed:
        document["closed"] = True
    if isinstance(linkage := chain.linkage, Linkage):
        document["linkage"] = linkage.model_dump(mode="json", exclude_none=True)
    elif linkage:
        document["linkage"] = linkage
    document |= {name: getattr(chain, name).tolist() for name in STIFFNESSES}
    if chain.torque_limit is not None:
        document["torque_limit"] = chain.torque_limit
    if chain.made_for is not None:
        document["made_for"] = in_use(chain.made_for.given())
    document["task"] = _task_to_dict(chain.task) if chain.task else None
    document["history"] = None
    if chain.history:
        unused = set() if chain.history.rule else {"rule"}
        document["history"] = chain.history.model_dump(mode="json", exclude=unused)
    if chain.drive:
        document["drive"] = chain.drive.model_dump(mode="json", exclude_none=True)
    return {"format_version": _oldest_version(chain, document)} | document


def chain_from_dict(values: object) -> Chain:
    """The inverse of `chain_to_dict`."""
    if not isinstance(values, dict):
        raise InputError("is not a chain file; give the JSON that 'morphchain learn' wrote")
    check_version(values.get("format_version"), FORMAT_VERSION)
    document = _Document(**values)
    lists: dict[str, Any] = {name: np.array(getattr(document, name)) for name in STIFFNESSES}
    others = ("task", "history", "drive", "closed", "torque_limit", "made_for", "linkage")
    rest = {name: getattr(document, name) for name in others}
    return Chain(document.k_e, **lists, **rest)


@runtime_checkable
class LearnedResult(Protocol):
    """The outcome of learning, which stands for its chain."""

    @property
    def chain(self) -> Chain: ...

    @property
    def success(self) -> bool: ...


@checked
def save_chain(chain: Chain | LearnedResult, path: PathLike) -> None:
    """Write a chain file: JSON, with one top-level key a line.

    - `format_version` is the oldest that can hold the chain. Version 2 adds rings, motions and drives of
      several units. Version 3 adds `torque_limit`, `made_for`, a `nudge` and the name of a user's rule.
      Version 4 adds a `linkage`, targets for a ring, and hardware with unequal units, failures or imperfect
      links.
    - `k_e` is the skeleton that the chain was trained for. Like the other stiffnesses it is in N·m/rad.
    - `k_o` has N values. `k_p` and `k_a` have N−1, of which entry i couples units i and i+1. `k_pp` and
      `k_aa` have N−2, for units i and i+2. A ring is `closed`, and has N of each. A `linkage`
      has one for each pair of units, in the order that `Chain` describes.
    - `task` is the task, with angles in radians, or null.
    - `history` has `epochs` and the `mse` after each, or is null. It holds the first 1,000 epochs, and at
      most 1,001 later ones.
    - `drive` is the drive that `walk` replays, if there is one.
    - `torque_limit` is the firmware's cap on each motor's torque in N·m, if there is one.
    - `made_for` is the hardware of a chain that has no task, unless that is the default.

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
