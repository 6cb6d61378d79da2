"""What each release offered keeps working, and the files that it wrote open whole.

`record.py` wrote each release's folder from that commit. Additions pass; never edit a record to pass.
"""

import csv
import json
import runpy
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import morphchain as mc
from morphchain.locomotion.search import optimization

HERE = Path(__file__).parent
RELEASES = ("9d353bd", "4e562bb", "97ec62e")
SURFACE = runpy.run_path(str(HERE / "surface.py"))
STIFFNESSES = ("k_o", "k_p", "k_a", "k_pp", "k_aa")


each_release = pytest.mark.parametrize("release", RELEASES)


def each_stored(*patterns):
    """Run a test on every file of every release that matches."""
    paths = sorted(path for pattern in patterns for path in HERE.glob(f"*/files/{pattern}"))
    assert paths, patterns
    paths = [path for path in paths if not path.name.endswith(".sweep.json")]
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parts[-3]}-{path.name}")


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def positional(arguments):
    return [name for name, text in arguments.items() if text.startswith("positional")]


def broken_arguments(old, new, *, flags=False):
    """Yield each way in which a call that suited the arguments `old` would not suit `new`."""
    if positional(new)[: len(positional(old))] != positional(old):
        yield f"the order was {positional(old)}, and is {positional(new)}"
    for name in new.keys() - old.keys():
        if new[name].endswith(" required"):
            yield f"the new {name} is required"
    for name in old.keys() - new.keys():
        yield f"{name} is gone"
    for name in old.keys() & new.keys():
        old_kind, old_default = old[name].split(" ", 1)
        kind, default = new[name].split(" ", 1)
        # A flag's default may become None, which is how a command tells that it was not given.
        same_default = old_default in (default, "required") or (flags and default == "None")
        if kind not in (old_kind, "positional_or_keyword") or not same_default:
            yield f"{name} was '{old[name]}', and is '{new[name]}'"


