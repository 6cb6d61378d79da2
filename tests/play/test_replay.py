import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rich

import morphchain as mc
from morphchain.engine.pose import Pose
from morphchain.engine.trajectory import Chapter
from morphchain.play import replay
from morphchain.play.ground import WallMesh, trapezoids
from morphchain.play.server import local_server
from morphchain.play.view import SceneView


@pytest.fixture(scope="module")
def run():
    return mc.walk(cycles=1, warmup=0, backend="planar").trajectory


def test_the_bundled_walk_is_one_file_under_five_megabytes(cli):
    assert cli("walk", "--backend", "planar", "--trajectory", "walk.npz").code == 0
    result = cli("render", "walk.npz", "-o", "walk.html", "--json")
    assert result.json == {
        "video": "walk.html", "frames": 1201, "size": [0, 0], "fps": 25, "speed": 1, "duration": 48.04,
    }  # fmt: skip
    assert sorted(path.name for path in Path().iterdir()) == ["walk.html", "walk.npz"]
    assert Path("walk.html").stat().st_size < 5e6


def test_a_notebook_shows_it_inline_and_a_title_is_not_markup(run, tmp_path):
    titled = replace(run, chapters=(Chapter(start=0, title="</script><b>bold</b>"),))
    made = mc.film(titled, tmp_path / "a.html", end=0.2)
    assert made._repr_html_().startswith('<iframe srcdoc="&lt;!')
    assert "<b>bold" not in made.path.read_text(encoding="utf-8")


def test_what_a_replay_cannot_hold_is_refused(run, tmp_path, monkeypatch):
    path = tmp_path / "a.html"
    with pytest.raises(mc.InputError, match="shows one run"):
        mc.film({"a": run, "b": run}, path)
    with pytest.raises(mc.InputError, match="leave the size out"):
        mc.film(run, path, size=(640, 480))
    with pytest.raises(mc.InputError, match="limit for 7 pucks is 20,000"):
        mc.film(run, path, speed=0.004)
    monkeypatch.setattr(replay, "MAX_PUCK_FRAMES", 70)
    with pytest.raises(mc.InputError, match="limit for 7 pucks is 10;"):
        mc.film(run, path)
    assert not path.exists()


def test_without_the_extra_it_says_how_to_install_it(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(mc.InputError, match=r"\[play\]"):
        mc.film(run, tmp_path / "a.html")


def test_replays_print_nothing_and_leave_the_users_console_alone(run, tmp_path, capfd):
    def write(name):
        mc.film(run, tmp_path / f"{name}.html", end=0.05, progress=lambda done, total: rich.print(name))

    with ThreadPoolExecutor() as pool:
        list(pool.map(write, "ab"))
    rich.print("c")
    assert sorted(capfd.readouterr().out.split()) == ["a", "a", "b", "b", "c"]


def test_the_wall_is_solid_and_of_small_triangles_however_far_the_robot_goes(run):
    with local_server() as server:
        view = SceneView(server, run.scene)
        for x in (0.0, 3000.0):
            view.look_at(np.array([x, 0.0]))
            view.show(Pose(run.positions[0] + (x, 0), None, np.ones((5, 3))))
            tiles = [node for name, node in server.scene._handle_from_node_name.items() if "wall" in name]
            triangles = np.vstack([tile.vertices[tile.faces] for tile in tiles]) / view.scale - (x, 0, 0)
            left, right = triangles[..., 0].min(), triangles[..., 0].max()
            assert -25 < left < -10 and 10 < right < 25
            assert area(triangles[..., :2]).sum() == pytest.approx(0.045 * (right - left), rel=1e-3)


def area(outlines):
    x, y = np.moveaxis(outlines, -1, 0)
    return (x * np.roll(y, -1, axis=-1) - y * np.roll(x, -1, axis=-1)).sum(axis=-1) / 2


def test_the_wall_is_filled_exactly_under_steps_and_overhangs():
    line = np.array([(-5, 0), (0, 0), (0, 1), (2, 1), (1, 2), (0.5, 2.5), (4, 3), (3, 0.5), (6, 0.5)], float)
    pieces = area(trapezoids(line, -1.0))
    whole = area(np.vstack([line[::-1], (-5, -1), (6, -1)]))
    assert pieces.min() > 0
    assert pieces.sum() == pytest.approx(whole)
    wall = WallMesh(line, 1.0, 0.5)
    tiles = [wall.between(left, left + 1.3) for left in np.arange(-8, 8, 1.3)]
    assert sum(area(points[faces][..., :2]).sum() for points, faces in tiles) == pytest.approx(whole)
