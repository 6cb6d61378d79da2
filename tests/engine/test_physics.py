"""Both backends against theory."""

import math

import numpy as np
import pytest

from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp
from morphchain.engine.scene import Puck, Scene
from morphchain.engine.simulation import Simulation, simulate
from morphchain.models.chain import Chain
from morphchain.models.clearance import clearance, crosses_itself
from morphchain.models.hardware import Hardware

FREE = Hardware(tilt=0, table_friction=0)
STIFF = Chain.uniform(4, k_o=0.1)
BENT = [0.4, -0.6, 0.8, 0.3]


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def bar_spins(run):
    bars = np.diff(run.positions, axis=1)
    return cross(bars, np.diff(run.velocities, axis=1)) / (bars**2).sum(axis=-1)


def one_hinge_inertia(h):
    """Two bars, folding by θ about the middle puck, while momentum and angular momentum stay zero."""
    m, inertia, length = h.puck_mass, h.puck_inertia, h.bar_length
    matrix = m * length**2 / 3 * np.array([[2, 1], [1, 2]]) + np.diag([2 * inertia, inertia])
    return 1 / (np.array([-1, 1]) @ np.linalg.solve(matrix, [-1, 1]))


@pytest.mark.parametrize("heading", [0, 0.7])
@pytest.mark.parametrize(("degrees", "friction"), [(1, 0), (1, 0.002), (1, 0.012), (5, 0.05), (10, 0.1)])
def test_slides_at_the_coulomb_rate(backend, degrees, friction, heading):
    slope = math.radians(degrees)
    scene = Scene(STIFF, Hardware(tilt=slope, table_friction=friction), heading=heading)
    run = simulate(scene, 1.0, backend=backend)
    late = run.time > 0.3
    acceleration = np.polyfit(run.time[late], run.velocities[late, :, 1].mean(axis=1), 1)[0]
    assert -acceleration == pytest.approx(9.78 * (math.sin(slope) - friction * math.cos(slope)), rel=0.02)


@pytest.mark.parametrize("degrees", [1, 5])
def test_sticks_below_the_threshold(backend, degrees):
    slope = math.radians(degrees)
    run = simulate(
        Scene(STIFF, Hardware(tilt=slope, table_friction=1.1 * math.tan(slope))), 2, backend=backend
    )
    assert np.abs(run.centre - run.centre[0]).max() < 1e-4


def test_momentum_and_angular_momentum_are_kept(backend):
    chain = Chain.uniform(4, k_o=0.02, k_p=0.01, k_a=0.015)
    scene = Scene(chain, FREE.replace(mass_spread=0.2), angles=BENT, seed=3)
    run = simulate(scene, 3, Command(external={2: lambda t: 0.02 * math.sin(3 * t)}), backend=backend)
    momenta = scene.parts.masses[:, None] * run.velocities
    spins = bar_spins(run)[:, [0, 0, 1, 2, 3, 4]]
    angular = cross(run.positions - run.centre[:, None], momenta) + scene.parts.inertias * spins
    assert np.abs(momenta.sum(axis=1)).max() < 5e-3 * np.abs(momenta).sum(axis=1).max()
    assert np.abs(angular.sum(axis=1)).max() < 5e-3 * np.abs(angular).sum(axis=1).max()


def test_a_collision_passes_momentum_on(backend):
    puck = Puck(position=(0.16, 0.15), velocity=(0.05, -0.4), mass=0.2)
    run = simulate(Scene(STIFF, FREE, puck=puck), 1, backend=backend)
    chain = 0.1 * run.velocities[-1].sum(axis=0)
    assert chain[1] < -0.02
    assert chain + 0.2 * run.object_velocity[-1] == pytest.approx([0.01, -0.08], abs=5e-4)


def test_energy_is_kept_without_damping(backend):
    hardware = FREE.replace(hinge_damping=0, timestep=2e-4)
    run = simulate(Scene(Chain.uniform(4), hardware, angles=BENT), 1.5, backend=backend)
    elastic = 0.012 / 2 * (run.angles**2).sum(axis=1)
    kinetic = 0.1 / 2 * (run.velocities**2).sum(axis=(1, 2)) + 3e-5 / 2 * bar_spins(run) ** 2 @ [
        2,
        1,
        1,
        1,
        1,
    ]
    assert kinetic.max() > elastic[0] / 2
    assert elastic + kinetic == pytest.approx(elastic[0], rel=0.01)


