import math

import numpy as np
import pytest

from morphchain import Chain, Command, Hardware, Puck, Scene, simulate, walk
from morphchain.controllers.signals import ramp

FREE = Hardware(tilt=0, table_friction=0)
STIFF = Chain.uniform(4, k_o=0.1)


def test_the_walkers_budget_closes(backend):
    run = walk(cycles=2, warmup=0, backend=backend).trajectory
    energy = run.energy
    assert min(energy.damping[-1], energy.friction[-1], energy.impacts[-1]) > 0.002
    assert np.abs(energy.residual).max() < 0.005 * (energy.motors[-1] + energy.drive[-1])
    drive = run.scene.chain.drive
    assert run.drive_torques[:, drive.unit - 1].max() == pytest.approx(drive.amplitude, rel=1e-3)


def test_it_closes_with_holds_drag_hinge_friction_and_bodies_that_rub(backend):
    hardware = Hardware(hinge_friction=5e-4, table_drag=0.05, mass_spread=0.1)
    puck = Puck(position=(0.3, 0.25), velocity=(0.1, -0.5))
    command = Command(hold={2: ramp(0, 1.2, 1)}, external={4: 0.04})
    energy = simulate(Scene(STIFF, hardware, wall=True, puck=puck), 2, command, backend=backend).energy
    assert energy.screws[-1] > 0.01
    assert np.abs(energy.residual).max() < 0.01 * (energy.drive[-1] + energy.screws[-1])


def test_a_fall_on_the_wall_is_lost_in_the_impact_and_the_wall_then_bears_the_weight(backend):
    hardware = Hardware(table_friction=0, tilt=0.1)
    run = simulate(Scene(STIFF, hardware, wall=True, position=(0, 0.08)), 1, backend=backend)
    weight = 0.6 * 9.78 * math.sin(0.1)
    assert run.energy.impacts[-1] == pytest.approx(weight * 0.05, rel=0.02)
    assert run.wall_forces[-1].sum(axis=0) == pytest.approx([0, weight], abs=0.005)


def test_a_puck_that_comes_to_roll_loses_a_third_of_its_energy_to_friction(backend):
    puck = Puck(position=(1.0, 0.03), velocity=(0.15, 0))
    run = simulate(Scene(STIFF, Hardware(table_friction=0), wall=True, puck=puck), 1, backend=backend)
    assert run.energy.friction[-1] == pytest.approx(0.1 * 0.15**2 / 2 / 3, rel=0.03)
