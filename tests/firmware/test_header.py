"""The exported C, compiled with warnings as errors, beside our own kernels."""

import csv
import subprocess
import warnings
from dataclasses import replace

import numpy as np
import pytest

import morphchain as mc
from benchmarks.firmware import CROSS_COMPILER, size_on_rv32
from morphchain.controllers.signals import drive_torques, sample
from morphchain.firmware.header import MAX_UNITS
from morphchain.models.chain import STIFFNESSES
from morphchain.models.sources import as_task
from morphchain.models.task import LEARNED

TWO_TARGETS = [
    {"inputs": {2: 0.5, 6: -0.4}, "outputs": {1: 0.2, 4: 0.3, 7: -0.2}},
    {"inputs": {5: 0.6}, "outputs": {3: -0.3}},
]
OPEN = {"units": 7, "targets": TWO_TARGETS}
OVAL = {"inputs": {1: 0.4}, "outputs": dict(enumerate([-0.1, -0.4, 0.1, 0.4, -0.1, -0.4, 0.1], 2))}
RING = {"units": 8, "closed": True, "targets": [OVAL]}
CLAW = {"inputs": {4: 0.4}, "outputs": {1: 0.2, 2: 0.1, 3: -0.3, 5: -0.2, 6: 0.3}}
STAR = {"linkage": "star:3x2", "targets": [CLAW]}


def random_chain(body, coupling, limit):
    blank = mc.Chain.uniform(**body, torque_limit=limit)
    rng = np.random.default_rng(blank.units)
    lists = {name: rng.normal(0, 0.02, getattr(blank, name).shape) for name in LEARNED[coupling]}
    return replace(blank, **lists | {"k_o": rng.uniform(0.02, 0.08, blank.units)})


@pytest.mark.parametrize(
    ("body", "coupling", "limit", "hardware"),
    [
        ({"units": 1}, "p", None, {}),
        ({"units": 2}, "a", 0.004, {}),
        ({"units": 6}, "pp", None, {"tau_max": 0.007}),
        ({"units": 7}, "aa", 0.005, "realistic"),
        ({"units": 5}, "a", 0.01, {"units": {2: {"motor_gain": 0.7}, 3: {"tau_max": 0.004}}}),
        ({"units": 4, "closed": True}, "aa", None, {}),
        ({"units": 7, "closed": True}, "a", 0.004, {}),
        ({"units": 8, "closed": True}, "aa", 0.5, "realistic"),
        ({"linkage": "star:3x3"}, "a", None, {}),
        ({"linkage": "honeycomb:1x2"}, "aa", 0.008, "realistic"),
    ],
)
def test_the_law_moves_a_robot_as_the_built_in_one_does(compiled, body, coupling, limit, hardware):
    chain = random_chain(body, coupling, limit)
    firmware = compiled(chain, hardware)
    angles = 0.5 * np.cos(2.8 * np.arange(chain.units))
    scene = mc.Scene(chain, hardware, angles=angles)
    ours = mc.simulate(scene, 0.3, backend="planar")
    # This robot has no gains and no limits of its own, so the C must supply both.
    strong = {"units": {unit: {"tau_max": 1} for unit in range(1, chain.units + 1)}}
    bare = mc.Scene(mc.Chain.uniform(**body), [hardware, strong], angles=angles)
    command = mc.Command(feedback=lambda state: firmware.torques(state.angles))
    theirs = mc.simulate(bare, 0.3, command=command, backend="planar")
    assert np.abs(ours.angles[-1] - ours.angles[0]).max() > 0.03
    first = np.abs(firmware.torques(ours.angles[0])) * scene.body.motor_gain
    assert np.isclose(first, scene.body.tau_max).any()
    np.testing.assert_allclose(theirs.angles, ours.angles, atol=1e-6)


def test_a_unit_ignores_what_it_has_no_neighbour_for_and_rests_on_nan(compiled):
    torque = compiled(mc.Chain.uniform(4, k_o=0.01, k_p=0.02)).c.morphchain_unit_torque
    window = np.float32([np.nan, np.nan, 0.1, 0.2, np.nan])
    assert torque(0, window, 0.001) == pytest.approx(0.001 - 0.01 * 0.1 - 0.02 * 0.2)
    assert torque(0, window, 1.0) == pytest.approx(0.012)
    assert torque(1, window, 0.001) == 0


