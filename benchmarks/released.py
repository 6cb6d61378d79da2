"""An older release, as a baseline to measure against in the same run."""

import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from llvmlite import binding as llvm

COMMIT = "97ec62e"
CHECKOUT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Cost:
    """What a process took in s, with all that it started, and what it printed."""

    wall: float
    cpu: float
    output: str


@contextmanager
def released(commit: str = COMMIT) -> Iterator[Path]:
    """A temporary folder that holds the package as `commit` had it."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "package.tar")
        if subprocess.run(["git", "archive", "-o", archive, commit, "morphchain"], cwd=CHECKOUT).returncode:
            raise SystemExit(f"this benchmark needs commit {commit}; run it in a full clone")
        with tarfile.open(archive) as package:
            package.extractall(folder, filter="data")
        yield Path(folder)


def processor() -> str:
    """The processor's type and the width of its SIMD registers, on which the speed of a batch depends."""
    features = llvm.get_host_cpu_features()
    bits = 512 if features.get("avx512f") else 256 if features.get("avx") else 128
    return f"processor: {llvm.get_host_cpu_name()}, with vectors of {bits} bits"


def cpu_seconds() -> float:
    """The CPU time of this process and of its finished children."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def run_python(tree: Path, folder: Path, *arguments: str) -> Cost:
    """Run `python *arguments` in `folder`, with the package in `tree`: `CHECKOUT`, or that of `released`."""
    wall = time.perf_counter()
    cpu = cpu_seconds()
    environment = os.environ | {"PYTHONPATH": str(tree)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"python {' '.join(arguments)} failed in {tree}:\n{done.stderr}")
    return Cost(time.perf_counter() - wall, cpu_seconds() - cpu, done.stdout)
