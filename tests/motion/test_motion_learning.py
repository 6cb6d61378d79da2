import json

import numpy as np
import pytest

import morphchain as mc
from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.waves.cycle import overlap, saturation_gain
from morphchain.learning.motion.train import prepare_motion
from morphchain.models.body import compile_body
from morphchain.models.closure import closure_jacobian
from morphchain.models.hardware import Hardware
from morphchain.models.topology import chain_topology

PHASES = np.array([0, -1.2, -2.9, -4.3, -6.2, -7.5])
AMPLITUDES = np.array([1, 0.8, 1.2, 1.1, 0.9, 1])
WAVE = AMPLITUDES * np.exp(1j * PHASES)
UNEVEN = {"frequency": 0.5, "phases": PHASES.tolist(), "amplitudes": AMPLITUDES.tolist(), "growth": 0.7}
RATE = 0.7 + 1j * np.pi
EVEN = {"frequency": 0.5, "wavelength": 4}


def task(motion=UNEVEN, **changes):
    return {"units": 6, "coupling": "aa", "motion": motion} | changes


@pytest.mark.parametrize("coupling, reach", [("a", 1), ("aa", 2)])
def test_the_rule_ends_at_the_least_change_that_a_direct_solve_gives(coupling, reach):
    result = mc.learn(task(coupling=coupling, learning={"tolerance": 1e-22}))
    hardware = mc.Hardware()
    matrix = mc.Chain.uniform(6, k_o=0.1, k_p=0.01).matrix()
    inertia = LinearModel(compile_body(chain_topology(6), hardware)).inertia
    holding = (RATE**2 * inertia + matrix) @ WAVE + RATE * hardware.hinge_damping * WAVE
    for row in range(6):
        near = slice(max(row - reach, 0), row + reach + 1)
        equations = np.array([WAVE[near].real, WAVE[near].imag])
        matrix[row, near] -= np.linalg.pinv(equations) @ [holding[row].real, holding[row].imag]
    assert result.success and result.epochs_run > 10
    assert result.chain.matrix() == pytest.approx(matrix, abs=1e-10)


def test_the_learned_wave_is_the_growing_mode_of_the_second_order_system():
    result = mc.learn(task())
    hardware = mc.Hardware()
    forces = np.hstack([result.chain.matrix(), hardware.hinge_damping * np.eye(6)])
    accelerations = -np.linalg.solve(LinearModel(compile_body(chain_topology(6), hardware)).inertia, forces)
    rates, vectors = np.linalg.eig(np.vstack([np.eye(6, 12, 6), accelerations]))
    fastest = np.argmax(rates.real + 1e-9 * rates.imag)
    assert rates[fastest] == pytest.approx(RATE, abs=1e-4)
    assert overlap(vectors[:6, fastest], WAVE) == pytest.approx(1, abs=1e-8)
    assert result.prediction.growth_rate == pytest.approx(0.7, abs=1e-4)


@pytest.mark.parametrize("changes", [{}, {"units": 12, "closed": True}])
def test_a_small_wave_grows_as_asked_in_the_engine_with_delay_and_drag(changes):
    hardware = {"table_friction": 0, "table_drag": 0.05, "delay": 0.03, "tilt": 0}
    chain = mc.learn(task(EVEN | {"growth": 0.5}, hardware=hardware, **changes)).chain
    start = 1e-5 * np.cos(np.pi / 2 * np.arange(chain.units))
    run = mc.simulate(mc.Scene(chain, angles=start), 12, backend="planar", interval=0.02)
    earlier, later = run.angles[-101], run.angles[-1]  # one period apart
    assert later == pytest.approx(np.e * earlier, abs=0.04 * np.abs(later).max())


def test_an_epoch_changes_a_unit_by_what_is_near_it_alone():
    # The holding torque of a chain with no inertia depends on the neighbours alone.
    light = {
        "puck_mass": 1e-4,
        "puck_inertia": 1e-12,
        "bar_length": 1e-3,
        "puck_radius": 1e-4,
        "timestep": 1e-6,
    }
    moved = UNEVEN | {"phases": [*PHASES[:-1], -8.0]}
    settings = {"hardware": light, "learning": {"epochs": 1}}
    first, second = (mc.learn(task(motion, **settings)).chain.gains() for motion in (UNEVEN, moved))
    changed = np.abs(first - second).max(axis=1) > 1e-6
    assert changed.tolist() == [False] * 3 + [True] * 3


def test_a_ring_learns_a_wave_that_keeps_it_closed():
    ring = mc.Task(**task(EVEN | {"amplitudes": [1, 1.1] + [1] * 10}, units=12, closed=True))
    result = mc.learn(ring)
    problem, start = prepare_motion(ring, None)
    assert result.chain.gains() == pytest.approx(problem.fixed_point(start.gains()), abs=1e-6)
    rates, waves = problem.body.modes(result.chain.matrix() - 0.012 * np.eye(12))
    assert rates[rates.real.argmax()] == pytest.approx(0.5 + 1j * np.pi, abs=1e-4)
    assert (
        np.abs(
            closure_jacobian(compile_body(chain_topology(12, True), Hardware()), np.zeros(12))
            @ waves[rates.real.argmax()]
        ).max()
        < 1e-9
    )


@pytest.mark.parametrize("depth", [0.5, 1.3, 6.0])
def test_the_describing_function_is_the_first_harmonic_of_a_clipped_sine(depth):
    sine = np.sin(np.linspace(0, 2 * np.pi, 4000, endpoint=False))
    harmonic = 2 * np.mean(np.clip(depth * sine, -1, 1) * sine)
    assert depth * saturation_gain(np.array(depth)) == pytest.approx(harmonic, rel=1e-4)


