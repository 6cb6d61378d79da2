"""A short tour of an installed morphchain, as a new user would take it. It writes in the current folder.

Usage: python tour.py [EXTRA ...], naming the extras that are installed.
"""

import contextlib
import io
import json
import shutil
import subprocess
import sys
import sysconfig
import time
import urllib.request
from pathlib import Path

import gymnasium
import openpyxl
from gymnasium.utils.env_checker import check_env

import morphchain as mc
from morphchain.cli.app import run
from morphchain.common.streams import prepare_console

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"

# Command lines, by the extra that they need. A test checks that every command has one.
STEPS = {
    "core": [
        "hardware -o robot.toml",
        "learn u -o u.json --plot u.png",
        "design u --backend planar -o designed.json",
        "inspect u.json --plot inspect.png",
        "rescale u.json --hardware realistic -o moved.json",
        "export u.json -o chain.h",
        "export u.json -o stiffness.csv",
        "export u.json -o robot.urdf",
        "export u.json -o robot.xml",
        "import stiffness.csv --task u -o imported.json",
        "urdf --units 3 -o chain.urdf",
        "fit hook.csv --units 6 -o hook.toml",
        "fit hook.xlsx --units 6 -o book.toml",
        "validate u.json --hardware robot.toml --report u.html",
        "calibrate release.csv -o calibrated.toml",
        "walk --backend planar --frequency 1 --cycles 2 --warmup 0 --trajectory walk.npz",
        "walk crawler --backend planar --cycles 2 --trials 3 --vary delay=0:0.01 --report gait.html",
        "render walk.npz -o walk.gif",
        "render walk.npz -o walk.pdf --stills 2 --camera oblique",
        "grip --backend planar",
        "sweep --backend planar --vary amplitude=0.02,0.03 --cycles 2 --workers 2",
        "validate heart --backend planar",
        "render star:3x2 -o units.png",
        "walk honeycomb --backend planar --terrain step",
        "ring --units 8 -o ring.json",
        "inspect ring.json --plot ring.png",
        "walk ring.json --backend planar --terrain ramp+gap --cycles 1 --warmup 0",
        "learn wave -o wave.json",
        "design wave --backend planar -o wave.json",
        "validate wave.json --backend planar",
        "design --walker --units 5 --backend planar -o walker.json",
        "optimize --generations 1 --population 4 --robots 1 --trials 1 --cycles 2 --workers 1",
        "adapt crawler --backend planar --workers 1 --plot adapt.png",
        "reproduce u --workers 1",
        "demo",
    ],
    "play": ["render walk.npz -o walk.html", "play u.json --port 0 --no-browser"],
    "gltf": ["render walk.npz -o walk.glb"],
    "svg": ["fit cat.svg --units 48 -o cat.toml"],
    "cluster": ["sweep --backend planar --vary amplitude=0.02,0.03 -o dask.csv --scheduler {scheduler}"],
}
# These may run well and still give a negative verdict.
VERDICTS = ("reproduce", "optimize")


def write_inputs():
    shutil.copy(EXAMPLES / "cat.svg", ".")
    hook = [("x", "y"), (20, 10), (20, 70), (50, 90), (80, 70)]
    Path("hook.csv").write_text("".join(f"{x},{y}\n" for x, y in hook), encoding="utf-8")
    book = openpyxl.Workbook()
    for row in hook:
        book.active.append(row)
    book.save("hook.xlsx")
    scene = mc.Scene(mc.Chain.uniform(2, k_o=0.0), mc.Hardware(tilt=0), angles=[0.5, 0.25])
    mc.save_trajectory(mc.simulate(scene, 3.0, backend="planar"), "release.csv")


@contextlib.contextmanager
def scheduler_for(line):
    """The address of a Dask cluster on this machine, if the command line asks for one."""
    if "{scheduler}" not in line:
        yield None
        return
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        yield cluster.scheduler_address


def visit_page(line):
    """Run a command that serves a page until it is stopped, and fetch that page."""
    print(f"\n$ morphchain {line}", flush=True)
    command = [sys.executable, "-m", "morphchain", *line.split(), "--json"]
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            with without_proxy.open(json.loads(server.stdout.readline())["url"], timeout=60) as page:
                assert b"<html" in page.read()
        finally:
            server.terminate()


def take_step(line):
    """Run a command line in this process, which saves loading the libraries again for each."""
    print(f"\n$ morphchain {line}", flush=True)
    start = time.process_time()
    with scheduler_for(line) as scheduler, contextlib.redirect_stdout(io.StringIO()) as output:
        code = run([*line.format(scheduler=scheduler).split(), "--json"])
    if code not in ((0, 1) if line.startswith(VERDICTS) else (0,)):
        sys.exit(f"morphchain {line}: exited with {code}")
    json.loads(output.getvalue())
    print(f"({time.process_time() - start:.1f} s of CPU)", flush=True)


def check_environments():
    for name in [name for name in gymnasium.registry if name.startswith("morphchain/")]:
        print(f"check_env({name})", flush=True)
        with gymnasium.make(name, render_mode="rgb_array") as env:
            check_env(env.unwrapped)
            env.reset(seed=0)
            assert env.render().std() > 5, "the frame is blank"


def main(extras):
    prepare_console()
    script = shutil.which("morphchain", path=sysconfig.get_path("scripts"))
    subprocess.run([script, "learn", "--help"], check=True, stdout=subprocess.DEVNULL)
    write_inputs()
    for extra in ("core", *extras):
        for line in STEPS[extra]:
            step = visit_page if line.startswith("play") else take_step
            step(line)
    check_environments()


if __name__ == "__main__":
    main(sys.argv[1:])
