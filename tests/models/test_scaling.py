import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.models.chain_file import chain_to_dict
from morphchain.models.hardware import Hardware
from morphchain.models.plausibility import check_hardware
from morphchain.models.rescaling import other_robot_notice
from morphchain.models.scaling import Scales, dimensionless_ratios, relative_scales

ROBOTS = Path(__file__).parent / "robots"
FLAWS = {"control_rate": 100, "delay": 0.01, "hinge_friction": 2e-4, "table_drag": 0.01, "dead_band": 1e-4}


def similar_robot(mass, length, time):
    """The default robot with `FLAWS`, scaled by hand in kg, m and s, and under the same gravity."""
    torque = mass * length**2 / time**2
    tilt = math.asin(math.sin(math.radians(1)) * length / time**2)
    return {
        "puck_mass": 0.1 * mass,
        "bar_length": 0.075 * length,
        "puck_radius": 0.03 * length,
        "puck_inertia": 3e-5 * mass * length**2,
        "k_e": 0.012 * torque,
        "tau_max": 0.012 * torque,
        "hinge_damping": 0.008 * torque * time,
        "tilt": tilt,
        "table_friction": 0.0015 * math.tan(tilt) / math.tan(math.radians(1)),
        "control_rate": 100 / time,
        "delay": 0.01 * time,
        "hinge_friction": 2e-4 * torque,
        "table_drag": 0.01 * mass / time,
        "dead_band": 1e-4 * torque,
    }


@pytest.fixture(scope="module")
def walker():
    return mc.learn(mc.load_task("walker").replace(hardware=FLAWS)).chain


def test_every_factor_is_exactly_one_on_the_default_robot():
    scales = relative_scales(Hardware())
    assert (scales, scales.time, scales.speed) == (Scales(1, 1, 1), 1, 1)
    assert relative_scales(Hardware(k_e=0)) == scales


