"""Score your own learning rule beside the built-in ones, on the same random tasks.

Every rule is scored twice: on the linear model, and on a simulated robot with realistic electronics, which
learns from its own encoders. Give a number to set how many tasks there are: python custom_rule.py 20
"""

import sys

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import morphchain as mc

UNITS = 6
RATE = 0.05
SETTINGS = {"epochs": 100, "tolerance": 1e-4}


def delta_rule(robot, target):
    """Each unit changes its gain on an angle by its own error times that angle. Put your own rule here."""
    free = robot.settle(target.inputs)
    clamped = robot.settle({**target.inputs, **target.outputs})
    # Row i holds the angles of the units from i-2 to i+2, as the gains do, with 0 beyond the ends.
    nearby = sliding_window_view(np.pad(clamped, 2), 5)
    nearest_only = np.array([0, 1, 1, 1, 0])  # all that the coupling "a" allows
    return -RATE * (clamped - free)[:, None] * nearby * nearest_only


# By name: the task's settings, and the function, if the rule is not a built-in one.
RULES = {
    "delta_rule (yours)": ({}, delta_rule),
    "contrastive": ({"rate": RATE}, None),
    "contrastive, nudge 0.1": ({"rate": RATE, "nudge": 0.1}, None),
    "adjoint": ({"rule": "adjoint", "rate": RATE}, None),
}


def random_target(seed):
    """A shape with angles of 15 to 35 degrees either way, and one random unit as its input."""
    random = np.random.default_rng(seed)
    angles = random.choice([-1, 1], UNITS) * np.radians(random.uniform(15, 35, UNITS))
    outputs = dict(enumerate(angles.tolist(), 1))
    held = int(random.integers(1, UNITS + 1))
    return mc.Target(inputs={held: outputs.pop(held)}, outputs=outputs)


def score(results):
    """How many tasks were learned, and the median number of epochs that those took."""
    epochs = [result.epochs_run for result in results if result.success]
    return f"{len(epochs)} of {len(results)}" + (f", in {np.median(epochs):.0f} epochs" if epochs else "")


targets = [random_target(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 5)]
print(f"{'rule':<26}{'linear model':<26}robot")
for name, (settings, rule) in RULES.items():
    tasks = [
        mc.Task(units=UNITS, coupling="a", targets=[each], learning=SETTINGS | settings) for each in targets
    ]
    linear = [mc.learn(task, rule=rule) for task in tasks]
    robot = [mc.learn_in_engine(task, rule=rule, hardware="realistic", backend="planar") for task in tasks]
    print(f"{name:<26}{score(linear):<26}{score(robot)}")
