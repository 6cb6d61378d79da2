import os
import subprocess
import sys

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