def test_a_hinge_rings_at_its_frequency_and_decays_at_its_rate(backend):
    hardware = FREE.replace(hinge_damping=2e-4)
    run = simulate(
        Scene(Chain.uniform(1, k_o=0.02), hardware, angles=0.05), 2, backend=backend, interval=0.002
    )
    inertia = one_hinge_inertia(hardware)
    decay = 2e-4 / (2 * inertia)
    frequency = math.sqrt(0.032 / inertia - decay**2)
    t = run.time
    theory = 0.05 * np.exp(-decay * t) * (np.cos(frequency * t) + decay / frequency * np.sin(frequency * t))
    assert np.abs(run.angles[:, 0] - theory).max() < 0.02 * 0.05


@pytest.mark.parametrize(
    ("start", "tau_max", "rest"), [(0.01, 0.012, 1.0), (-0.01, 0.012, -1.0), (0.01, 0.006, 0.5)]
)
def test_a_bistable_hinge_rests_at_the_motor_limit(backend, start, tau_max, rest):
    scene = Scene(Chain.uniform(1, k_o=-0.05), FREE.replace(tau_max=tau_max), angles=start)
    assert simulate(scene, 7, backend=backend).angles[-1, 0] == pytest.approx(rest, abs=1e-3)


@pytest.mark.parametrize(("torque", "rest"), [(0.0009, 0.0), (0.004, 0.25), (-0.004, -0.25)])
def test_hinge_friction_sticks_then_slips(backend, torque, rest):
    """An overdamped hinge stops where the spring leaves just the friction: θ = (τ − f)/k."""
    scene = Scene(Chain.uniform(1), FREE.replace(hinge_friction=0.001))
    run = simulate(scene, 6, Command(external={1: torque}), backend=backend)
    assert run.angles[-1, 0] == pytest.approx(rest, abs=1e-3)


def test_the_wall_holds_the_chain_up_and_its_friction_brakes_a_puck(backend):
    """A disc that slides along a wall ends up rolling, at two thirds of its speed."""
    puck = Puck(position=(1.0, 0.03), velocity=(0.15, 0))
    run = simulate(Scene(STIFF, Hardware(table_friction=0), wall=True, puck=puck), 1.5, backend=backend)
    assert run.positions[-1, :, 1] == pytest.approx(0.03, abs=3e-4)
    braking = (run.object_velocity[5, 0] - run.object_velocity[15, 0]) / 0.2
    assert braking == pytest.approx(0.8 * 9.78 * math.sin(math.radians(1)), rel=0.05)
    assert run.object_velocity[-1, 0] == pytest.approx(0.1, rel=0.02)


def test_an_oblique_impact_on_the_wall_leaves_a_puck_rolling(backend):
    """The impact's friction, up to μ·v_n = 0.16 m/s, stops the slip at once."""
    puck = Puck(position=(1.0, 0.05), velocity=(0.3, -0.2))
    run = simulate(Scene(STIFF, FREE, wall=True, puck=puck), 0.3, backend=backend)
    assert run.object_velocity[-1] == pytest.approx([0.2, 0], abs=0.005)


def test_a_held_hinge_follows_its_screw_and_is_let_go(backend):
    chain = Chain.uniform(2, k_o=0.03, k_p=-0.01, k_a=-0.02)
    with Simulation(Scene(chain, FREE), backend=backend) as simulation:
        held = simulation.run(4, Command(hold={1: ramp(0, 0.6, 1)}))
        released = simulation.run(4)
    assert held.angles[-1] == pytest.approx([0.6, 0.6 * 0.03 / 0.042], abs=1e-4)
    assert released.angles[-1] == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("unit", [1, 2, 3])
def test_a_hinge_folds_until_pucks_touch(backend, unit):
    run = simulate(Scene(Chain.uniform(3), FREE), 3, Command(external={unit: 0.04}), backend=backend)
    assert run.angles[-1, unit - 1] == pytest.approx(math.pi - 2 * math.asin(0.03 / 0.075), abs=0.03)