def assert_holds(now, stored, path=""):
    """Every value in the JSON `stored` is found under the same key or attribute of `now`."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            if key != "format_version":
                part = (
                    {str(k): v for k, v in now.items()}[key] if hasattr(now, "items") else getattr(now, key)
                )
                assert_holds(part, value, f"{path}.{key}")
    elif isinstance(stored, list):
        for part, value in zip(now, stored, strict=True):
            assert_holds(part, value, path)
    else:
        assert now == stored, path


@each_release
def test_names_arguments_fields_flags_and_environments_are_kept(release):
    released = read_json(HERE / release / "surface.json")
    now = SURFACE["describe"]([path for path in released if path.isidentifier()])
    faults = [f"{path}: is gone" for path in released if path not in now]
    for path in released.keys() & now.keys():
        changes = broken_arguments(released[path], now[path], flags=path.startswith("$"))
        faults += [f"{path}: {change}" for change in changes]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, c=2, d=3: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
        (lambda a, b=1: 0, True),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(new, breaks):
    old = SURFACE["arguments"](lambda a, b=1, *, c=2: 0)
    assert any(broken_arguments(old, SURFACE["arguments"](new))) == breaks


def test_the_vector_environment_takes_threads_and_the_single_ones_arguments():
    options = {"backend": "planar", "threads": 1, "drive_units": [2, 4], "max_torque": 0.03}
    envs = gymnasium.make_vec("morphchain/Locomotion-v0", 3, **options)
    assert envs.action_space.shape == (3, 2)
    envs.close()


KEYS = {release: read_json(HERE / release / "json_keys.json") for release in RELEASES}
# A line that the last two releases share is run once, on the older files, and must give the keys of both.
SHARED = KEYS["4e562bb"].keys() & KEYS["97ec62e"].keys()
COMMANDS = [
    (release, line)
    for release in RELEASES
    for line in KEYS[release]
    if release != "97ec62e" or line not in SHARED
]


@pytest.fixture
def confirmed_on_planar(monkeypatch):
    """`optimize` ends with long walks in PyBullet. The planar backend gives the same keys far sooner."""
    confirm = optimization.confirmed_result

    def on_planar(found, start, robots, *rest):
        return confirm(
            found, start, replace(robots, nominal=replace(robots.nominal, backend="planar")), *rest
        )

    monkeypatch.setattr(optimization, "confirmed_result", on_planar)


@pytest.mark.parametrize(("release", "line"), COMMANDS)
def test_a_command_keeps_its_json_keys(cli, little_effort, confirmed_on_planar, release, line):
    files = HERE / release / "files"
    # The command reads the files that the release wrote. A sweep would only resume, which is tested below.
    shutil.copytree(files, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("sweep.*", "walk.csv"))
    outcome = cli(*line.split(), "--json")
    assert outcome.code in (0, 1), outcome.err
    keys = KEYS[release][line] + (KEYS["97ec62e"][line] if release == "4e562bb" else [])
    assert not set(keys) - SURFACE["json_keys"](outcome.json)
    if "walk.csv" in line:
        assert set(read_rows(files / "walk.csv")[0]) <= set(read_rows("walk.csv")[0])


@each_stored("*.json")
def test_a_chain_opens_whole(path):
    assert_holds(mc.load_chain(path), read_json(path))


@each_stored("*.npz")
def test_a_trajectory_opens_whole(path):
    run = mc.load_trajectory(path)
    with np.load(path) as stored:
        for name in set(stored) - {"format_version", "settings"}:
            np.testing.assert_array_equal(getattr(run, name), stored[name])
        settings = json.loads(str(stored["settings"]))
    for change, stored in zip(run.changes, settings.pop("changes", ()), strict=True):
        assert_holds(change, stored)
    for name, value in settings.items():
        owner = run if name in ("backend", "chapters", "experiment") else run.scene
        assert_holds(owner, {name: value})


@each_stored("*stiffness.csv")
def test_a_stiffness_table_opens_whole(path):
    is_ring = path.name.startswith("ring")
    stored = read_json(path.with_name(f"{path.name.removesuffix('stiffness.csv').rstrip('_') or 'u'}.json"))
    chain = mc.import_stiffness(path)
    assert chain.closed == is_ring
    assert chain.torque_limit == stored.get("torque_limit")
    assert_holds(chain, {name: stored[name] for name in ("k_e", *STIFFNESSES)})


@each_stored("task.toml")
def test_a_task_opens_whole(path):
    stored = tomllib.loads(path.read_text(encoding="utf-8"))
    task = mc.load_task(path)
    (target,) = stored.pop("targets")
    assert_holds(task, stored)
    assert [each.name for each in task.targets] == [target["name"]]
    for side in ("inputs", "outputs"):
        angles = {int(unit): np.radians(float(text.split()[0])) for unit, text in target[side].items()}
        assert getattr(task.targets[0], side) == pytest.approx(angles)


@each_stored("motion.toml")
def test_a_motion_task_opens_as_the_release_read_it(path):
    assert_holds(mc.load_task(path).motion, read_json(path.with_name("wave.json"))["task"]["motion"])


@each_stored("hardware.toml", "calibrated.toml")
def test_a_hardware_file_opens_whole(path):
    stored = tomllib.loads(path.read_text(encoding="utf-8"))
    hardware = mc.Hardware.load(path)
    assert set(hardware.given()) == set(stored)
    assert_holds(hardware, stored)


@each_stored("sweep.csv")
@pytest.mark.parametrize("kept", [2, 3])
def test_a_sweep_resumes_with_its_rows(cli, path, kept):
    lines = path.read_bytes().splitlines(keepends=True)
    Path("sweep.csv").write_bytes(b"".join(lines[: 1 + kept]))
    shutil.copy(path.with_name("sweep.sweep.json"), ".")
    # The stored chain, since learning it again may differ in the last digit on another machine.
    Path("walker.json").write_text(json.dumps(read_json(Path("sweep.sweep.json"))["chain"]))
    line = next(line for _, line in COMMANDS if line.startswith("sweep"))
    outcome = cli(*line.split(), "walker.json", "--json")
    assert outcome.code == 0, outcome.err
    assert outcome.json["resumed"] == kept
    rows = read_rows("sweep.csv")
    assert len(rows) == 3
    assert_holds(rows[:kept], read_rows(path)[:kept])
