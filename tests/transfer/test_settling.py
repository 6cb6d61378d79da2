import numpy as np
import pytest

from morphchain import Hardware, learn, validate
from morphchain.models.rescaling import rescale
from morphchain.models.scaling import similar_values
from morphchain.transfer.settling import is_at_rest, time_scale

TIME = np.linspace(0, 2, 100)[:, None]
COARSE = Hardware(encoder_step=0.003)


def test_an_encoder_excuses_a_tremble_but_no_creep_and_no_swing():
    tremble = 0.002 * np.sin(40 * TIME)
    assert is_at_rest(tremble, COARSE)
    assert not is_at_rest(tremble, Hardware())
    assert not is_at_rest(0.002 * TIME, COARSE)
    assert not is_at_rest(3 * tremble, Hardware(encoder_step=0.1))


def test_the_readings_of_a_chain_that_does_not_move_are_at_rest():
    noisy = Hardware(encoder_noise=0.003)
    readings = np.random.default_rng(0).normal(0, 0.003, (2000, 3))
    assert is_at_rest(readings, noisy, from_encoders=True)
    assert not is_at_rest(readings, noisy)


def test_robots_near_the_default_get_its_test():
    near = [{"k_e": 0}, {"k_e": 0.001}, {"tau_max": 0.1}, {"hinge_damping": 0}, {"puck_mass": 0.15}]
    assert [time_scale(Hardware(**changes)) for changes in near] == [1] * len(near)


@pytest.mark.parametrize("slowness", [0.5, 32])
def test_a_similar_robot_that_is_faster_or_slower_gets_the_same_verdict(slowness):
    chain = learn("u").chain
    base = Hardware(k_e=0.012 / slowness**2)
    similar = base.replace(**similar_values(base))
    (own,) = validate(chain, backend="planar").targets
    (moved,) = validate(rescale(chain, similar), backend="planar").targets
    assert moved.transfers and moved.angles == pytest.approx(own.angles, abs=1e-4)
    assert moved.trajectory.time[-1] == pytest.approx(slowness * own.trajectory.time[-1])
