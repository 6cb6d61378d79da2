import errno
import os
import subprocess
import sys
from unittest import mock

import numba
import pytest

from morphchain.compiled import kernel

KERNEL = """
import springs
from morphchain.compiled import kernel
from springs import BY_NAME

@kernel
def total():
    return BY_NAME + springs.BY_MODULE
"""


def run(folder, code):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout


def test_a_constant_changed_in_another_file_gives_fresh_code(tmp_path):
    (tmp_path / "physics.py").write_text(KERNEL)
    code = "from physics import total; print(total(), len(total.stats.cache_hits))"
    answers = []
    for by_name, by_module in [(1, 10), (2, 10), (2, 20), (2, 20)]:
        (tmp_path / "springs.py").write_text(f"BY_NAME = {by_name}\nBY_MODULE = {by_module}\n")
        answers.append(run(tmp_path, code).split())
    assert answers == [["11", "0"], ["12", "0"], ["22", "0"], ["22", "1"]]


def test_kernels_run_where_no_cache_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "physics.py").write_text(KERNEL)
    (tmp_path / "springs.py").write_text("BY_NAME = 1\nBY_MODULE = 2\n")
    # Files where the folders should be stop even a user who may write anywhere.
    (tmp_path / "__pycache__").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for name in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert run(tmp_path, "from physics import total; print(total())") == "3\n"


def doubling(folder, monkeypatch):
    """A fresh kernel, as a new process would have it, with its cache in `folder`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder))

    def double(value):
        return value + value

    return kernel(double)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[:200], lambda old: old[:2000] + bytes([old[2000] ^ 1]) + old[2001:]],
    ids=["emptied", "cut short", "one bit flipped"],
)
def test_a_damaged_cache_file_is_compiled_again_and_replaced(damage, tmp_path, monkeypatch):
    doubling(tmp_path, monkeypatch)(1)
    [path] = tmp_path.rglob("*.kernel")
    path.write_bytes(damage(path.read_bytes()))
    for hits in (0, 1):
        double = doubling(tmp_path, monkeypatch)
        assert (double(4), len(double.stats.cache_hits)) == (8, hits)


def test_the_code_of_another_signature_is_never_run(tmp_path, monkeypatch):
    first, second = doubling(tmp_path, monkeypatch), doubling(tmp_path, monkeypatch)
    first(1)
    [of_integers] = tmp_path.rglob("*.kernel")
    second(0.5)
    [of_floats] = set(tmp_path.rglob("*.kernel")) - {of_integers}
    of_floats.write_bytes(of_integers.read_bytes())
    assert doubling(tmp_path, monkeypatch)(0.75) == 1.5


def test_a_full_disk_loses_only_the_cache(tmp_path, monkeypatch):
    double = doubling(tmp_path, monkeypatch)
    with mock.patch("os.replace", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        assert double(4) == 8
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_with_the_compiler_switched_off_a_simulation_says_why_it_cannot_run():
    command = [sys.executable, "-m", "morphchain", "walk", "--backend", "planar"]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert "NUMBA_DISABLE_JIT" in line
