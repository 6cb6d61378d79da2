import math
from dataclasses import replace

import numpy as np
import pytest

from morphchain.analysis.saturation import stable_shapes
from morphchain.errors import InputError
from morphchain.locomotion.gait import measure_cycles
from morphchain.locomotion.walking import bundled_walker, reciprocal_twin, walk
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware


@pytest.fixture(scope="module")
def walker():
    return bundled_walker()


@pytest.fixture(scope="module")
def reference(walker):
    return walk(walker)


def test_the_walker_meets_its_targets_in_pybullet(reference):
    gait, drive = reference.gait, reference.drive
    assert (drive.signal, drive.unit, drive.frequency) == ("sine", 4, 0.25)
    assert reference.trajectory.scene.hardware.tilt == math.radians(1)
    assert len(gait.distances) == 10
    assert gait.distance_per_cycle > 0.2 * (6 * 0.075 + 2 * 0.03)
    assert gait.spread < 0.2 * gait.distance_per_cycle
    assert gait.steady
    assert abs(gait.turns) == pytest.approx(1, abs=0.02)


def test_the_walker_has_four_stable_shapes_an_m_and_an_n_each_way(walker):
    shapes = {tuple(shape) for shape in stable_shapes(walker, Hardware()).round(1)}
    assert shapes == {(1, 1, -1, 1, 1), (-1, -1, 1, -1, -1), (1, 1, 0, -1, -1), (-1, -1, 0, 1, 1)}


@pytest.mark.parametrize(
    "options", [{"hardware": Hardware(timestep=5e-4), "cycles": 2}, {"backend": "planar"}]
)
def test_the_speed_holds_at_half_the_step_and_on_the_other_backend(walker, reference, options):
    assert walk(walker, **options).gait.speed == pytest.approx(reference.gait.speed, rel=0.1)


@pytest.mark.parametrize("mass", [0.95, 1.05])
@pytest.mark.parametrize("friction", [0.95, 1.05])
def test_it_keeps_walking_on_other_hardware(walker, mass, friction):
    base = Hardware()
    hardware = Hardware(
        puck_mass=base.puck_mass * mass,
        puck_inertia=base.puck_inertia * mass,
        table_friction=base.table_friction * friction,
        wall_friction=base.wall_friction * friction,
    )
    gait = walk(walker, hardware=hardware, cycles=3).gait
    assert gait.steady
    assert gait.lengths_per_cycle > 0.2


@pytest.mark.parametrize("backend", ["pybullet", "planar"])
def test_without_friction_it_goes_nowhere(walker, reference, backend):
    gait = walk(walker, hardware=Hardware(wall_friction=0, table_friction=0), cycles=4, backend=backend).gait
    assert abs(gait.distance_per_cycle) < 0.02 * reference.gait.distance_per_cycle


def test_the_reciprocal_twin_makes_no_turn_and_is_slower(walker, reference):
    twin = reciprocal_twin(walker)
    gait = walk(twin, backend="planar").gait
    assert not twin.k_a.any()
    assert abs(gait.turns) < 0.1
    assert abs(gait.speed) < 0.7 * reference.gait.speed


def test_a_callable_drives_like_the_named_signal(walker):
    options = {"cycles": 1, "warmup": 0, "backend": "planar"}
    custom = walk(walker, signal=lambda t: 0.032 * math.sin(math.pi / 2 * t), **options)
    assert custom.gait.distances == pytest.approx(walk(walker, **options).gait.distances, abs=1e-6)


def test_a_drive_through_the_motor_stays_within_its_reach(walker):
    run = walk(walker, Drive(through_motor=True, amplitude=0.2), cycles=1, backend="planar").trajectory
    assert run.drive_work[-1] == 0
    assert np.abs(run.torques[:, 3]).max() == 0.012
    assert 0.5 < np.abs(run.angles[:, 3]).max() < 1.2


def test_gait_figures_of_a_known_motion(reference):
    """A circle of radius 0.5 in (P1, P2), twice each 4 s, while gliding backwards at 1 cm/s on 1 mW."""
    run = reference.trajectory
    t = run.time[:, None]
    m, n = np.array([1, 1, -1, 1, 1]) / 5**0.5, np.array([1, 1, 0, -1, -1]) / 2
    known = replace(
        run,
        angles=0.5 * (np.cos(np.pi * t) * m + np.sin(np.pi * t) * n),
        positions=run.positions[0] - 0.01 * t[..., None] * [1, 0],
        motor_work=0.0004 * run.time,
        drive_work=0.0006 * run.time,
    )
    gait = measure_cycles(known, np.array([4.0, 8, 12]))
    figures = gait.distance_per_cycle, gait.turns, gait.area, gait.cost_of_transport
    assert figures == pytest.approx((-0.04, 2, math.pi / 2, 0.001 / (0.7 * 9.78 * 0.01)), rel=2e-3)
    assert gait.steady
    assert not measure_cycles(known, np.array([0.0, 3, 6])).periodic


def staged(run, travels, radius=0.5):
    """The gait of a circle in (P1, P2) each 4 s, which travels `travels` m in its cycles."""
    edges = 4.0 * np.arange(len(travels) + 1)
    phase = np.pi / 2 * run.time[:, None]
    m = np.array([1, 1, -1, 1, 1]) / 5**0.5
    n = np.array([1, 1, 0, -1, -1]) / 2
    along = np.interp(run.time, edges, np.cumsum([0, *travels]))
    angles = radius * (np.cos(phase) * m + np.sin(phase) * n)
    positions = run.positions[0] + along[:, None, None] * [1, 0]
    return measure_cycles(replace(run, angles=angles, positions=positions), edges)


@pytest.mark.parametrize(
    ("travels", "kind"),
    [
        ([0.0051] * 6, "steady"),
        ([-0.0051] * 6, "steady"),
        ([0.0049] * 6, "stalled"),
        ([0.085, 0.115] * 3, "steady"),  # a spread of 16%
        ([0.075, 0.125] * 3, "stalled"),  # 27%
        ([0.02, 0.06, 0.09, 0.1, 0.1, 0.1], "settling"),
    ],
)
def test_a_steady_gait_travels_far_enough_and_evenly(reference, travels, kind):
    gait = staged(reference.trajectory, travels)
    assert gait.periodic
    assert (gait.kind, gait.steady) == (kind, kind == "steady")


@pytest.mark.parametrize(("radius", "turns"), [(0.001, 0), (0.09, 0), (0.11, 1)])
def test_a_loop_too_small_is_no_turn(reference, radius, turns):
    assert staged(reference.trajectory, [0.1] * 3, radius).turns == pytest.approx(turns)


def test_a_chirp_is_never_said_to_be_settling(walker):
    gait = walk(walker, Drive(signal="chirp", end_frequency=0.251), warmup=0, backend="planar").gait
    assert (gait.kind, gait.warmup_to_try) == ("chaotic", None)


@pytest.mark.parametrize(
    ("drive", "options", "message"),
    [
        (Drive(unit=6), {}, "no unit 6"),
        (Drive(frequency=100), {}, "too fast"),
        (None, {"cycles": 0}, "0 cycles"),
    ],
)
def test_bad_settings_are_refused(walker, drive, options, message):
    with pytest.raises(InputError, match=message):
        walk(walker, drive, **options)
