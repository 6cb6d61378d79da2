"""Each cause, in PyBullet, on a chain built to have it and no other."""

import math
from dataclasses import replace

import numpy as np
import pytest

from morphchain.analysis.equilibrium import equilibrium
from morphchain.errors import InputError, SimulationError
from morphchain.learning.random_tasks import random_shape
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.target import Target
from morphchain.models.task import Task
from morphchain.transfer.body import learn_in_engine
from morphchain.transfer.prediction import predict
from morphchain.transfer.settling import Timing
from morphchain.transfer.validation import validate

pytestmark = pytest.mark.filterwarnings("ignore:This chain was made for another robot")

SLIPPERY = {"table_friction": 0, "timestep": 0.002}


def aimed(chain, inputs, outputs=None):
    """`chain` with one target, which by default is exactly its linear response."""
    if outputs is None:
        angles = equilibrium(chain, inputs)
        outputs = {unit: angle for unit, angle in enumerate(angles, 1) if unit not in inputs}
    target = Target(inputs=inputs, outputs=outputs)
    return replace(chain, task=Task(units=chain.units, coupling="aa", targets=[target]))


def follower(units, angle, stiffness=0.1, gain=1.0):
    """Each unit copies the one before it, times `gain`."""
    half = -gain * stiffness / 2
    return aimed(Chain.uniform(units, k_o=stiffness - 0.012, k_p=half, k_a=half), {1: angle})


def deploy(chain, **figures):
    (result,) = validate(chain, hardware=Hardware(**figures)).targets
    return result


@pytest.mark.parametrize("units", [6, 11])
def test_a_learned_shape_lands_on_its_target(units):
    task = random_shape(units, "a", seed=0, largest=math.radians(50), learning={"epochs": 3000})
    result = deploy(learn(task).chain)
    assert result.transfers and result.settled and result.causes == ()
    outputs = task.targets[0].outputs
    misses = [result.angles[unit - 1] - angle for unit, angle in outputs.items()]
    assert result.rms_error == pytest.approx(np.sqrt(np.mean(np.square(misses))))
    assert result.rms_error < 0.02


def test_sixty_degrees_stops_at_one_radian():
    target = {"inputs": {2: "60 deg"}, "outputs": {1: "60 deg", 3: "60 deg"}}
    result = deploy(learn(Task(units=3, coupling="a", targets=[target], learning={"epochs": 2000})).chain)
    assert result.causes == result.prediction.causes == ("saturation",)
    assert result.saturated == result.prediction.unreachable == (1, 3)
    assert result.angles[[0, 2]] == pytest.approx(1.0, abs=0.015)
    assert result.prediction.angles[[0, 2]] == pytest.approx(1.0)
    assert result.motor_load[[0, 2]] == pytest.approx(1.0)


def test_a_ring_that_is_too_tight_collides():
    result = deploy(follower(8, 0.8), table_friction=0.0005)
    assert result.causes == result.prediction.causes == ("self-collision",)
    assert result.prediction.clearance < 0


@pytest.mark.parametrize("figures", [{"table_friction": 0.05}, {"hinge_friction": 0.005}])
def test_friction_stalls_a_chain_that_transfers_without_it(figures):
    chain = follower(4, 0.6)
    assert deploy(chain, **SLIPPERY).transfers
    result = deploy(chain, **figures)
    assert result.causes == result.prediction.causes == ("friction",)


def test_motors_that_saturate_against_friction_are_not_blamed():
    result = deploy(follower(3, 0.6), hinge_friction=0.008)
    assert result.saturated and result.causes == ("friction",)


def test_a_chain_that_buckles_is_not_blamed_for_where_it_ends():
    result = deploy(aimed(Chain.uniform(2, k_o=-0.06, k_p=0.02), {1: 0.5}))
    assert result.saturated == (2,)
    assert result.causes == result.prediction.causes == ("unstable",)


def test_a_delay_makes_a_stable_chain_flutter():
    result = deploy(follower(2, 0.5), delay=0.15, **SLIPPERY)
    assert result.causes == ("unstable", "unsettled")
    assert result.prediction.causes == ("unstable",)


def test_an_undamped_reciprocal_chain_never_settles():
    result = deploy(aimed(Chain.uniform(3, k_o=-0.01, k_p=-0.001), {1: 0.5}), hinge_damping=0, **SLIPPERY)
    assert not result.settled
    assert result.causes == result.prediction.causes == ("unsettled",)


def test_a_chain_that_missed_on_the_linear_model_too():
    result = deploy(aimed(follower(3, 0.5), {1: 0.5}, {3: -0.3}))
    assert result.causes == result.prediction.causes == ("unlearned",)


def test_a_stiffer_skeleton_is_a_mismatch():
    result = deploy(follower(3, 0.4), k_e=0.022)
    assert result.causes == result.prediction.causes == ("mismatch",)
    assert result.angles == pytest.approx(0.4 / 1.1 ** np.arange(3), abs=0.005)


