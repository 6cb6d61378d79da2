"""A stored run as one HTML file, which plays offline with a time slider and a free camera."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from morphchain.errors import InputError, import_extra
from morphchain.files.output import write_text
from morphchain.files.text import PathLike, printable
from morphchain.models.part_values import FAILURE_WORDS
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.panel import Shot

if TYPE_CHECKING:
    from morphchain.play.server import LocalServer

MAX_FRAMES = 20_000
"""The player goes through every earlier frame when its slider is moved back, which gets slow beyond this."""
MAX_PUCK_FRAMES = 3_000_000
"""The most frames × pucks, which gives a file of about 80 MB."""

_ASPECT = 1.5  # of the narrowest window in which the whole robot should show at the start


def _check_size(footage: Footage) -> None:
    frames = len(footage.times)
    pucks = footage.scenes[0].chain.pucks
    most = min(MAX_FRAMES, MAX_PUCK_FRAMES // pucks)
    if frames > most:
        raise InputError(
            f"the replay would have {frames:,} frames, and the limit for {pucks:,} pucks is {most:,}; "
            "lower the fps, raise the speed, or give a start and an end"
        )


def _caption(shot: Shot) -> str:
    """The shot's own caption, and then its failed units, since a replay has no legend."""
    words: Mapping[Any, str] = FAILURE_WORDS
    failures = [f"unit {unit}: {words[kind]}" for unit, kind in shot.failures]
    return " · ".join(filter(None, (printable(shot.caption), *failures)))


def _record(
    server: "LocalServer",
    title: str,
    footage: Footage,
    fps: float,
    camera: str,
    numbers: bool,
    progress: Callable[[int, int], None] | None,
) -> str:
    """Show each frame on `server`, and return the page that plays them."""
    from morphchain.play.view import ELEVATIONS, SceneView, camera_position, prepare

    scene = footage.scenes[0]
    prepare(server, camera_position(scene, ELEVATIONS[camera], _ASPECT))
    times = footage.times
    speed = round(fps * (times[1] - times[0]), 9) if len(times) > 1 else 1.0
    server.run_script("replay.js", title=title, start=times[0], speed=speed)
    view = SceneView(server, scene, numbers=numbers)
    view.look_at(footage.shot(0, 0).pose.positions.mean(axis=0))
    # The caption is drawn as glyphs on the canvas, so a user's title cannot become markup.
    caption = server.scene.add_label(
        "/caption", "", position=view.caption_place, anchor="bottom-center", visible=False
    )
    recording = server.get_scene_serializer()
    count = len(footage.times)
    for frame in range(count):
        shot = footage.shot(0, frame)
        view.show(shot.pose, shot.ghost, failed=shot.failures)
        view.follow(shot.pose, 1 / fps)
        caption.text = _caption(shot)
        caption.visible = bool(caption.text)
        recording.insert_sleep(1 / fps)
        if progress:
            progress(frame + 1, count)
    return recording.as_html()


def write_replay(
    footage: Footage,
    path: PathLike,
    *,
    fps: float,
    camera: str = "oblique",
    numbers: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write the `footage` of one run to `path`. The other arguments are as for `film`.

    viser records only through a server, so one listens on the loopback interface while this runs.
    """
    import_extra("viser", "play")
    from morphchain.play.server import local_server

    _check_size(footage)
    with local_server() as server:
        page = _record(server, printable(Path(path).stem), footage, fps, camera, numbers, progress)
    write_text(path, page)