def test_a_frequency_that_leaves_little_amplitude_is_warned_of():
    with pytest.warns(UserWarning, match="amplitude of only about 0.0"):
        mc.learn(task(EVEN | {"frequency": 4}))


def test_a_motion_is_stored_as_version_2_and_targets_as_before(tmp_path):
    chain = mc.learn(task(EVEN, units=12, closed=True, second_motion=EVEN | {"wavelength": -3})).chain
    for saved in (chain, mc.learn("wave").chain):
        mc.save_chain(saved, tmp_path / "chain.json")
        assert json.loads((tmp_path / "chain.json").read_text())["format_version"] == 2
        assert mc.load_chain(tmp_path / "chain.json").task.motions == saved.task.motions
    mc.save_chain(mc.learn("u"), tmp_path / "chain.json")
    assert not {"motion", "second_motion", "closed"} & set(
        json.loads((tmp_path / "chain.json").read_text())["task"]
    )


def test_learn_many_mixes_motions_and_targets():
    assert [result.success for result in mc.learn_many(["wave", "u"])] == [True, True]


def test_too_high_a_rate_diverges_with_advice():
    result = mc.learn(task(learning={"rate": 9}))
    assert result.status == "diverged" and "lower rate" in result.advice


@pytest.mark.parametrize(
    "values, reason",
    [
        (task(coupling="pp"), "reciprocal"),
        (task(EVEN | {"frequency": 30}), "too fast for a timestep"),
        (task(EVEN | {"frequency": 15, "wavelength": 12}), "stiffnesses of .* too fast for a timestep"),
        (task(hardware={"control_rate": 2}), "too fast for a control_rate"),
        (task({"frequency": 0.5, "phases": [0, "pi", 0, 0, "pi", 0]}), "standing wave"),
        (task(EVEN | {"phases": [0] * 6}), "both wavelength and phases"),
        (task({"frequency": 0.5, "phases": [0, 1]}), "has 2 values"),
        (task({"frequency": 0.5, "phases": [0, 90, 180, 270, 360, 450]}), "look like degrees"),
        (task(EVEN, closed=True), "1.50 waves do not close"),
        (task(EVEN | {"wavelength": 6}, closed=True), "pull the ring open"),
        (task(second_motion=EVEN), "end of an open chain"),
        (task(EVEN, units=12, closed=True, second_motion=EVEN | {"wavelength": -4}), "keep both waves"),
        (task([EVEN]), "single brackets"),
        (task(learning={"rule": "adjoint"}), "its own rule"),
        (task(targets=[{"inputs": {1: 0.1}, "outputs": {2: 0.1}}]), "in place of targets"),
        (task(EVEN, units=121), "at most 120"),
    ],
)
def test_an_impossible_motion_is_refused_with_the_reason(values, reason):
    with pytest.raises(mc.InputError, match=reason):
        mc.learn(values)


def movement(turns):
    """The wave, and a third harmonic that holds a tenth of the variance."""
    phase = 2j * np.pi * turns[:, None]
    return 0.3 * (WAVE * np.exp(phase) + WAVE / 3 * np.exp(3 * phase)).real


def wave_of(motion):
    return np.array(motion.amplitudes) * np.exp(1j * np.array(motion.phases))


def test_a_cycle_of_shapes_gives_its_first_harmonic_and_the_fraction_captured(tmp_path):
    shapes = movement(np.arange(8) / 8)
    header = ",".join(f"angle_{unit}_deg" for unit in range(1, 7))
    np.savetxt(tmp_path / "cycle.csv", np.degrees(shapes), delimiter=",", header=header, comments="")
    expected = mc.learn(task()).chain.matrix()
    for source in (shapes.tolist(), str(tmp_path / "cycle.csv")):
        result = mc.learn(task({"frequency": 0.5, "growth": 0.7, "shapes": source}))
        assert result.task.motion.captured == pytest.approx(0.9)
        assert result.chain.matrix() == pytest.approx(expected, abs=1e-6)
    with pytest.warns(UserWarning, match="mean shape is bent"):
        mc.learn(task({"frequency": 0.5, "shapes": (shapes + 0.2).tolist()}))


def write_log(folder, time, angles):
    header = "time_ms," + ",".join(f"angle_{unit}_rad" for unit in range(1, 7))
    np.savetxt(
        folder / "log.csv", np.column_stack([1000 * time, angles]), delimiter=",", header=header, comments=""
    )
    (folder / "task.toml").write_text('units = 6\ncoupling = "aa"\n[motion]\nlog = "log.csv"\n')
    return folder / "task.toml"


def test_a_log_gives_its_frequency_its_wave_and_the_fraction_captured(tmp_path):
    generator = np.random.default_rng(0)
    time = np.cumsum(generator.uniform(0.01, 0.03, 450))
    angles = movement(0.43 * time) + generator.normal(0, 0.005, (450, 6))
    motion = mc.load_task(write_log(tmp_path, time, angles)).motion
    assert motion.frequency == pytest.approx(0.43, rel=0.005)
    assert overlap(wave_of(motion), WAVE) > 0.999
    assert motion.captured == pytest.approx(0.9, abs=0.01)


def test_a_log_with_no_rhythm_or_under_a_cycle_is_refused(tmp_path):
    time = np.linspace(0, 5, 200)
    with pytest.raises(mc.InputError, match="has no rhythm"):
        mc.load_task(write_log(tmp_path, time, np.random.default_rng(0).normal(0, 0.1, (200, 6))))
    with pytest.raises(mc.InputError, match="less than one cycle"):
        mc.load_task(write_log(tmp_path, time, 0.3 * np.outer(np.exp(0.6j * time), WAVE).real))
