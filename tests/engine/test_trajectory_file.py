import csv
from pathlib import Path

import numpy as np
import pytest

from morphchain.controllers.command import Command
from morphchain.engine.scene import Puck, Scene
from morphchain.engine.simulation import simulate
from morphchain.engine.trajectory import in_sequence
from morphchain.engine.trajectory_file import load_trajectory, save_trajectory
from morphchain.errors import InputError
from morphchain.locomotion.walking import walk
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

COMMAND = Command(external={2: 0.01})


@pytest.fixture(scope="module")
def run():
    hardware = Hardware(mass_spread=0.1, encoder_noise=0.01)
    scene = Scene(
        Chain.uniform(3, k_o=0.05), hardware, wall=True, angles=0.2, puck=Puck(position=(0, 1)), seed=4
    )
    return simulate(scene, 0.2, COMMAND, backend="planar")


def test_a_file_holds_the_run_and_what_reproduces_it(run, tmp_path):
    save_trajectory(run, tmp_path / "run.NPZ")
    with np.load(tmp_path / "run.NPZ", allow_pickle=False) as file:
        shapes = [file[name].shape for name in ("format_version", "time", "angles", "positions", "object")]
    assert shapes == [(), (11,), (11, 3), (11, 5, 2), (11, 2)]
    loaded = load_trajectory(tmp_path / "run.NPZ")
    assert loaded.chapters[0].driven == (2,)
    again = simulate(loaded.scene, 0.2, COMMAND, backend=loaded.backend)
    for name, array in run.arrays().items():
        np.testing.assert_array_equal(getattr(loaded, name), array)
        np.testing.assert_array_equal(getattr(again, name), array)


def test_a_stored_version_1_file_opens():
    stored = load_trajectory(Path(__file__).parent / "trajectory-v1.npz")
    assert stored.angles[0].tolist() == [0.2] * 3
    assert (stored.scene.seed, stored.scene.hardware.mass_spread, stored.object.shape) == (4, 0.1, (11, 2))


def test_csv_has_a_named_column_for_each_number(run, tmp_path):
    save_trajectory(run, tmp_path / "run.csv")
    with (tmp_path / "run.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    read = [float(last[name]) for name in ("time", "angle_2", "torque_3", "y_4", "object_y")]
    assert read == [0.2, run.angles[-1, 1], run.torques[-1, 2], run.positions[-1, 4, 1], run.object[-1, 1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 5}, "newer"),
        ({"settings": "{"}, "settings"),
        ({"angles": np.zeros((11, 4))}, "angles: should be"),
        ({"time": np.zeros(11)}, "time: should rise"),
        ({"torques": np.full((11, 3), np.nan)}, "NaN"),
        ({"angles": np.array([{}], dtype=object)}, "damaged"),
    ],
)
def test_a_damaged_file_is_refused(run, tmp_path, changes, message):
    path = tmp_path / "run.npz"
    save_trajectory(run, path)
    with np.load(path) as file:
        arrays = dict(file) | changes
    np.savez(path, **arrays)
    with pytest.raises(InputError, match=f"run.npz: .*{message}"):
        load_trajectory(path)


def test_a_cut_file_is_refused(run, tmp_path):
    path = tmp_path / "run.npz"
    save_trajectory(run, path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        load_trajectory(path)


def test_runs_in_sequence_share_one_clock(run):
    both = in_sequence([run, run])
    assert np.diff(both.time) == pytest.approx(0.02)
    assert both.chapter_at(0.3).start == pytest.approx(0.22)
    np.testing.assert_array_equal(both.angles[11:], run.angles)


def test_a_result_stands_for_its_run(tmp_path):
    result = walk(cycles=1, warmup=0, backend="planar")
    save_trajectory(result, tmp_path / "walk.npz")
    np.testing.assert_array_equal(load_trajectory(tmp_path / "walk.npz").angles, result.trajectory.angles)
