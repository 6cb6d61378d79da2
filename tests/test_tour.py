"""The tour itself runs in `make tour`. These keep it complete."""

import runpy
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from morphchain.cli.app import COMMANDS

CI = Path(__file__).parents[1] / ".ci"
STEPS = runpy.run_path(str(CI / "tour.py"))["STEPS"]
INSTALLS = runpy.run_path(str(CI / "installs.py"))
PROJECT = INSTALLS["read_project"]()


def test_the_tour_runs_every_command():
    toured = {line.split()[0] for lines in STEPS.values() for line in lines}
    assert toured == set(COMMANDS), "give each command a line in STEPS, in .ci/tour.py"


def test_the_tour_uses_every_extra():
    assert set(STEPS) == {"core", *INSTALLS["toured_extras"](PROJECT)}


def test_every_dependency_has_a_lower_bound_to_test():
    for text in INSTALLS["lowest_requirements"](PROJECT):
        assert "==" in {bound.operator for bound in Requirement(text).specifier}, text


@pytest.mark.parametrize(
    ("system", "machine", "python", "expected"),
    [
        ("linux", "x86_64", "3.11", "pybullet"),
        ("linux", "x86_64", "3.12", "pybullet-arm64"),
        ("linux", "aarch64", "3.11", "pybullet-arm64"),
        ("darwin", "x86_64", "3.11", "pybullet-arm64"),
        ("darwin", "arm64", "3.13", "pybullet-arm64"),
        ("win32", "AMD64", "3.11", "pybullet-arm64"),
    ],
)
def test_each_platform_gets_exactly_one_pybullet(system, machine, python, expected):
    where = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    bullets = [Requirement(text) for text in PROJECT["dependencies"] if text.startswith("pybullet")]
    assert [bullet.name for bullet in bullets if bullet.marker.evaluate(where)] == [expected]


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_wheels_for_it(machine, allowed):
    where = {"sys_platform": "darwin", "platform_machine": machine}
    numbas = [Requirement(text) for text in PROJECT["dependencies"] if text.startswith("numba")]
    bounds = [numba.specifier for numba in numbas if not numba.marker or numba.marker.evaluate(where)]
    assert all("0.62.1" in bound for bound in bounds)
    assert all("0.63" in bound for bound in bounds) == allowed