def settle(firmware, chain, held):
    """The equilibrium under the firmware's gains, by a dense solve."""
    matrix = chain.topology.matrix(firmware.gains) + chain.k_e * np.eye(chain.units)
    angles = np.zeros(chain.units)
    for unit, angle in held.items():
        matrix[unit - 1] = np.eye(chain.units)[unit - 1]
        angles[unit - 1] = angle
    return np.linalg.solve(matrix, angles)


def train(firmware, chain, epochs):
    nudge = chain.task.learning.nudge
    for _ in range(epochs):
        for number, target in enumerate(chain.task.targets):
            free = settle(firmware, chain, target.inputs)
            nudged = {u: free[u - 1] + nudge * (angle - free[u - 1]) for u, angle in target.outputs.items()}
            clamped = settle(firmware, chain, target.inputs | nudged)
            for index in range(chain.units):
                before = firmware.gains.copy()
                assert firmware.learn(index, number, free, clamped) == 1
                assert set(np.nonzero(firmware.gains != before)[0]) <= {index}


def untrained(task):
    return mc.learn(task.replace(learning=task.learning.replace(epochs=0))).chain


def test_the_units_learn_the_u_as_learn_does(compiled):
    task = as_task("u")
    result = mc.learn(task)
    start = untrained(task)
    firmware = compiled(start)
    train(firmware, start, result.epochs_run)
    np.testing.assert_allclose(firmware.gains, result.chain.gains(), atol=1e-6)
    (target,) = task.targets
    angles = settle(firmware, start, target.inputs)
    assert max(abs(angles[unit - 1] - angle) for unit, angle in target.outputs.items()) < 0.003


@pytest.mark.parametrize(
    ("body", "coupling", "learning"),
    [
        (OPEN, "p", {"k_star": {3: -0.02}}),
        (OPEN, "pp", {"nudge": 0.25}),
        (OPEN, "aa", {}),
        (OPEN, "aa", {"rule": "binary", "rate": 0.002}),
        (OPEN, "aa", {"rule": "binary-path", "rate": 0.002, "binary_diagonal": "descent"}),
        (RING, "aa", {}),
        (STAR, "aa", {}),
    ],
)
def test_every_coupling_and_rule_takes_the_steps_of_learn(compiled, body, coupling, learning):
    settings = body | {"coupling": coupling}
    task = as_task(settings | {"learning": learning | {"epochs": 4, "tolerance": 0}})
    start = untrained(task)
    firmware = compiled(start)
    train(firmware, start, 4)
    assert np.abs(firmware.gains - start.gains()).max() > 0.003
    np.testing.assert_allclose(firmware.gains, mc.learn(task).chain.gains(), atol=1e-6)


def test_a_bad_reading_teaches_nothing_and_the_adjoint_rule_is_replaced(compiled, tmp_path):
    chain = mc.learn("u", rule="adjoint").chain
    firmware = compiled(chain)
    assert "trained by another" in (tmp_path / "chain0.h").read_text(encoding="utf-8")
    before = firmware.gains.copy()
    for bad in (np.nan, np.inf):
        assert firmware.learn(2, 0, [0.1] * 6, [0.2, bad, 0.2, 0.2, 0.2, 0.2]) == 0
    assert (firmware.gains == before).all()
    firmware.learn(2, 0, [0.1] * 6, [0.2] * 6)
    assert firmware.gains[2, 2] - before[2, 2] == pytest.approx(-0.01 * (0.2**2 - 0.1**2) / 2, rel=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"wavelength": 3.3, "phase": 0.4},
        {"signal": "square", "unit": 2, "offset": 0.004},
        {"signal": "triangle", "units": (1, 3), "amplitudes": (0.01, 0.03), "phases": (-1, 2)},
        {"samples": (0.2, -1, 0.7), "through_motor": True},
    ],
)
def test_the_drive_is_the_simulators(compiled, settings):
    drive = mc.Drive(frequency=0.5, **settings)
    firmware = compiled(replace(mc.Chain.uniform(4), drive=drive))
    times = np.linspace(0.013, 1.98, 50)
    signals = drive_torques(drive, 4, 2.0)
    for index in range(4):
        theirs = [firmware.drive(index, 0.5 * time) for time in times]
        np.testing.assert_allclose(theirs, sample(signals.get(index + 1, 0.0), times), atol=1e-5)


