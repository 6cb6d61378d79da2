"""The files are read back without the library that wrote them: by trimesh, and by the format's own layout."""

import json
import struct
import sys

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from morphchain.engine.scene import Puck
from morphchain.errors import InputError
from morphchain.models.terrain import Terrain
from morphchain.viz.films.video import film


class Glb:
    def __init__(self, path):
        data = path.read_bytes()
        magic, version, length, text_length = struct.unpack("<4sIII", data[:16])
        assert (magic, version, length) == (b"glTF", 2, len(data))
        self.json = json.loads(data[20 : 20 + text_length])
        self.binary = data[28 + text_length :]
        self.nodes = {node["name"]: index for index, node in enumerate(self.json["nodes"])}

    def array(self, index):
        accessor = self.json["accessors"][index]
        view = self.json["bufferViews"][accessor["bufferView"]]
        values = np.frombuffer(self.binary, "<f4", view["byteLength"] // 4, view["byteOffset"])
        return values.reshape(accessor["count"], -1).astype(float)

    def value(self, node, path, default, time):
        (animation,) = self.json["animations"]
        for channel in animation["channels"]:
            if channel["target"] == {"node": node, "path": path}:
                sampler = animation["samplers"][channel["sampler"]]
                return self.array(sampler["output"])[np.abs(self.array(sampler["input"]) - time).argmin()]
        return self.json["nodes"][node].get(path, default)

    def matrix(self, name, time, within=None):
        """From the frame of a node to that of its ancestor `within`, or of the world."""
        if name == within:
            return np.eye(4)
        node = self.nodes[name]
        local = np.eye(4)
        turn = Rotation.from_quat(self.value(node, "rotation", (0, 0, 0, 1), time)).as_matrix()
        local[:3, :3] = turn * self.value(node, "scale", (1, 1, 1), time)
        local[:3, 3] = self.value(node, "translation", (0, 0, 0), time)
        parents = [each["name"] for each in self.json["nodes"] if node in each.get("children", ())]
        return self.matrix(parents[0], time, within) @ local if parents else local


@pytest.fixture
def glb(tmp_path):
    return lambda run, **options: Glb(film(run, tmp_path / "run.glb", fps=5, **options).path)


def test_pucks_and_bars_follow_the_run(glide, glb):
    puck = Puck(position=(0.1, 0.5), velocity=(0, 0.1))
    run = glide(4, angles=[0.3, -0.9, 1.2, 0.5], velocity=(0.2, -0.1), puck=puck)
    scene = glb(run, speed=0.5)
    for index, place in enumerate(run.positions[40]):
        assert scene.matrix(f"puck {index}", 1.6, "table")[:2, 3] == pytest.approx(place, abs=1e-6)
    for bar in range(5):
        ends = scene.matrix(f"bar {bar}", 1.6, "table") @ np.array([(0, 0, 0, 1), (0.03, 0, 0, 1)]).T
        np.testing.assert_allclose(ends[:2].T, run.positions[40, bar : bar + 2], atol=1e-6)
    assert scene.matrix("loose puck", 1.6, "table")[:2, 3] == pytest.approx((0.1, 0.58), abs=1e-6)


def test_y_is_up_and_the_table_slopes_by_its_tilt(glide, glb):
    table = glb(glide(tilt=0.2, velocity=(0.1, 0))).matrix("table", 0)
    assert table[:3, 1] == pytest.approx((0, np.sin(0.2), -np.cos(0.2)))  # uphill
    assert table[:3, 0] == pytest.approx((1, 0, 0))


@pytest.mark.parametrize("camera", ["top", "oblique"])
def test_the_camera_keeps_a_far_traveller_large_and_in_view(glide, glb, camera):
    scene = glb(glide(seconds=20, velocity=(0.15, 0), wall=True), camera=camera)
    lens = scene.json["cameras"][0]["perspective"]
    half = np.tan(lens["yfov"] / 2) * np.array([lens["aspectRatio"], 1])
    for time in (0, 10, 20):
        ends = [
            np.linalg.solve(scene.matrix("camera", time), scene.matrix(f"puck {n}", time)[:, 3])
            for n in (0, 4)
        ]
        seen = np.array([end[:2] / -end[2] / half for end in ends])
        assert np.abs(seen).max() < 1 and seen[1, 0] - seen[0, 0] > 0.6


def test_the_area_of_a_disc_shows_the_torque(glide, glb):
    scene = glb(glide(torques=[-0.012, 0.006, 0.012], velocity=(0.1, 0)))

    def uncovered(name):
        return max(scene.matrix(name, 0, "table")[0, 0] ** 2 - 0.4**2, 0)  # by the motor

    red, blue = (
        [uncovered(f"unit {n}: {sign} torque") for n in (1, 2, 3)] for sign in ("positive", "negative")
    )
    assert np.divide(red, red[2]) == pytest.approx([0, 0.5, 1], abs=0.01)
    assert np.divide(blue, red[2]) == pytest.approx([1, 0, 0], abs=0.01)


def test_another_library_finds_closed_solids_and_an_overhang(glide, tmp_path):
    profile = [(0.1, -0.1), (0.2, -0.1), (0.15, -0.06), (0.25, -0.06), (0.25, -0.1)]
    run = glide(terrain=Terrain(profile=profile, posts=[(0.1, 0.08, 0.02)]), position=(0, 0))
    solids = trimesh.load(film(run, tmp_path / "run.glb", fps=1).path).geometry
    wall = solids["wall mesh"]
    (left, low, _), (right, _, height) = wall.bounds
    assert wall.volume / height == pytest.approx((right - left) * (-0.1 - low) + 0.075 * 0.04, rel=1e-4)
    assert solids["posts mesh"].volume / height == pytest.approx(np.pi * 0.02**2, rel=0.01)
    assert all(solid.volume > 0 for solid in solids.values())  # their faces point outwards


@pytest.mark.parametrize(
    ("options", "message"),
    [({"size": (640, 360)}, "size"), ({"numbers": True}, "numbers"), ({"plot_speed": True}, "plot_speed")],
)
def test_what_a_gltf_cannot_show_is_refused(glide, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        film(glide(), tmp_path / "a.glb", **options)


def test_limits_and_a_missing_extra_are_named(glide, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="one run"):
        film({"a": glide(), "b": glide()}, tmp_path / "a.glb")
    with pytest.raises(InputError, match="limit for 100 pucks is 10,000"):
        film(glide(98), tmp_path / "a.glb", speed=0.002)
    monkeypatch.setitem(sys.modules, "pygltflib", None)
    with pytest.raises(InputError, match=r"\[gltf\]"):
        film(glide(), tmp_path / "a.glb")
    assert not list(tmp_path.iterdir())
