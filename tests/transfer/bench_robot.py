"""A stand-in for a real robot: statics with unequal motors and encoders, written apart from the package."""

import numpy as np

K_E = 0.012
TAU_MAX = 0.012


class HandRobot:
    """It has no `hold`. Whoever plays the person writes to `screws`."""

    def __init__(self, units=6, *, dead=(), jammed=(), frozen=()):
        generator = np.random.default_rng(3)
        self.strengths = generator.normal(1, 0.1, units)
        self.strengths[[unit - 1 for unit in dead]] = 0
        self.offsets = generator.normal(0, 0.03, units)
        self.jammed = dict.fromkeys(jammed, 0.0)
        self.working = np.array([unit not in frozen for unit in range(1, units + 1)])
        self.screws = {}
        self.sent = []

    def set_gains(self, gains):
        self.sent.append(gains)

    def true_angles(self, screws):
        gains = self.sent[-1]
        units = len(gains)
        motors = sum(np.diag(gains[max(-d, 0) : units - max(d, 0), 2 + d], d) for d in range(-2, 3))
        motors = self.strengths[:, None] * motors
        matrix = motors * self.working + K_E * np.eye(units)
        torques = -motors @ self.offsets
        rows = np.eye(units)
        for unit, angle in (screws | self.jammed).items():
            matrix[unit - 1], torques[unit - 1] = rows[unit - 1], angle
        angles = np.linalg.solve(matrix, torques)
        return angles.clip(-TAU_MAX / K_E, TAU_MAX / K_E)

    def read_angles(self):
        return (self.true_angles(self.screws) * self.working + self.offsets).tolist()


class BenchRobot(HandRobot):
    def __init__(self, *arguments, **failures):
        super().__init__(*arguments, **failures)
        self.holds = 0

    def hold(self, angles):
        self.screws = angles
        self.holds += 1
