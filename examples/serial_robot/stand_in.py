"""A stand-in for a real robot: exported C drives an exported body in MuJoCo, behind a pseudo-terminal.

    python stand_in.py robot.xml chain.so robot.port

It answers the requests that adaptor.py describes, and does not import morphchain. Its clock runs only while
it answers, and as fast as it can. After each `hold` it prints the true angles, which the host never sees.
"""

import ctypes
import math
import os
import signal
import sys
import tty
from collections.abc import Iterator
from pathlib import Path

import mujoco
import numpy as np

# The electronics are those of `realistic`. A command acts one period after its readings were taken.
PERIOD = 0.01  # s
ENCODER_STEP = 2 * math.pi / 2**13  # rad

RAMP = 1.5  # s, for the screws to reach their angles
WINDOW = 0.5  # s; the robot is at rest once no hinge has moved by REST within this time
REST = 5e-4  # rad
PATIENCE = 20.0  # s; after this, the stand-in answers even if it still moves
LEAD_IN = 0.3  # s; a log begins this long before its release, which shows `calibrate` the shape at rest


def with_screws(path: str) -> mujoco.MjModel:
    """The exported scene on a level table, with a constraint on each hinge that can hold it."""
    spec = mujoco.MjSpec.from_file(path)
    spec.option.gravity = [0, 0, -np.linalg.norm(spec.option.gravity)]
    for motor in spec.actuators:
        screw = spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=motor.name, active=False)
        screw.objtype = mujoco.mjtObj.mjOBJ_JOINT
    return spec.compile()


class Robot:
    """The body in MuJoCo, its encoders and its firmware."""

    def __init__(self, scene: str, library: str) -> None:
        self.model = with_screws(scene)
        self.data = mujoco.MjData(self.model)
        self.data.joint("y").qpos = 10.0  # far from the wall
        self.units = units = self.model.nu
        self.angles = self.data.qpos[-units:]
        listed = {each.name: each.data[0] for each in map(self.model.numeric, range(self.model.nnumeric))}
        if "neighbours_1" in listed:
            sys.exit(f"{scene} is a linkage, and the stand-in is a chain or a ring.")
        self.offsets = np.array([listed.get(f"encoder_offset_{unit}", 0.0) for unit in range(1, units + 1)])
        self.firmware = ctypes.CDLL(str(Path(library).resolve()))
        self.gains = (ctypes.c_float * (5 * units)).in_dll(self.firmware, "morphchain_gains")
        self.commands = np.zeros(units, np.float32)

    def read(self) -> np.ndarray:
        return ENCODER_STEP * np.rint((self.angles + self.offsets) / ENCODER_STEP)

    def tick(self) -> None:
        """One period of the control loop."""
        self.data.ctrl = self.commands
        self.firmware.morphchain_torques(self.read().astype(np.float32).ctypes, self.commands.ctypes)
        mujoco.mj_step(self.model, self.data, round(PERIOD / self.model.opt.timestep))

    def hold(self, held: dict[int, float]) -> None:
        if not all(1 <= unit <= self.units and abs(angle) < math.pi for unit, angle in held.items()):
            raise ValueError(f"hold units 1 to {self.units}, at angles in radians")
        start = self.angles.copy()
        goal = np.array([held.get(unit, 0.0) for unit in range(1, self.units + 1)])
        self.data.eq_active[-self.units :] = [unit in held for unit in range(1, self.units + 1)]
        for fraction in np.linspace(0, 1, round(RAMP / PERIOD)):
            eased = (1 - math.cos(math.pi * fraction)) / 2
            self.model.eq_data[-self.units :, 0] = start + eased * (goal - start)
            self.tick()
        for _ in range(round(PATIENCE / WINDOW)):
            if np.ptp([self.angles.copy() for _ in self.run(WINDOW)], axis=0).max() < REST:
                break
        print("true angles in degrees:", *np.degrees(self.angles).round(2), flush=True)

    def run(self, seconds: float) -> Iterator[float]:
        """Go on for this long, and yield the time before each period."""
        for count in range(round(seconds / PERIOD)):
            yield count * PERIOD
            self.tick()

    def answer(self, word: str, numbers: list[float]) -> list[float]:
        if word == "angles":
            self.tick()
            return self.read().tolist()
        if word == "gains" and len(numbers) == len(self.gains):
            self.gains[:] = numbers
            return []
        if word == "hold":
            self.hold({int(unit): angle for unit, angle in zip(numbers[::2], numbers[1::2], strict=True)})
            return []
        if word == "release" and len(numbers) == 1:
            rows = [(time - LEAD_IN, *self.read()) for time in self.run(LEAD_IN)]
            self.data.eq_active[-self.units :] = False
            rows += [(time, *self.read()) for time in self.run(numbers[0])]
            return np.ravel(rows).tolist()
        raise ValueError(f"a robot of {self.units} units has no '{word}' of {len(numbers)} numbers")


def serve(robot: Robot, port: Path) -> None:
    """Answer requests for ever. `port` becomes a link to the host's end of the pseudo-terminal."""
    ours, theirs = os.openpty()  # `theirs` stays open here too, so that hosts may come and go
    tty.setraw(theirs)
    port.symlink_to(os.ttyname(theirs))
    try:
        with open(ours, "rb") as requests, open(os.dup(ours), "w", buffering=1, encoding="utf-8") as answers:
            print(f"listening on {port}", flush=True)
            for line in requests:
                tag, _, request = line.decode(errors="replace").rpartition("$")[2].strip().partition(" ")
                try:
                    word, *words = request.split()
                    numbers = robot.answer(word, [float(each) for each in words])
                    print(f"${tag} ok", *(f"{number:.6f}" for number in numbers), file=answers)
                except ValueError as error:
                    print(f"${tag} error {error}", file=answers)
    finally:
        port.unlink()


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    scene, library, port = sys.argv[1:]
    if os.path.lexists(port):
        sys.exit(f"{port} exists. Stop the other stand-in, or delete the link if there is none.")
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit())
    serve(Robot(scene, library), Path(port))