def test_the_header_and_the_table_say_who_needs_an_external_drive(cli, tmp_path):
    walker = mc.learn("walker").chain
    mc.save_chain(walker, "external.json")
    mc.save_chain(replace(walker, drive=walker.drive.replace(through_motor=True)), "motor.json")
    mc.save_chain(replace(walker, drive=walker.drive.replace(amplitude=0)), "none.json")
    for kind in ("external", "motor", "none"):
        needed = kind == "external"
        assert cli("export", f"{kind}.json", "-o", "c.h", "--json").json["external_drive"] == needed
        header = (tmp_path / "c.h").read_text(encoding="utf-8")
        assert f"MORPHCHAIN_EXTERNAL_DRIVE {needed:d}" in header
        assert f"MORPHCHAIN_MOTOR_DRIVE {kind == 'motor':d}" in header
        assert ("needs an external drive" in header) == needed
        assert ("needs an external drive" in cli("export", f"{kind}.json", "-o", "c.csv").out) == needed
        rows = list(csv.DictReader((tmp_path / "c.csv").read_text(encoding="utf-8").splitlines()))
        columns = {name: [float(row[name]) for row in rows] for name in rows[0] if name.endswith("_drive")}
        assert columns == ({} if kind == "none" else {f"{kind}_drive": [0, 0, 0, 0.032, 0]})
        with warnings.catch_warnings(action="error"):
            again = mc.import_stiffness("c.csv")
        assert all((getattr(again, name) == getattr(walker, name)).all() for name in STIFFNESSES)


def test_names_stay_in_their_comments_and_two_source_files_can_share_the_header(cc, cli, tmp_path):
    names = ["*/ int a; /*", "/*/\n#error 链\u202e", "**// ???/", "$units\\"]
    targets = [{"name": name, "inputs": {1: 0.1}, "outputs": {2: 0.1}} for name in names]
    chain = untrained(as_task({"units": 2, "coupling": "a", "targets": targets}))
    mc.save_chain(replace(chain, drive=mc.Drive(unit=1)), "a??=*.json")
    assert cli("export", "a??=*.json", "-o", "chain.h").code == 0
    header = (tmp_path / "chain.h").read_text(encoding="utf-8")
    assert '"* / int a; / *"' in header and '"$units\\"' in header
    (tmp_path / "main.c").write_text(
        '#define MORPHCHAIN_DECLARATIONS_ONLY\n#include "chain.h"\n#include "chain.h"\n'
        "int main(void) { return morphchain_gains[1][2] > 0.09f ? MORPHCHAIN_TARGETS : 0; }\n"
    )
    cc("main.c", "-x", "c", "chain.h", "-o", "main")
    assert subprocess.run([tmp_path / "main"]).returncode == 4


def test_the_limits_of_a_header(compiled, tmp_path):
    assert compiled(mc.Chain.uniform(2, k_o=1e-60, k_p=1e30)).gains[0, 2:4].tolist() == [0, np.float32(1e30)]
    too_much = {"can have 10,000": mc.Chain.uniform(MAX_UNITS + 1), "C float": mc.Chain.uniform(2, k_o=1e39)}
    for message, chain in too_much.items():
        with pytest.raises(mc.InputError, match=message):
            mc.export_firmware(chain, tmp_path / "refused.h")
    assert not (tmp_path / "refused.h").exists()


def test_a_linkage_has_no_table(cli, tmp_path):
    mc.save_chain(mc.Chain.uniform(linkage="star:3x2"), "star.json")
    refused = cli("export", "star.json", "-o", "star.csv")
    assert refused.code == 2 and "C header" in refused.err and not (tmp_path / "star.csv").exists()
    assert "a linkage of 6 units" in cli("export", "star.json", "-o", "star.h").out


def test_it_links_for_a_risc_v_microcontroller_with_no_c_library(needs):
    needs(CROSS_COMPILER)
    size = size_on_rv32(mc.learn("walker").chain)
    assert size.ram == 5 * 5 * 4
    assert 500 < size.own < size.linked < 8192
