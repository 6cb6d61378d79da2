"""Build the wheel, install it as users would, and take the tour in each install.

Usage: python installs.py [newest] [3.12] [lowest]; by default all three.
"""

import os
import platform
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# `rl` serves one example and brings several GB of PyTorch; `dev` and `docs` are not for users;
# `optimize` is empty.
UNTOURED_EXTRAS = ("rl", "dev", "docs", "optimize")


def read_project():
    return tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def toured_extras(project):
    return [extra for extra in project["optional-dependencies"] if extra not in UNTOURED_EXTRAS]


def lowest_requirements(project):
    """The core and the toured extras, each pinned at its lower bound."""
    requirements = list(project["dependencies"])
    for extra in toured_extras(project):
        requirements += project["optional-dependencies"][extra]
    pinned = []
    for requirement in requirements:
        versions, semicolon, marker = requirement.partition(";")
        pinned.append(versions.replace(">=", "==") + semicolon + marker)
    return pinned


def find_python(version):
    """An interpreter of `version` that can make an environment, from PATH or pyenv; or None."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for python in (f"python{version}", *sorted(pyenv.glob(f"versions/{version}.*/bin/python"))):
        try:
            # Being on PATH is not enough: pyenv's shims fail unless their version is selected.
            subprocess.run([python, "-c", "import ensurepip"], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            continue
        return python
    return None


def tour(folder, python, pip_arguments, extras, encoding):
    """Install into a fresh environment in `folder`, and take the tour on a console of `encoding`."""
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    environment.pop("PYTHONPATH", None)
    environment.pop("DISPLAY", None)  # or check_env would open windows

    def call(*command):
        subprocess.run(command, cwd=folder, env=environment, check=True)

    call(python, "-m", "venv", "venv")
    installed = folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    call(installed, "-m", "pip", "install", "--quiet", "--no-compile", *pip_arguments)
    call(installed, "-m", "pip", "freeze")
    call(installed, ROOT / ".ci" / "tour.py", *extras)


def check_install(name, wheel):
    """Returns "passed", "FAILED", or why it was skipped."""
    project = read_project()
    version = {"3.12": "3.12", "lowest": project["requires-python"].removeprefix(">=")}.get(name)
    python = find_python(version) if version else sys.executable
    if python is None:
        return f"skipped, as this machine has no Python {version}"
    # Refusing source packages proves that no compiler is needed. On Linux, PyBullet's wheels are x86-64's.
    has_wheels = sys.platform != "linux" or platform.machine() == "x86_64"
    arguments = ["--only-binary", ":all:", wheel] if has_wheels else [wheel]
    with tempfile.TemporaryDirectory() as folder:
        try:
            if name == "lowest":
                arguments = [wheel, *lowest_requirements(project)]
                tour(Path(folder), python, arguments, toured_extras(project), "ascii")
            else:
                tour(Path(folder), python, arguments, [], "cp1252" if name == "3.12" else "utf-8")
        except subprocess.CalledProcessError:
            return "FAILED"
    return "passed"


def main(names):
    known = ["newest", "3.12", "lowest"]
    if not set(names) <= set(known):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT]
        subprocess.run(build, check=True)
        (wheel,) = Path(folder).glob("*.whl")
        outcomes = {name: check_install(name, wheel) for name in names or known}
    for name, outcome in outcomes.items():
        print(f"Tour of the {name} install: {outcome}")
    sys.exit("FAILED" in outcomes.values())


if __name__ == "__main__":
    main(sys.argv[1:])
