"""Both backends on ground that is not flat."""

import math

import numpy as np
import pytest

from morphchain import (
    Chain,
    Hardware,
    InputError,
    Puck,
    Scene,
    load_trajectory,
    save_trajectory,
    simulate,
    walk,
)
from morphchain.controllers.command import Command
from morphchain.engine.placement import depth_in
from morphchain.models.terrain import Terrain

STIFF = Chain.uniform(4, k_o=0.1)
SLOPED = Hardware(tilt=0.1, table_friction=0)
FALL = 9.78 * math.sin(0.1)


@pytest.mark.parametrize(("over_friction_angle", "points"), [(0.95, 2), (1.05, 2), (1.3, 2), (1.3, 500)])
def test_a_chain_sticks_on_a_ramp_up_to_the_friction_angle_and_then_slides(
    backend, over_friction_angle, points
):
    angle = over_friction_angle * math.atan(0.5)
    ramp = Terrain(profile=[(x, x * math.tan(angle)) for x in np.linspace(-1, 1, points)])
    scene = Scene(STIFF, SLOPED.replace(wall_friction=0.5), terrain=ramp, heading=angle)
    run = simulate(scene, 1.5, backend=backend)
    speeds = -run.velocities.mean(axis=1) @ (math.cos(angle), math.sin(angle))
    expected = max(0, FALL * (math.sin(angle) - 0.5 * math.cos(angle)))
    assert np.polyfit(run.time[25:], speeds[25:], 1)[0] == pytest.approx(expected, rel=0.05, abs=5e-4)


def test_corners_add_no_energy(backend):
    stairs = Terrain(profile=[(1, 0), (1, -0.05), (1.1, -0.05), (1.15, -0.02), (1.2, -0.1), (1.5, 0.1)])
    puck = Puck(position=(0.9, 0.03), velocity=(0.5, 0))
    run = simulate(Scene(STIFF, SLOPED, terrain=stairs, puck=puck), 2, backend=backend)
    energy = run.energy
    total = energy.kinetic + energy.gravitational + energy.elastic
    assert run.object[-1, 0] > 1.0
    assert np.diff(total).max() < 2e-3 * energy.kinetic[0]
    assert np.abs(energy.residual).max() < 0.02 * energy.kinetic[0]


@pytest.mark.parametrize(
    ("terrain", "top"),
    [
        (Terrain(posts=[(0.1875, 0, 0.004)]), 0.004),
        (Terrain(profile=[(0.185, -1), (0.1875, 0), (0.19, -1)]), 0),
    ],
)
def test_a_thin_post_or_spike_meets_the_bar_between_two_pucks(backend, terrain, top):
    run = simulate(
        Scene(STIFF, Hardware(table_friction=0), terrain=terrain, position=(0, 0.06)), 2, backend=backend
    )
    assert run.positions[-1, 2:4, 1].mean() == pytest.approx(top + 0.0066, abs=1.5e-3)
    weight = 0.6 * 9.78 * math.sin(math.radians(1))
    momentum = 0.1 * run.velocities[-1].sum(axis=0)
    assert run.wall_impulses[-1].sum(axis=0) - (0, 2 * weight) == pytest.approx(momentum, abs=2e-3)


def test_level_ground_is_the_flat_wall(backend):
    walker = walk(cycles=1, warmup=0, backend=backend).trajectory
    drive = walker.scene.chain.drive
    command = Command(
        external={drive.unit: lambda t: drive.amplitude * math.sin(2 * math.pi * drive.frequency * t)}
    )
    level = Terrain(profile=[(x, 0) for x in np.linspace(0.2, 0.4, 9)])
    run = simulate(Scene(walker.scene.chain, terrain=level), walker.time[-1], command, backend=backend)
    assert np.abs(run.centre - walker.centre).max() < 0.005


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_starts_resting_on_the_ground(seed):
    rng = np.random.default_rng(seed)
    rough = Terrain(
        profile=np.column_stack([np.sort(rng.uniform(0, 0.4, 12)), rng.normal(0, 0.1, 12)]).tolist()
    )
    pucks = Scene(STIFF, terrain=rough, angles=rng.normal(0, 0.3, 4)).start_positions
    depths = depth_in(rough, pucks, pucks, 0.03), depth_in(rough, pucks[:-1], pucks[1:], 0.0066)
    assert max(depths) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "start",
    [
        {"terrain": Terrain(profile=[(0.2, 0), (0.2, 0.5)]), "position": (0, 0.03)},
        {"terrain": Terrain(posts=[(0.1125, 0, 0.002)])},
        {"terrain": Terrain(profile=[(1, 0), (1, 0.5)]), "puck": Puck(position=(2, 0.1))},
    ],
)
def test_a_start_inside_the_ground_is_refused(start):
    with pytest.raises(InputError, match="starts inside the wall or a post"):
        Scene(STIFF, **start)


def test_a_trajectory_stores_its_terrain(tmp_path):
    terrain = Terrain(profile=[(0, 0), (1, 0.2)], posts=[(2, 1, 0.05)])
    save_trajectory(simulate(Scene(STIFF, terrain=terrain), 0.1, backend="planar"), tmp_path / "run.npz")
    assert load_trajectory(tmp_path / "run.npz").scene.terrain == terrain


def test_a_puck_jams_in_a_wedge_and_is_not_drawn_in(backend):
    slot = Terrain(profile=[(0, 0), (1, 0)], posts=[(1, 0.05, 0.002)])
    puck = Puck(position=(0.95, 0.03), velocity=(0.5, 0))
    run = simulate(Scene(Chain.uniform(2), terrain=slot, puck=puck), 1, backend=backend)
    assert run.object[-1] == pytest.approx([1 - math.sqrt(0.032**2 - 0.02**2), 0.03], abs=1e-3)
    assert np.abs(run.object_velocity[-1]).max() < 1e-3


def test_a_walker_that_works_its_end_into_a_wedge_is_not_crushed_in_pybullet():
    run = walk(terrain="posts:radius=2mm,height=0.05,spacing=0.1", cycles=6, warmup=0).trajectory
    assert run.positions[..., 1].min() > 0.0295
    assert np.abs(run.wall_forces).max() < 20