@pytest.mark.parametrize("units", [8, 30])
def test_a_curling_chain_does_not_pass_through_itself(backend, units):
    curl = Command(external=dict.fromkeys(range(units - 7, units + 1), 0.015))
    run = simulate(Scene(Chain.uniform(units), FREE), 4, curl, backend=backend)
    assert min(clearance(run.scene.body, places) for places in run.positions) == pytest.approx(0, abs=2e-3)


def test_work_is_what_the_torques_put_in(backend):
    scene = Scene(Chain.uniform(1), FREE)
    run = simulate(scene, 2, Command(external={1: 0.003}, motor={1: 0.002}), backend=backend)
    assert run.angles[-1, 0] > 0.3
    assert run.drive_work[-1] == pytest.approx(0.003 * run.angles[-1, 0])
    assert run.motor_work[-1] == pytest.approx(0.002 * run.angles[-1, 0])


def test_friction_between_pucks_passes_on_an_oblique_blow(backend):
    """A disc that strikes a fixed puck, sliding throughout, loses μ times its normal speed along the rim."""
    puck = Puck(position=(-0.0605, -0.001), velocity=(0.1, 0.2))
    run = simulate(Scene(STIFF, FREE, clamped=True, puck=puck), 0.1, backend=backend)
    assert run.object_velocity[-1, 1] == pytest.approx(0.2 - 0.25 * 0.1, abs=0.004)
    assert abs(run.object_spin[-1]) * 0.03 == pytest.approx(2 * 0.25 * 0.1, rel=0.15)


def test_viscous_drag_gives_a_terminal_speed_and_stops_a_spin(backend):
    hardware = Hardware(table_friction=0, table_drag=0.2)
    puck = Puck(position=(2, 0), velocity=(0.2, 0), mass=0.3)
    run = simulate(Scene(STIFF, hardware, turn_rate=1, puck=puck), 1, backend=backend)
    decay = np.exp(-2 * run.time)
    terminal = 9.78 * math.sin(hardware.tilt) / 2
    assert run.velocities[:, :, 1].mean(axis=1) == pytest.approx(-terminal * (1 - decay), abs=3e-4)
    assert run.object_velocity[:, 0] == pytest.approx(0.2 * decay, abs=3e-4)
    assert bar_spins(run).mean(axis=1) == pytest.approx(decay, abs=0.01)


def test_a_clamped_hinge_swings_as_a_pendulum(backend):
    hardware = Hardware(table_friction=0, hinge_damping=0, k_e=0, tilt=0.2)
    scene = Scene(Chain.uniform(1, k_e=0), hardware, clamped=True, heading=-math.pi / 2, angles=0.05)
    run = simulate(scene, 2, backend=backend)
    frequency = math.sqrt(0.1 * 9.78 * math.sin(0.2) * 0.075 / (0.1 * 0.075**2 + 3e-5))
    assert run.angles[:, 0] == pytest.approx(0.05 * np.cos(frequency * run.time), abs=5e-4)
    assert np.abs(run.positions[:, :2] - run.positions[0, :2]).max() < 1e-6


def test_a_small_puck_does_not_pass_between_two_pucks(backend):
    puck = Puck(position=(0.1875, 0.1), velocity=(0, -0.3), radius=0.005, mass=0.02)
    run = simulate(Scene(STIFF, FREE, puck=puck), 0.6, backend=backend)
    above = run.object[:, 1] - run.positions[:, 2:4, 1].mean(axis=1)
    assert above.min() == pytest.approx(0.005 + 0.0066, abs=1e-3)
    assert 0.1 * run.velocities[-1, :, 1].sum() + 0.02 * run.object_velocity[-1, 1] == pytest.approx(
        -0.006, abs=1e-4
    )


def test_long_bars_do_not_pass_through_each_other(backend):
    hardware = FREE.replace(bar_length=0.2, puck_mass=0.02)
    run = simulate(
        Scene(Chain.uniform(3), hardware), 4, Command(external={1: 0.028, 2: 0.03}), backend=backend
    )
    assert run.energy.impacts[-1] > 1e-4
    assert not crosses_itself(run.scene.body, run.positions)
