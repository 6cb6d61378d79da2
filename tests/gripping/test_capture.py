import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.files.tables import read_table
from morphchain.gripping.capture import capture_map
from morphchain.gripping.reflex import bundled_gripper, grip, monostable_control
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

STATED = {
    "speeds": (0.2, 0.3, 0.4, 0.6, 0.8),
    "offsets": (-0.075, -0.05, -0.025, 0, 0.025),
    "radii": (0.02, 0.035, 0.05),
}


def test_nine_in_ten_are_caught_in_the_stated_range_and_none_by_the_control():
    assert capture_map(**STATED, backend="planar").caught.mean() >= 0.9
    control = capture_map(monostable_control(bundled_gripper()), **STATED, backend="planar")
    assert not control.caught.any() and not control.blew_up.any()


def test_pybullet_catches_at_opposite_corners_of_the_range():
    assert capture_map(speeds=[0.2], offsets=[-0.075], radii=[0.05]).caught.all()
    assert capture_map(speeds=[0.8], offsets=[0.025], radii=[0.02]).caught.all()


def test_each_row_of_the_table_is_the_run_that_grip_gives(tmp_path):
    found = capture_map(speeds=[0.4, 0.01], offsets=[0, 0.12], radii=[0.03], backend="planar", seed=3)
    found.save(tmp_path / "map.csv")
    table = read_table(tmp_path / "map.csv")
    values = np.column_stack([table.numbers(column) for column in range(4)])
    names = [table.headings[column].text for column in range(3)]
    assert values[:, 3].tolist() == [0, 0, 1, 0]
    for number, row in enumerate(values):
        throw = dict(zip(names, row[:3], strict=True))
        assert (grip(**throw, backend="planar", seed=3 + number).held_for >= 5) == row[3]


def test_a_blow_up_is_marked_and_the_map_goes_on():
    violent, hardware = Chain.uniform(6, k_o=-2), Hardware(tau_max=50, hinge_friction=0.02)
    found = capture_map(
        violent, speeds=[1], offsets=[0, 1], radii=[0.03], hardware=hardware, backend="planar"
    )
    assert found.blew_up.ravel().tolist() == [True, False] and not found.caught.any()


@pytest.mark.parametrize("speeds", [[], [0.2, np.nan], np.linspace(0.1, 1, 51)])
def test_a_bad_axis_is_refused(speeds):
    with pytest.raises(InputError, match="object_speed"):
        capture_map(speeds=speeds)


def test_each_throw_of_a_map_fares_as_it_does_alone(monkeypatch):
    settings = {"speeds": [0.1, 1, 5], "offsets": [-0.16, 0, 0.04], "object_mass": 5, "backend": "planar"}
    counts = []
    together = capture_map(**settings, progress=lambda *count: counts.append(count))
    monkeypatch.setattr("morphchain.gripping.capture._THROWS_AT_A_TIME", 1)
    alone = capture_map(**settings)
    assert alone.caught.any() and alone.blew_up.any()
    assert together.caught.tolist() == alone.caught.tolist()
    assert together.blew_up.tolist() == alone.blew_up.tolist()
    assert counts == [(done, 27) for done in range(1, 28)]
