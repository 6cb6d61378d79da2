"""The page and a replay in headless Chromium, handled with the mouse as a user would."""

import io
import math
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import morphchain as mc
from morphchain.play.page import LivePage
from morphchain.play.playground import Playground
from morphchain.play.server import local_server
from morphchain.play.setups import PlaySetup
from morphchain.play.teaching import TeachingStep

PATIENCE = 60  # s of wall time before a test gives up; a busy machine draws slowly
WITHOUT_NOTICES = ".mantine-Notifications-root { display: none }"  # viser warns of drawing in software


class Visit:
    """A tab on the live page. The test takes the page's frames itself, so nothing moves behind its back."""

    def __init__(self, server, playground, tab):
        self.server = server
        self.playground = playground
        self.page = LivePage(server, playground)
        self.tab = tab
        self.requests = []
        tab.on("request", lambda request: self.requests.append(request.url))
        self.page.frame(0.0)
        tab.goto(server.url)
        tab.add_style_tag(content=WITHOUT_NOTICES)
        self.until(server.get_clients)

    def until(self, condition, seconds=0.0):
        """Take frames of so many `seconds` until `condition` holds."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.playground.notice
            self.page.frame(seconds)
            self.tab.wait_for_timeout(30)

    def run(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.page.frame(0.05)

    def pixel(self, point):
        """Where a point on the table, in m, is in the window."""
        view = self.page.view
        (client,) = self.server.get_clients().values()
        eye = client.camera.position
        forward = -eye / np.linalg.norm(eye)
        up = np.cross((1, 0, 0), forward)
        ray = np.append(view.scale * (point - view.focus), view.puck_height) - eye
        box = self.tab.locator("canvas[data-engine]").bounding_box()
        focal = box["height"] / 2 / math.tan(client.camera.fov / 2) / (ray @ forward)
        return box["x"] + box["width"] / 2 + focal * ray[0], box["y"] + box["height"] / 2 - focal * (ray @ up)

    def point_at(self, puck):
        """Put the mouse on a puck. The pointer changes once the browser has drawn the puck there."""
        place = self.playground.session.state.positions[puck]

        def is_over():
            x, y = self.pixel(place)
            self.tab.mouse.move(x + 1, y)
            self.tab.mouse.move(x, y)
            canvas = self.tab.locator("canvas[data-engine]")
            return canvas.evaluate("canvas => getComputedStyle(canvas).cursor") != "auto"

        self.until(is_over)
        return place

    def drag(self, puck, shift):
        """Press on a puck and move the mouse by `shift`, in m. The button stays down."""
        goal = self.point_at(puck) + shift
        self.tab.mouse.down()
        self.tab.mouse.move(*self.pixel(goal), steps=2)
        return goal

    def drop(self):
        self.tab.mouse.up()
        self.until(lambda: not self.playground.dragging)

    def press(self, label, role="button"):
        self.tab.get_by_role(role, name=label).click(force=True)

    def download(self, label):
        downloads = []
        self.tab.once("download", lambda download: downloads.append(download))
        self.press(label)
        self.until(lambda: downloads)
        downloads[0].save_as(downloads[0].suggested_filename)
        return Path(downloads[0].suggested_filename)


def test_a_puck_is_dragged_and_a_shape_is_taught(new_tab, cli):
    markup = "<i id=x>{1+1}</i>"
    task = mc.load_task("u")
    chain = mc.learn(task.replace(targets=[task.targets[0].replace(name=markup)])).chain
    playground = Playground(PlaySetup.of(chain, backend="planar"), markup)
    session = playground.session
    with local_server() as server:
        visit = Visit(server, playground, new_tab(1100, 640))
        tab = visit.tab
        assert tab.locator(".tabler-icon-adjustments").count() == 1
        assert tab.locator(".tabler-icon-share").count() == 0

        # The end of the chain follows the mouse, by a force, and the run records that force.
        goal = visit.drag(7, (0.0, 0.1))
        visit.until(lambda: session.pull and np.allclose(session.pull.target, goal, atol=0.01))
        assert session.pull.puck == 7 and abs(session.state.positions[7, 1]) < 0.01
        visit.run(3.0)
        assert session.state.positions[7] == pytest.approx(goal, abs=0.02)
        visit.drop()
        visit.press("Save", "tab")
        assert np.abs(mc.load_trajectory(visit.download("run.npz")).forces[:, 7]).max() > 0.1

        # A user's name is shown as it was written.
        visit.press("Teach", "tab")
        tab.get_by_role("button", name=markup).wait_for()
        assert tab.locator("#x").count() == 0

        # Bend units 2 and 4, make unit 4 the input, and learn.
        visit.press("Bend a new shape")
        visit.until(lambda: playground.teacher.step is TeachingStep.BENDING)
        for puck, shift in ((5, (-0.015, -0.045)), (3, (-0.015, 0.045))):
            visit.drag(puck, shift)
            visit.until(lambda unit=puck - 1: abs(session.holds.goals[unit]) > 0.5)
            visit.drop()
            visit.run(1.0)
            if puck == 5:
                visit.point_at(4)
                tab.mouse.down()
                tab.mouse.up()
                visit.until(lambda: playground.teacher._chosen == {4})
        bent = session.state.angles.copy()
        assert bent == pytest.approx([0, 0.64, 0, -0.64, 0, 0], abs=0.12)
        visit.press("Learn")
        visit.until(lambda: playground.teacher.step is TeachingStep.LEARNING)
        visit.until(lambda: playground.teacher.step is TeachingStep.IDLE, 0.25)
        visit.run(3.0)
        assert list(session.holds.goals) == [4]
        assert session.state.angles == pytest.approx(bent, abs=0.03)
        tab.get_by_text("Learned in").wait_for()

        visit.press("Save", "tab")
        taught = visit.download("chain.json")
        assert all(url.startswith((server.url, "blob:", "data:")) for url in visit.requests)
        tab.close()
    playground.close()
    (target,) = mc.load_chain(taught).task.targets
    assert target.inputs == {4: pytest.approx(bent[3], abs=1e-3)}
    assert cli("validate", taught).code == 0


def test_a_replay_plays_offline_with_a_slider_and_a_free_camera(new_tab, tmp_path):
    run = mc.walk(cycles=1, warmup=0, backend="planar").trajectory
    path = mc.film(run, tmp_path / "walk.html").path
    tab = new_tab(560, 400, offline=True)
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())
    tab.add_style_tag(content=WITHOUT_NOTICES)
    clock = tab.locator("input").first

    def coloured_pixels():
        """Where the picture is strongly coloured, which only the robot is."""
        picture = Image.open(io.BytesIO(tab.screenshot())).convert("RGB")
        return np.ptp(np.asarray(picture)[: int(0.85 * picture.height)], axis=-1) > 60

    def picture_when(condition):
        deadline = time.monotonic() + PATIENCE
        last = coloured_pixels()
        while True:
            tab.wait_for_timeout(150)
            now = coloured_pixels()
            if np.array_equal(now, last) and now.sum() > 100 and condition(now):
                return now
            assert time.monotonic() < deadline
            last = now

    def differs(one, other):
        return (one ^ other).sum() > 0.5 * one.sum()

    tab.locator(".tabler-icon-player-pause-filled").click(force=True)  # it starts to play by itself
    tab.locator(".tabler-icon-player-play-filled").wait_for()
    clock.fill("0.5")
    track = tab.locator(".mantine-Slider-track").bounding_box()
    tab.mouse.move(track["x"] + track["width"] / 2, track["y"] + track["height"] / 2)
    tab.mouse.down()
    expect(clock).to_have_value("2.0", timeout=1000 * PATIENCE)  # halfway through the 4 s
    tab.mouse.up()
    middle = picture_when(lambda now: True)
    clock.fill("3.6")
    late = picture_when(lambda now: differs(now, middle))
    clock.fill("1.0")
    picture_when(lambda now: differs(now, late))
    clock.fill("3.6")
    picture_when(lambda now: not differs(now, late))

    tab.mouse.move(500, 80)
    tab.mouse.down()
    tab.mouse.move(400, 40, steps=2)
    tab.mouse.up()
    picture_when(lambda now: differs(now, late))
    assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [path.as_uri()]
