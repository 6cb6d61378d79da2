"""The page, a replay and the manual's site in a browser, handled with the mouse and key by key.

The tests of the page share one tab. They follow the manual's page, and `manual` holds them to its words.
"""

import io
import math
import re
import shutil
import time

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import morphchain as mc
from docs.tools import DOCS, ROOT, site
from morphchain.gripping.reflex import puck_is_caged
from morphchain.play.page import LivePage
from morphchain.play.playground import Playground
from morphchain.play.server import local_server
from morphchain.play.setups import EXAMPLES, PlaySetup, Surroundings
from morphchain.play.teaching import TeachingStep
from morphchain.viz.sectors import Sectors

PATIENCE = 60  # s of wall time before a test gives up; a busy machine draws slowly
# viser warns of drawing in software, in which each frame of an animation is costly too.
STILL = ".mantine-Notifications-root { display: none } * { transition: none !important }"
MARKUP = "<i id=x>{1+1}</i>"
WINDOW = {"width": 720, "height": 640}  # so narrow that the plots are folded away, and need no drawing


def manual(sentence):
    text = (DOCS / "how-to" / "play.md").read_text(encoding="utf-8").replace("*", "")
    assert sentence in " ".join(text.split())


class Visit:
    """A tab on the live page. The test takes the page's frames itself, so nothing moves behind its back."""

    def __init__(self, server, playground, tab):
        self.server = server
        self.playground = playground
        self.page = LivePage(server, playground)
        self.tab = tab
        self.requests = []
        self.offered = []
        tab.on("download", lambda download: self.offered.append(download.suggested_filename))
        tab.on("request", lambda request: self.requests.append(request.url))
        self.page.frame(0.0)
        tab.goto(f"{server.url}?fixedDpr=0.1")  # these tests never look at the 3D picture
        tab.add_style_tag(content=STILL)
        self.until(server.get_clients)
        self.until(lambda: tab.locator("canvas[data-engine]").bounding_box()["width"] > 280)

    @property
    def session(self):
        return self.playground.session

    @property
    def degrees(self):
        return np.degrees(self.session.state.angles)

    def until(self, condition, seconds=0.0):
        """Take frames of so many `seconds` until `condition` holds."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.playground.notice
            self.page.frame(seconds)
            self.tab.wait_for_timeout(30)

    def run(self, seconds):
        """Let the robot run, and draw only the end of it."""
        self.session.advance(seconds)
        self.page.frame(0.2)

    def sees(self, text, seconds=0.0):
        self.until(self.tab.get_by_text(text).locator("visible=true").count, seconds)

    def control(self, label):
        """The box or the list that stands beside a label."""
        row = self.tab.locator("label", has_text=re.compile(f"^{label}(,|$)")).locator("xpath=../../..")
        return row.locator("input:not([type=hidden])")

    def shows(self, label, text):
        self.until(lambda: self.control(label).input_value() == text)

    def type(self, label, text, seconds=0.0):
        """Type over the text of a box, and let the page answer each key, after `seconds` of the run."""
        box = self.control(label)
        box.click(force=True)
        for key in ("Control+a", *text):
            self.tab.keyboard.press(key)
            for _ in range(2):
                self.tab.wait_for_timeout(40)
                self.page.frame(seconds)
        assert box.input_value() == text

    def choose(self, label, option):
        self.control(label).click(force=True)
        self.tab.get_by_role("option", name=option).dispatch_event("click")

    def start_with(self, robot):
        """Choose an example from the list, and open the Handle tab."""
        old_list = self.control("Robot").get_attribute("id")
        self.choose("Robot", EXAMPLES[robot])
        self.until(lambda: self.control("Robot").get_attribute("id") != old_list)
        self.press("Handle", "tab")

    def click(self, puck, shift=0.0):
        self.point_at(puck, shift)
        self.tab.mouse.down()
        self.tab.mouse.up()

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

    def point_at(self, puck, shift=0.0):
        """Put the mouse on a puck. The pointer changes once the browser has drawn the puck there."""
        place = self.session.state.positions[puck] + shift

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
        button = self.tab.get_by_role(role, name=label, exact=role == "tab" or label == "Reset")
        self.until(lambda: button.count() and button.is_enabled())
        button.click(force=True)

    def download(self, name, folder):
        """Press the button for the file `name`. Firefox reports no download, so its `folder` is watched."""

        def finished():
            files = [file for file in folder.iterdir() if file.suffix not in (".part", ".crdownload")]
            return [file for file in files if file.stat().st_size]

        self.press(name)
        self.until(finished)
        assert self.offered[-1:] in ([], [name])
        return finished()[0].replace(name)


@pytest.fixture(scope="module")
def visit(open_tab):
    """The page, opened on a U whose file and shape have markup for names."""
    task = mc.load_task("u")
    chain = mc.learn(task.replace(targets=[task.targets[0].replace(name=MARKUP)])).chain
    playground = Playground(PlaySetup.of(chain, backend="planar"), MARKUP)
    with local_server() as server, open_tab(**WINDOW) as tab:
        visit = Visit(server, playground, tab)
        yield visit
        assert all(url.startswith((server.url, "blob:", "data:")) for url in visit.requests)
    playground.close()


def test_the_page_is_ours_and_shows_a_users_names_as_they_were_written(visit):
    tab = visit.tab
    visit.press("Teach", "tab")
    visit.sees(f"{MARKUP}: unit 3 at 45°")
    assert tab.get_by_role("button", name=MARKUP).count() == 1 and tab.locator("#x").count() == 0
    assert tab.locator(".tabler-icon-adjustments").count() == 1
    assert tab.locator(".tabler-icon-share").count() == 0
    assert tab.title() == "morphchain"


def test_a_puck_is_pulled_and_a_hinge_held_and_the_run_saved(visit, downloads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    visit.start_with("u")
    session = visit.session
    manual("| pull a puck | Drag it. |")
    goal = visit.drag(7, (0.0, 0.1))
    visit.until(lambda: session.pull and np.allclose(session.pull.target, goal, atol=0.01))
    assert session.pull.puck == 7 and abs(session.state.positions[7, 1]) < 0.01
    visit.run(3.0)
    assert session.state.positions[7] == pytest.approx(goal, abs=0.02)
    visit.drop()

    manual("| hold a hinge | Click its puck")
    visit.click(2)
    visit.until(lambda: list(session.holds.goals) == [2])
    manual("| let a hinge go | Click its puck again. |")
    visit.click(2)
    visit.until(lambda: not session.holds.goals)

    manual("Choose the U, and set the angle of unit 3 to 45. The whole chain curls.")
    visit.sees("hold unit 3 at 45°")
    visit.type("Unit", "3")
    visit.type("Angle", "45")
    visit.run(6.0)
    assert visit.degrees == pytest.approx([10, 35, 45, 45, 35, 10], abs=1)
    visit.sees("the rest follows")

    manual("The Save tab downloads ordinary files")
    visit.press("Save", "tab")
    assert np.abs(mc.load_trajectory(visit.download("run.npz", downloads)).forces[:, 7]).max() > 0.1
    assert "angle_6" in visit.download("run.csv", downloads).read_text()
    assert mc.Hardware.load(visit.download("hardware.toml", downloads)) == session.setup.hardware


def test_the_gripper_closes_opens_and_closes_again(visit):
    visit.start_with("gripper")
    session = visit.session

    def catches():
        visit.sees("Press 'Throw a puck'")
        visit.press("Throw a puck")
        visit.until(lambda: session.scene.puck)
        visit.run(4.0)
        return puck_is_caged(session.state, session.scene)

    manual("Choose the gripper, and throw a puck. It closes by itself.")
    assert catches()
    visit.sees("set Unit to 1")
    visit.shows("Angle", f"{visit.degrees[0]:.0f}")
    manual("To open it, set the angle of unit 1 to 0.")
    visit.type("Unit", "1")
    visit.type("Angle", "0")
    visit.run(3.0)
    assert np.abs(visit.degrees).max() < 5
    manual("so press Reset before you throw again.")
    visit.sees("Press Reset")
    visit.press("Reset")
    visit.until(lambda: not session.scene.puck)

    visit.shows("Angle", "0")
    visit.type("Angle", "0")  # the number that the box has already
    visit.until(lambda: session.holds.goals == {1: 0})
    visit.press("Let go of all hinges")
    visit.until(lambda: not session.holds.goals)
    assert catches()


def test_the_bistable_chain_snaps_over(visit):
    manual(
        "Choose the bistable chain, and pull its end across. It snaps over, and stays there when you let go."
    )
    visit.start_with("bistable")
    visit.run(5.0)
    side = np.sign(visit.degrees[0])
    visit.sees(f"Drag the last puck {'down' if side > 0 else 'up'}")
    visit.drag(3, (0.0, -0.15 * side))
    visit.until(lambda: visit.session.pull and side * visit.session.pull.target[1] < -0.05)
    visit.run(2.0)
    visit.drop()
    visit.run(5.0)
    assert side * visit.degrees[0] < -30


def test_a_hinge_is_chosen_among_those_of_one_puck(visit):
    manual("Where hinges share a puck, each has a small disc between its two bars. Click that to hold it.")
    visit.start_with("honeycomb")
    session = visit.session
    sectors = Sectors(session.body)
    hinge = np.flatnonzero(sectors.pucks == sectors.pucks[sectors.shared][0])[1]
    visit.click(sectors.pucks[hinge], 0.018 * sectors.bisectors(session.state.positions)[hinge])
    visit.until(lambda: session.holds.goals)
    assert list(session.holds.goals) == [hinge + 1]


def test_numbers_are_typed_key_by_key_while_the_robot_runs(visit):
    visit.start_with("crawler")
    session = visit.session
    visit.run(30.0)
    before = session.mean_speed
    manual(
        "Choose the crawler, and double the Puck mass in the Hardware tab. It slows to about half its speed."
    )
    visit.press("Hardware", "tab")
    visit.type("Puck mass", "200")
    visit.until(lambda: session.setup.hardware.puck_mass == pytest.approx(0.2))
    visit.run(30.0)
    assert 0.35 < session.mean_speed / before < 0.65
    visit.type("Puck mass", "50.5")
    visit.until(lambda: session.setup.hardware.puck_mass == pytest.approx(0.0505))
    visit.type("Puck mass", "900")
    visit.sees("Puck mass goes from 25 to 400 g, and is now 400 g")
    visit.tab.keyboard.press("Enter")
    visit.shows("Puck mass", "400")

    manual("Reset puts the robot back at its start, and keeps your settings")
    visit.press("Reset")
    visit.until(lambda: session.time == 0)
    assert session.setup.hardware.puck_mass == pytest.approx(0.4)
    manual("Start over also restores the robot's own settings")
    visit.press("Start over")
    visit.shows("Puck mass", "100")
    assert visit.control("Puck mass").is_visible()  # the tab has stayed open

    manual("The Drive tab sets the periodic torque.")
    visit.press("Drive", "tab")
    visit.type("Offset", "-0.05")
    visit.until(lambda: visit.session.drive.drive.offset == pytest.approx(-5e-5))

    visit.press("Handle", "tab")
    visit.run(5.0)
    visit.type("Angle", "-25", seconds=0.2)  # its hinge swings all the while
    visit.until(lambda: visit.session.holds.goals == {visit.playground.unit: math.radians(-25)})


def test_the_table_and_the_playback_are_chosen_and_the_view_is_turned(visit):
    visit.start_with("walker")
    manual("To bend it by pulling, clamp one end.")
    visit.choose("Table", "one end clamped")
    visit.until(lambda: visit.session.scene.clamped)
    manual("Playback slows the robot down or speeds it up.")
    visit.choose("Playback", "0.5×")
    visit.until(lambda: visit.playground.speed == "0.5×")
    visit.page.frame(0.02)
    assert visit.session.time == pytest.approx(0.01)
    visit.playground.choose_speed("1×")

    manual("Drag the table to turn the view, drag with the right button to move it, and scroll to zoom.")
    (client,) = visit.server.get_clients().values()
    camera = client.camera
    mouse = visit.tab.mouse
    start = camera.position
    mouse.move(150, 560)
    mouse.wheel(0, -200)
    visit.until(lambda: np.linalg.norm(camera.position) < 0.99 * np.linalg.norm(start))
    for button, has_moved in (("left", lambda: camera.position[0]), ("right", lambda: camera.look_at[0])):
        assert abs(has_moved()) < 1e-3
        mouse.move(150, 560)
        mouse.down(button=button)
        mouse.move(180, 560, steps=2)
        mouse.up(button=button)
        visit.until(lambda has_moved=has_moved: abs(has_moved()) > 0.01)


def test_a_shape_is_taught(visit, downloads, cli):
    visit.start_with("u")
    session = visit.session
    teacher = visit.playground.teacher
    manual("In the Teach tab, press Bend a new shape.")
    visit.press("Teach", "tab")
    visit.press("Bend a new shape")
    manual("Cancel ends the teaching at any step")
    visit.press("Cancel")
    visit.until(lambda: not visit.tab.get_by_role("button", name="Cancel").count())
    assert session.setup.table is Surroundings.LEVEL
    visit.press("Bend a new shape")
    visit.until(lambda: teacher.step is TeachingStep.BENDING)

    manual("Drag pucks. Each drag turns the hinge before that puck")
    for puck, shift in ((5, (-0.015, -0.045)), (3, (-0.025, 0.055))):
        visit.drag(puck, shift)
        visit.until(lambda unit=puck - 1: abs(session.holds.goals[unit]) > 0.5)
        visit.drop()
        visit.run(1.0)
    bent = session.state.angles.copy()
    assert bent == pytest.approx([0, 0.83, 0, -0.64, 0, 0], abs=0.12)

    manual("Click pucks to add more, or type the numbers of all of them in Inputs.")
    visit.click(4)
    visit.shows("Inputs", "2, 4")
    visit.type("Inputs", "3-5")
    visit.press("Learn")
    visit.sees("as unit numbers from 1 to 6")
    visit.type("Inputs", "4")
    assert teacher.step is TeachingStep.BENDING

    manual("Press Learn.")
    visit.press("Learn")
    visit.until(lambda: teacher.lesson, 0.01)
    while teacher.step is TeachingStep.LEARNING:
        visit.playground.advance(0.25)
    visit.run(3.0)
    assert list(session.holds.goals) == [4]
    assert session.state.angles == pytest.approx(bent, abs=0.03)
    visit.sees("Learned in")

    manual("Press Let go of the inputs, and the chain springs back. Hold them again with the shape's button")
    visit.press("Let go of the inputs")
    visit.until(lambda: not session.holds.goals)
    visit.run(8.0)
    assert np.abs(visit.degrees).max() < 3
    visit.press("shape 1")
    visit.until(lambda: list(session.holds.goals) == [4])

    visit.press("Save", "tab")
    taught = visit.download("chain.json", downloads)
    (target,) = mc.load_chain(taught).task.targets
    assert target.inputs == {4: pytest.approx(bent[3], abs=1e-3)}
    assert cli("validate", taught).code == 0

    manual("the page offers Undo")
    visit.press("Undo")
    visit.until(lambda: visit.playground.teacher.shapes[0].name == "U")


def test_a_narrow_window_leaves_room_for_the_robot(visit):
    manual("In a narrow window this panel is folded away, and a click on Live opens it.")
    canvas = visit.tab.locator("canvas[data-engine]")
    assert canvas.bounding_box()["width"] > 280
    visit.tab.set_viewport_size(WINDOW | {"width": 1060})
    visit.until(lambda: canvas.bounding_box()["width"] > 600)
    visit.tab.get_by_text("Live", exact=True).locator("visible=true").click(force=True)
    visit.sees("Mean speed")
    assert visit.tab.get_by_text(re.compile("m/s$")).count() == visit.tab.get_by_text("mm/s").count() == 3


@pytest.fixture
def offline_tab(open_tab):
    with open_tab(560, 400, offline=True) as tab:
        yield tab


def test_a_replay_plays_offline_with_the_runs_clock_a_slider_and_a_free_camera(offline_tab, tmp_path):
    run = mc.walk(cycles=2, warmup=0, backend="planar").trajectory
    path = mc.film(run, tmp_path / "walk.html", start=4, speed=2).path
    tab = offline_tab
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())
    tab.add_style_tag(content=STILL)
    clock = tab.get_by_label("Time", exact=True)

    def go_to(time):
        clock.click(force=True)
        tab.keyboard.press("Control+a")
        tab.keyboard.type(time)
        tab.keyboard.press("Enter")
        expect(clock).to_have_value(time)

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
    assert tab.title() == "walk"
    speeds = tab.get_by_label("Speed", exact=True)
    assert speeds.locator(":checked").inner_text() == "2× speed"
    speeds.select_option(label="8× speed")
    expect(tab.locator(".mantine-Select-input")).to_have_value("4x")
    manual("Its clock shows the run's own time, and you can type a time in it.")
    go_to("4.5")
    track = tab.locator(".mantine-Slider-track").bounding_box()
    tab.mouse.move(track["x"] + track["width"] / 2, track["y"] + track["height"] / 2)
    tab.mouse.down()
    expect(clock).to_have_value("6.0")  # halfway from 4 s to 8 s
    tab.mouse.up()
    middle = picture_when(lambda now: True)
    go_to("7.6")
    late = picture_when(lambda now: differs(now, middle))
    go_to("5.0")
    picture_when(lambda now: differs(now, late))
    go_to("7.6")
    picture_when(lambda now: not differs(now, late))

    tab.mouse.move(500, 80)
    tab.mouse.down()
    tab.mouse.move(400, 40, steps=2)
    tab.mouse.up()
    picture_when(lambda now: differs(now, late))
    assert all(url.startswith((path.as_uri(), "blob:", "data:")) for url in requests)


def test_the_site_is_searched_from_disk_and_a_flag_finds_its_own_entry(offline_tab, tmp_path):
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    tab = offline_tab
    tab.goto((site.build(tmp_path) / "index.html").as_uri())
    tab.locator(".md-search__button").dispatch_event("click")
    tab.get_by_role("combobox").press_sequentially("--warmup")
    first = tab.locator("ol a:has(mark)").first
    expect(first).to_have_attribute("href", re.compile(r"commands.html#\w+--warmup$"))
    first.click()
    expect(tab.locator("tr:target")).to_contain_text("--warmup")
