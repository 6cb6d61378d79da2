"""The live page: its memory over a simulated hour, and its CPU time for a second of real time.

A client on the loopback interface stands in for the browser, and reads all that the page sends. A scripted
user drags, holds, moves sliders and throws all the while.
"""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

import numpy as np
import psutil
import viser
from websockets.sync.client import connect

import morphchain as mc
from morphchain.play.page import LivePage
from morphchain.play.playground import FRAME_TIME, Playground
from morphchain.play.server import local_server
from morphchain.play.setups import PlaySetup
from morphchain.play.teaching import TeachingStep

HOUR = 3600
WARM_UP = 600  # s, by when the kept run has long had its full size


@contextlib.contextmanager
def watched(
    chain: mc.Chain, backend: str, hardware: mc.Hardware | None = None
) -> Iterator[tuple[Playground, LivePage]]:
    """A page with one client."""
    with (
        local_server() as server,
        contextlib.closing(Playground(PlaySetup.of(chain, hardware, backend=backend))) as playground,
        connect(
            server.url.replace("http", "ws"),
            subprotocols=[f"viser-v{viser.__version__}"],
            proxy=None,
            max_size=None,
        ) as client,
    ):
        threading.Thread(target=lambda: sum(map(len, client)), daemon=True).start()
        yield playground, LivePage(server, playground)


def handle(playground: Playground, second: int) -> None:
    """What the user does in this second. Throws end halfway, so that one run lasts the second half."""
    session = playground.session
    match second % 20:
        case 0:
            playground.drag(6, session.state.positions[6] + (0.0, 0.1))
        case 2:
            playground.drop()
        case 5 | 8:
            playground.click(2)
        case 10:
            session.set_hardware("hinge_damping", 0.008 + 0.001 * math.sin(second))
        case 12:
            session.set_drive("frequency", 0.25 + 0.05 * math.sin(second))
    if second % 300 == 15 and second < HOUR / 2:
        session.throw()


def memory_over_an_hour(backend: str, timestep: float) -> None:
    """The page is drawn once for each simulated second."""
    held = []
    with watched(mc.learn("walker").chain, backend, mc.Hardware(timestep=timestep)) as (playground, page):
        for second in range(HOUR):
            handle(playground, second)
            playground.session.advance(0.8)
            page.frame(0.2)
            assert not playground.session.fault, playground.session.fault
            held.append(psutil.Process().memory_info().rss / 2**20)
        minutes = playground.session.time / 60
    early = max(held[:WARM_UP])
    print(
        f"{backend}: at most {early:.0f} MiB in the first 10 minutes, "
        f"and {max(held):.0f} MiB in all {minutes:.0f} ({max(held) / early:.3f}×); "
        f"it grew by {held[-1] - held[HOUR // 2]:.1f} MiB in the second half"
    )


def cost_of_real_time(name: str, chain: mc.Chain, backend: str) -> None:
    with watched(chain, backend) as (playground, page):
        page.frame(FRAME_TIME)
        start = time.process_time()
        for _ in range(150):
            page.frame(FRAME_TIME)
            time.sleep(FRAME_TIME / 2)  # so that the server sends each frame, and does not merge them
        cost = (time.process_time() - start) / playground.session.time
    print(f"{name} on {backend}: {cost:.2f} s of CPU for a simulated second, at 30 frames a second")


def teach(playground: Playground, angles: np.ndarray) -> bool:
    """Whether the page learns these `angles`, with its default input."""
    teacher = playground.teacher
    teacher.begin()
    playground.session.hold_only(dict(enumerate(angles.tolist(), 1)))
    playground.session.advance(1.0)
    teacher.learn()
    while teacher.step is TeachingStep.LEARNING:
        playground.advance(0.25)
        time.sleep(0.005)  # for the thread that learns
    return teacher.step is TeachingStep.IDLE


def shapes_taught(count: int = 30) -> None:
    """A random shape, and then a second beside it. The page tests on planar, and we test in PyBullet."""
    for rule in ("contrastive", "adjoint"):
        rng = np.random.default_rng(2025)
        learned = [0, 0]
        holding = [0, 0]
        for _ in range(count):
            setup = PlaySetup.of(mc.Chain.uniform(6), mc.Hardware.load("realistic"), backend="planar")
            pair = rng.uniform(-0.9, 0.9, (2, 6)) * (rng.random((2, 6)) < 0.75)
            with contextlib.closing(Playground(setup)) as playground:
                playground.teacher.choose_rule(rule)
                playground.teacher.keep_earlier = True
                for index, angles in enumerate(pair):
                    if not teach(playground, angles):
                        break
                    learned[index] += 1
                    holding[index] += mc.validate(playground.session.present_chain()).transfers
        print(
            f"{rule}: of {count} random pairs of 6 units, the page learns {learned[0]} first shapes and "
            f"{learned[1]} second ones; {holding[0]} and {holding[1]} pass in PyBullet"
        )


def main() -> None:
    walker = mc.learn("walker").chain
    cost_of_real_time("the walker", walker, "planar")
    cost_of_real_time("the walker", walker, "pybullet")
    cost_of_real_time("1,000 units", mc.Chain.uniform(1000, k_o=0.1), "planar")
    for backend in ("planar", "pybullet"):
        cost_of_real_time("seven hexagons", mc.Chain.uniform(linkage="honeycomb:7", k_a=0.15), backend)
    shapes_taught()
    memory_over_an_hour("planar", 0.001)
    memory_over_an_hour("pybullet", 0.004)  # a longer step, or the hour would take ten minutes
