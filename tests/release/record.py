"""Record what a release offers, and the files that it writes, for the tests beside this file.

Usage: python record.py COMMIT, with that commit's package on PYTHONPATH. The folder COMMIT must hold
`commands.txt`, and a folder `files` with the inputs that those commands read.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from surface import describe, json_keys

import morphchain as mc

FOLDER = Path(__file__).resolve().parent / sys.argv[1]
NEVER_READ_BACK = ("imported.json", "chain.urdf", "chain.xml", "sweep.png", "crossing.png", "capture.csv")


def write_lines(name, table):
    """JSON with an entry on each line."""
    lines = [
        f"{json.dumps(key, ensure_ascii=False)}: {json.dumps(value, ensure_ascii=False)}"
        for key, value in table.items()
    ]
    (FOLDER / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def run(line):
    command = [sys.executable, "-m", "morphchain", *line.split(), "--json"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)


os.chdir(FOLDER / "files")
write_lines("surface.json", describe(mc.__all__))
lines = (FOLDER / "commands.txt").read_text().splitlines()
write_lines("json_keys.json", {line: sorted(json_keys(run(line)) - {""}) for line in lines})
for name in NEVER_READ_BACK:
    Path(name).unlink(missing_ok=True)
shutil.rmtree("reproduction")
if not Path("gait.json").exists():
    run("optimize --generations 1 --population 4 --robots 1 --trials 1 --cycles 2 --workers 1 -o gait.json")
scene = mc.Scene(mc.load_chain("u.json"), mc.Hardware(tilt=0, delay=0.004), puck=mc.Puck(position=(0.2, 0.3)))
mc.save_trajectory(mc.simulate(scene, 0.1, mc.Command(external={2: 0.01}, hold={5: 0.0})), "run.npz")
if hasattr(mc, "Change"):
    with mc.Simulation(scene, backend="planar") as simulation:
        simulation.run(0.06, mc.Command(forces={0: (0.01, 0.0)}))
        simulation.set_hardware({"hinge_damping": 0.004})
        simulation.run(0.06)
        mc.save_trajectory(simulation.trajectory(), "changed.npz")
