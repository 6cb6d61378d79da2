"""The speeds of the models in models/, walked in plain PyBullet and plain MuJoCo, beside those of `walk`."""

import re
import subprocess
import sys
from pathlib import Path

from models.build import chains
from morphchain import walk

MODELS = Path(__file__).parents[1] / "models"
SCRIPTS = {"plain PyBullet": ("walk_pybullet.py", ".urdf"), "plain MuJoCo": ("walk_mujoco.py", ".xml")}


def _speed(script: str, model: str) -> float:
    output = subprocess.check_output([sys.executable, script, model], cwd=MODELS, text=True)
    return float(re.findall(r"speed: (\S+)", output)[0])


def main() -> None:
    for name, chain in chains().items():
        ours = walk(chain).gait.speed
        results = [f"{name}: walk {ours:+.4f} m/s"]
        for engine, (script, suffix) in SCRIPTS.items():
            speed = _speed(script, name + suffix)
            results.append(f"{engine} {speed:+.4f} ({speed / ours - 1:+.1%})")
        print(", ".join(results))
