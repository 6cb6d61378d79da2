"""The host's side of a robot on a serial port, for `learn --robot adaptor.py:SerialRobot`. It needs pyserial.

Each request is one line, `$TAG WORD NUMBERS…`, and the robot answers `$TAG ok NUMBERS…` or `$TAG error TEXT`.

    gains G…          five gains for each unit in turn, in N·m/rad
    angles            answers with each encoder's reading, in rad
    hold UNIT RAD …   sets these screws, releases all others, and answers once the robot is at rest
    release SECONDS   releases every screw, and answers with rows of a time in s and the readings,
                      which begin a moment before that

A host that is killed may leave half a request, or an answer that nobody reads. So a line counts only from
its last `$`, and an answer counts only if it has the tag of the request.
"""

import os
import secrets

import numpy as np
import serial

BAUD_RATE = 115_200
PATIENCE = 60.0  # s; the robot may take this long to come to rest


class SerialRobot:
    """The robot on `port`. By default that is the environment's ROBOT_PORT, or else the stand-in's."""

    def __init__(self, port: str | None = None) -> None:
        port = port or os.environ.get("ROBOT_PORT", "robot.port")
        self._line = serial.Serial(port, BAUD_RATE, timeout=PATIENCE)

    def _ask(self, word: str, *numbers: float) -> list[float]:
        tag = secrets.token_hex(4)
        self._line.write(f"${tag} {word} {' '.join(f'{number:.9g}' for number in numbers)}\n".encode())
        while (answer := self._line.readline()).endswith(b"\n"):
            words = answer.decode(errors="replace").rpartition("$")[2].split()
            if words[:2] == [tag, "ok"]:
                return [float(number) for number in words[2:]]
            if words[:1] == [tag]:
                raise RuntimeError(f"the robot refused '{word}': {' '.join(words[2:])}")
        raise TimeoutError(f"the robot did not answer '{word}' within {PATIENCE:g} s")

    def set_gains(self, gains: np.ndarray) -> None:
        self._ask("gains", *np.ravel(gains))

    def read_angles(self) -> list[float]:
        return self._ask("angles")

    def hold(self, angles: dict[int, float]) -> None:
        """Delete this method if your screws are set by hand. You are then asked to set them."""
        self._ask("hold", *(number for pair in angles.items() for number in pair))

    def log_release(self, path: str, seconds: float) -> None:
        """Let go of the robot, and write its readings as a log for `calibrate`."""
        units = len(self.read_angles())
        rows = np.reshape(self._ask("release", seconds), (-1, 1 + units))
        headings = ["time (s)", *(f"angle_{unit} (rad)" for unit in range(1, units + 1))]
        np.savetxt(path, rows, fmt="%.6f", delimiter=",", header=",".join(headings), comments="")

    def close(self) -> None:
        self._line.close()