def test_a_robot_that_was_scaled_by_hand_has_the_same_ratios():
    robot = Hardware(**similar_robot(7, 3, 2), timestep=0.002)
    assert dimensionless_ratios(robot) == pytest.approx(dimensionless_ratios(Hardware(**FLAWS)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", ["planar", "pybullet"])
def test_a_rescaled_walker_moves_alike_over_a_thousandfold_range_of_mass(walker, backend):
    def walk(chain):
        return mc.walk(chain, cycles=1, warmup=0, backend=backend).gait.speed

    speed = walk(walker)
    assert abs(speed) > 0.005
    for mass, length, time in [(0.03, 0.3, 0.5), (30, 3, 2)]:
        moved = mc.rescale(walker, similar_robot(mass, length, time))
        assert walk(moved) == pytest.approx(speed * length / time, rel=0.01)


@pytest.mark.parametrize(("task", "rule"), [("u", "contrastive"), ("walker", None), ("u", "adjoint")])
def test_a_rescaled_task_learns_the_rescaled_chain(task, rule):
    task = mc.load_task(task)
    learning = task.learning.replace(rule=rule or task.learning.rule, epochs=20)
    chain = mc.learn(task.replace(learning=learning, hardware=FLAWS)).chain
    moved = mc.rescale(chain, similar_robot(50, 2, 1.5))
    assert moved.gains() == pytest.approx(chain.gains() * 50 * 4 / 1.5**2)
    assert mc.learn(moved.task).chain.gains() == pytest.approx(moved.gains(), rel=1e-6)


def test_a_rescaled_motion_keeps_the_new_robots_time():
    task = mc.load_task("crawler").replace(hardware=FLAWS)
    moved = mc.rescale(task, similar_robot(5, 2, 3))
    assert (moved.task.motion.frequency, moved.task.motion.growth) == pytest.approx((1.37 / 3, 13 / 3))
    assert mc.learn(moved.task).chain.gains() == pytest.approx(moved.gains(), rel=1e-4)


def test_the_ratios_that_differ_are_named(walker):
    robot = similar_robot(10, 1, 1) | {"hinge_damping": 0.008}
    with pytest.warns(UserWarning, match=r"differ: hinge_damping / √\(k_e m L²\) is 0.308 and was 3.08$"):
        mc.rescale(walker, robot)


def test_a_robot_with_no_skeleton_is_not_similar_to_one_that_has_one():
    with pytest.warns(UserWarning, match="differ: k_e / tau_max is 0 and was 1$"):
        bare = mc.rescale(mc.Chain.uniform(3), {"k_e": 0})
    with pytest.warns(UserWarning, match="differ: k_e / tau_max is 1 and was 0$"):
        mc.rescale(bare, {})


def test_stronger_motors_are_capped_and_the_way_back_restores_the_chain():
    ring = mc.Chain.uniform(8, k_a=0.1, closed=True)
    with pytest.warns(UserWarning, match="tau_max / k_e is 8.33 and was 1"):
        moved = mc.rescale(ring, [ROBOTS / "big.toml", {"tau_max": 1.0}])
    assert (moved.torque_limit, moved.hardware().puck_mass) == pytest.approx((0.12, 1.0))
    with pytest.warns(UserWarning):
        back = mc.rescale(moved, {})
    assert (back.torque_limit, back.made_for) == (None, None)
    assert back.matrix() == pytest.approx(ring.matrix())


@pytest.mark.filterwarnings("error")
def test_imperfections_that_the_new_hardware_leaves_out_are_kept_in_proportion(walker):
    assert mc.rescale(walker, ROBOTS / "big.toml").hardware().hinge_friction == pytest.approx(2e-3)
    with pytest.warns(UserWarning, match="differ: hinge_friction / k_e is 0 and was 0.0167$"):
        mc.rescale(walker, [ROBOTS / "big.toml", {"hinge_friction": 0}])


def test_a_wave_that_strong_motors_would_swing_too_far_gets_no_verdict():
    prediction = mc.learn("wave", hardware=ROBOTS / "strong.toml").prediction
    assert prediction.transfers is None and "torque_limit" in prediction.doubt


def test_a_dissimilar_robot_gets_a_time_step_that_runs():
    with pytest.warns(UserWarning):
        moved = mc.rescale("u", {"hinge_damping": 0.1})
    assert mc.Scene(moved).hardware.timestep < 0.001


def test_the_notice_comes_for_another_robot_and_goes_once_the_chain_is_moved():
    chain = mc.learn("u").chain
    big = ROBOTS / "big.toml"
    notice = other_robot_notice(chain, big, "u", ["big.toml"])
    assert "puck_mass is 1 kg here and was 0.1" in notice
    assert "morphchain rescale u --hardware big.toml" in notice
    assert not other_robot_notice(chain, ["realistic", {"puck_mass": 0.12}])
    assert not other_robot_notice(mc.rescale(chain, big), big)


@pytest.mark.parametrize(
    ("robot", "suggested"),
    [
        ({}, {}),
        ("realistic", {}),
        ("big.toml", {}),
        ("tiny.toml", {}),
        ("heavy.toml", {"puck_inertia": 3e-4, "hinge_damping": 0.08, "delay": 0}),
        ("strong.toml", {"k_e": 0.1}),
        (
            "small.toml",
            {"puck_inertia": 9.375e-7, "k_e": 7.5e-4, "hinge_damping": 1.414e-3, "timestep": 1.768e-4},
        ),
        ({"hinge_friction": 0.005}, {"hinge_friction": 2e-4}),
        ({"table_friction": 0.1}, {"table_friction": 0}),
        ({"hinge_damping": 0.08}, {"timestep": 2.666e-4}),
        ({"delay": 0.0015}, {"timestep": 0.00075}),
        ({"control_rate": 2000}, {"timestep": 0.0005}),
        ({"k_e": 0, "gravity": 0}, {}),
    ],
)
def test_implausible_hardware_gets_the_values_that_fit(robot, suggested, monkeypatch):
    monkeypatch.chdir(ROBOTS)
    problems = check_hardware(Hardware.load(robot) if isinstance(robot, str) else Hardware(**robot))
    assert {each.parameter: each.suggested or 0 for each in problems} == pytest.approx(suggested, rel=1e-3)


@pytest.mark.parametrize("backend", ["planar", "pybullet"])
def test_a_torque_limit_acts_as_weaker_motors_do(backend):
    chain = mc.Chain.uniform(3, k_o=-0.1)
    capped = replace(chain, torque_limit=0.004)
    run = mc.simulate(mc.Scene(capped, Hardware(tilt=0, table_friction=0), angles=0.05), 8, backend=backend)
    assert np.abs(run.torques).max() == pytest.approx(0.004)
    assert run.angles[-1] == pytest.approx([0.004 / 0.012] * 3, rel=0.01)
    assert np.abs(mc.stable_shapes(capped)) == pytest.approx(0.004 / 0.012)
    assert mc.Scene(capped, {"tau_max_spread": 0.3}, seed=1).parts.tau_max.max() <= 0.004
    assert replace(chain, torque_limit=1.0).hardware().tau_max == 0.012


def test_only_a_chain_that_needs_format_3_gets_it(tmp_path):
    chain = mc.Chain.uniform(3)
    assert chain_to_dict(chain)["format_version"] == 1
    for changes in ({"torque_limit": 0.004}, {"made_for": Hardware(puck_mass=0.2)}):
        mc.save_chain(replace(chain, **changes), tmp_path / "chain.json")
        loaded = mc.load_chain(tmp_path / "chain.json")
        assert chain_to_dict(loaded)["format_version"] == 3
        assert {name: getattr(loaded, name) for name in changes} == changes
    for limit in (0, -1, math.nan, math.inf, "high"):
        with pytest.raises(mc.InputError, match="torque_limit"):
            replace(chain, torque_limit=limit)
