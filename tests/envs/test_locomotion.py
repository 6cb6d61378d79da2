import gymnasium
import numpy as np
import pytest

from morphchain.controllers.command import Command
from morphchain.engine.simulation import simulate
from morphchain.locomotion.walking import walk
from morphchain.models.drive import Drive


def test_observations_and_progress_match_a_recorded_run():
    with gymnasium.make("morphchain/Locomotion-v0", backend="planar", hardware={"mass_spread": 0.2}) as env:
        env.reset(seed=0)
        steps = [env.step([0.5]) for _ in range(20)]
        run = simulate(env.unwrapped.scene, 1, Command(external={4: 0.016}), backend="planar", interval=0.001)
        parts = env.unwrapped.unpack(steps[-1][0])
    headings = np.angle((run.positions[-2:, 4] - run.positions[-2:, 3]) @ (1, 1j))
    assert sum(step[4]["reward_progress"] for step in steps) == pytest.approx(
        run.centre[-1, 0] - run.centre[0, 0]
    )
    assert parts["angles"] == pytest.approx(run.angles[-1], abs=1e-6)
    assert parts["height"] == pytest.approx(run.centre[-1, 1], abs=1e-6)
    assert parts["velocity"] == pytest.approx((run.centre[-1] - run.centre[-2]) / 0.001, abs=1e-6)
    assert parts["heading"] == pytest.approx([np.cos(headings[1]), np.sin(headings[1])], abs=1e-6)
    assert parts["turn_rate"] == pytest.approx(np.diff(headings) / 0.001, rel=1e-3)


def test_a_gait_action_is_the_drive_that_it_stands_for():
    drive = Drive(amplitude=0.048 * 0.7, frequency=0.2, offset=0.048 * 0.04 / 2)
    with gymnasium.make("morphchain/GaitTuning-v0", backend="planar") as env:
        env.reset(seed=0)
        info = [env.step([0.7, np.log2(0.8), 0.04]) for _ in range(6)][-1][4]
    assert info["duration"] == pytest.approx(5)
    speed = walk(drive=drive, cycles=2, warmup=4, backend="planar").gait.speed
    assert abs(speed) > 0.005 and info["reward_progress"] == pytest.approx(speed, rel=0.05)
