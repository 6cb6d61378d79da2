"""Writes the models in this folder, with `morphchain export`. Run `make models` after changing a task."""

import sys
import tempfile
from pathlib import Path

from morphchain import Chain, learn, save_chain
from morphchain.cli import export

TASKS = ("walker", "crawler", "gripper")
SUFFIXES = (".urdf", ".xml", ".csv")


def chains() -> dict[str, Chain]:
    """The bundled tasks as they are learned, and the ring of the manual, by name."""
    return {name: learn(name).chain for name in TASKS} | {"ring": Chain.uniform(12, k_a=0.1, closed=True)}


def build(folder: Path) -> None:
    """Write each chain in each format into `folder`."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, chain in chains().items():
            source = Path(scratch) / f"{name}.json"
            save_chain(chain, source)
            for suffix in SUFFIXES:
                export.command(source, folder / f"{name}{suffix}")


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