def test_a_singular_chain_gets_a_verdict():
    result = deploy(aimed(Chain.uniform(2, k_o=-0.012, k_p=0.01), {1: 0.5}, {2: 0.3}))
    assert result.causes == result.prediction.causes == ("unstable",)
    assert np.isnan(result.linear_angles).all() and np.isfinite(result.angles).all()


def test_a_blow_up_raises_and_names_its_target():
    with pytest.raises(SimulationError, match="target 1: the simulation blew up"):
        deploy(follower(5, 0.5, stiffness=3.0), tau_max=50, delay=0.1)


@pytest.mark.parametrize("tolerance", [0, -1, math.nan, math.inf])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        predict(follower(2, 0.5), tolerance=tolerance)


THIN = Hardware(tau_max=0.036, puck_radius=0.015, puck_mass=0.025, puck_inertia=3e-6)


def posed(degrees):
    """A chain whose bent units are all held, and whose others stay straight."""
    inputs = {unit: math.radians(angle) for unit, angle in enumerate(degrees, 1) if angle}
    return aimed(Chain.uniform(len(degrees), k_o=0.05), inputs)


@pytest.mark.parametrize(
    ("backend", "hardware"), [("pybullet", THIN), ("planar", THIN), ("planar", Hardware())]
)
def test_screws_that_force_a_chain_through_itself_give_a_verdict(backend, hardware, monkeypatch):
    monkeypatch.setattr(Timing, "of", lambda hardware: Timing(patience=2.0))
    (result,) = validate(posed([0, 0, 80, 80, 80, 60, 0, 0]), hardware=hardware, backend=backend).targets
    assert "self-collision" in result.prediction.causes and result.causes == ("self-collision",)
    assert result.prediction.clearance < 0 and not result.transfers
    assert np.isfinite(result.trajectory.angles).all()


def test_bars_that_meet_only_on_the_way_fail_too():
    hardware = THIN.replace(puck_radius=0.002)
    (result,) = validate(posed([80, 130, 0, 150, 0, 0]), hardware=hardware, backend="planar").targets
    assert result.prediction.clearance > 0 and not result.transfers
    assert result.causes == result.prediction.causes == ("self-collision",)


def test_a_puck_that_rests_on_a_bar_is_not_blamed_on_friction():
    chain = aimed(Chain.uniform(6, k_o=0.05, k_p=-0.031, k_a=-0.031), {1: 0.0, 2: 1.6, 3: 1.6, 4: 1.3})
    (result,) = validate(chain, hardware=THIN, backend="planar").targets
    assert result.causes == ("self-collision",)


@pytest.fixture(scope="module")
def u_chain():
    return learn(load_task("u")).chain


@pytest.mark.parametrize(
    "encoder", [{"encoder_step": "2 deg"}, {"encoder_step": "4 deg"}, {"encoder_noise": 0.06}]
)
def test_no_encoder_excuses_a_swing(u_chain, encoder):
    (result,) = validate(
        u_chain, hardware=Hardware(delay=0.09, **encoder), backend="planar", tolerance=0.3
    ).targets
    assert result.rms_error < 0.3
    assert not result.transfers and "unsettled" in result.causes


@pytest.mark.parametrize(
    "encoder", [{"encoder_step": "0.35 deg"}, {"encoder_step": "1 deg"}, {"encoder_noise": 0.003}]
)
def test_a_good_chain_passes_with_a_realistic_encoder(u_chain, encoder):
    assert validate(
        u_chain, hardware=Hardware(delay=0.01, control_rate=100, **encoder), backend="planar"
    ).transfers


@pytest.mark.parametrize("encoder", [{}, {"encoder_noise": 1e-4}])
def test_a_slight_swing_of_the_chains_own_fails_though_it_is_on_target(encoder):
    chain = aimed(Chain.uniform(3, k_o=-0.01, k_p=-0.001), {1: 0.004})
    hardware = Hardware(hinge_damping=0, **SLIPPERY, **encoder)
    (result,) = validate(chain, hardware=hardware, backend="planar").targets
    assert np.ptp(result.trajectory.angles[-600:], axis=0).max() < 0.01
    assert result.rms_error < 0.02 and not result.settled and not result.transfers


def test_too_much_work_is_refused_before_it_starts():
    long = aimed(Chain.uniform(900_000, k_o=0.1), {1: 0.5}, {2: 0.0})
    with pytest.raises(InputError, match="at most 6,000"):
        validate(long, backend="planar")
    with pytest.raises(InputError, match="at most 6,000"):
        learn_in_engine(long.task, backend="planar")
    with pytest.raises(InputError, match="at most 50,000"):
        predict(long)
    with pytest.raises(InputError, match="hinge steps"):
        validate(follower(6, 0.5), hardware=Hardware(timestep=1e-6))
