"""Whether rings, stars and honeycombs hold the shapes that they learn, and how fast they are simulated."""

import time
from functools import partial

import numpy as np

import morphchain as mc
from morphchain.common.seeds import random_stream
from morphchain.learning.graph import distances_from
from morphchain.models.body import Body, compile_body
from morphchain.models.clearance import clearance_at
from morphchain.models.closure import closure_error, nearest_closed
from morphchain.models.linkage import topology_of

CASES = 20
STARTS = range(100, 116)
HONEYCOMBS = ("honeycomb:1x2", "honeycomb:1x3", "honeycomb:2x2", "honeycomb:2x3", "honeycomb:7")
SETTINGS = {"coupling": "aa", "learning": {"rate": 0.02, "epochs": 1000}}
"""The paper's contrastive rule. These settings were chosen on other shapes than the ones scored here."""
UNEQUAL = {"motor_gain_spread": 0.05, "encoder_offset_spread": "0.3 deg"}


def _random_body(kind: str, rng: np.random.Generator) -> dict:
    if kind == "ring":
        return {"units": int(rng.integers(8, 17)), "closed": True}
    if kind == "star":
        return {"linkage": f"star:{rng.integers(3, 5)}x{rng.integers(3, 6)}"}
    return {"linkage": str(rng.choice(HONEYCOMBS))}


def _random_shape(body: Body, rng: np.random.Generator) -> np.ndarray:
    """Angles within ±0.6 rad, moved to the nearest that close. They stay in reach, and no pucks meet."""
    everywhere = np.ones(body.topology.units, bool)
    while True:
        angles = nearest_closed(body, rng.uniform(-0.6, 0.6, len(everywhere)), everywhere)
        if (
            np.abs(angles).max() < 0.75
            and min(clearance_at(body, part * angles) for part in (0.5, 1)) > 0.003
        ):
            return angles


def _spread_inputs(body: Body, angles: np.ndarray) -> np.ndarray:
    """A quarter of the hinges, rounded down. Each next one is strongly bent, and far from the others."""
    chosen = np.abs(angles) == np.abs(angles).max()
    chosen[chosen.argmax() + 1 :] = False
    while chosen.sum() < len(angles) // 4:
        chosen[(np.abs(angles) * distances_from(body.topology, chosen)).argmax()] = True
    return chosen


def random_task(kind: str, case: int) -> dict:
    """A whole shape for a random body of this `kind`."""
    rng = random_stream(0, f"scored {kind} shapes", case)
    task = _random_body(kind, rng)
    topology = topology_of(task.get("units", 0), task.get("closed", False), task.get("linkage"))
    body = compile_body(topology, mc.Hardware())
    angles = _random_shape(body, rng)
    held = _spread_inputs(body, angles)
    inputs, outputs = ({int(at) + 1: angles[at] for at in np.flatnonzero(mask)} for mask in (held, ~held))
    return task | SETTINGS | {"targets": [{"inputs": inputs, "outputs": outputs}]}


def _widest_gap(run: mc.Trajectory) -> float:
    """The furthest that the end of a closing bar ever is from its puck, in m."""
    body = run.scene.body
    along_x, along_y = np.split(closure_error(body, run.angles)[:, : 2 * body.topology.loops], 2, axis=1)
    return body.longest_bar * float(np.hypot(along_x, along_y).max(initial=0))


def shapes(kind: str) -> None:
    held, held_unequal, errors, differences, gaps, residuals = [], [], [], [], [], []
    for case in range(CASES):
        chain = mc.learn(random_task(kind, case)).chain
        reference, planar = (
            mc.validate(chain, hardware="realistic", backend=name) for name in ("pybullet", "planar")
        )
        held.append(reference.transfers)
        errors.append(reference.targets[0].rms_error)
        differences.append(np.abs(reference.targets[0].angles - planar.targets[0].angles).max())
        held_unequal.append(
            mc.validate(chain, hardware=["realistic", UNEQUAL], backend="planar", seed=case).transfers
        )
        for run in (reference.trajectory, planar.trajectory):
            gaps.append(_widest_gap(run))
            energy = run.energy
            residuals.append(np.abs(energy.residual).max() / (energy.damping + energy.friction)[-1])
    print(
        f"{kind}: {sum(held)} of {CASES} hold in PyBullet, at a median of {np.median(errors):.4f} rad; "
        f"{sum(held_unequal)} with unequal units on planar.\n  At worst, the backends differ by "
        f"{max(differences):.4f} rad, a loop opens by {1000 * max(gaps):.3f} mm, and the energy budget "
        f"is off by {max(residuals):.1%} of the losses.",
        flush=True,
    )


def _step_time(chain: mc.Chain, backend: str, steps: int, robots: int = 1) -> float:
    """CPU time for one step of one robot that rolls or wriggles along the wall, in µs. The best of three."""
    angles = random_stream(0, "start").uniform(-0.1, 0.1, chain.units)
    scenes = [mc.Scene(chain, "realistic", wall=True, angles=angles)] * robots
    times = []
    for _ in range(3):
        start = time.process_time()
        mc.simulate_many(scenes, steps / 1000, backend=backend, interval=0.1)
        times.append(time.process_time() - start)
    return 1e6 * min(times) / steps / robots


def speed() -> None:
    honeycomb = mc.learn("honeycomb").chain
    reference = _step_time(honeycomb, "pybullet", 2000)
    alone, batched = (_step_time(honeycomb, "planar", 20_000, robots) for robots in (1, 8))
    print(
        f"seven hexagons: {reference:.0f} µs a step in PyBullet; planar is {reference / alone:.0f} times as "
        f"fast alone, and {reference / batched:.0f} times in a batch"
    )
    for names in (("star:3x10", "star:3x100"), ("honeycomb:1x10", "honeycomb:1x100")):
        small, large = (mc.Chain.uniform(linkage=name, k_a=0.03) for name in names)
        ratio = _step_time(large, "planar", 10_000) / _step_time(small, "planar", 10_000)
        print(
            f"{names[1]} has {large.bars / small.bars:.1f} times the bars of {names[0]}, "
            f"and takes {ratio:.1f} times as long"
        )


def rolling() -> None:
    roll = partial(mc.walk, mc.learn("honeycomb").chain, hardware="realistic", backend="planar")
    gaits = [roll(seed=seed).gait for seed in STARTS]
    crossings = [roll(seed=seed, terrain="step:0.04").gait.crossing.outcome for seed in STARTS]
    print(
        f"the honeycomb on planar: steady from {sum(gait.steady for gait in gaits)} of {len(STARTS)} starts, "
        f"at {np.median([gait.speed for gait in gaits]):.3f} m/s; crosses from {crossings.count('crossed')}"
    )
    for backend in ("pybullet", "planar"):
        walk = mc.walk("honeycomb", hardware="realistic", terrain="step:0.04", backend=backend)
        energy = walk.trajectory.energy
        print(
            f"the honeycomb over a step on {backend}: {walk.gait.crossing.outcome}, with gaps of up to "
            f"{1000 * _widest_gap(walk.trajectory):.4f} mm, and a budget that is off by "
            f"{np.abs(energy.residual).max() / energy.motors[-1]:.2%} of the work"
        )


def main() -> None:
    speed()
    rolling()
    for kind in ("ring", "star", "honeycomb"):
        shapes(kind)
