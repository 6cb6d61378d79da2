from dataclasses import replace

import numpy as np
import pytest

from morphchain.analysis.saturation import stable_shapes
from morphchain.analysis.stability import eigenvalues
from morphchain.errors import InputError
from morphchain.gripping.reflex import bundled_gripper, grip, monostable_control
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware


@pytest.fixture(scope="module")
def chain():
    return bundled_gripper()


@pytest.fixture(scope="module")
def result():
    return grip()


def test_only_unit_1_is_bistable_and_the_control_has_one_shape(chain):
    assert (np.diag(chain.matrix()) < 0).tolist() == [True] + [False] * 5
    assert len(stable_shapes(chain)) == 2
    control = monostable_control(chain)
    assert eigenvalues(control).real.min() > 0
    assert np.allclose(stable_shapes(control), np.zeros((1, 6)))


def test_the_default_run_shows_the_whole_sequence_in_pybullet(result):
    run = result.trajectory
    assert run.backend == "pybullet" and result.success
    assert result.held_for >= 5 and result.kick_speed > 0.1 and result.final_gap > 0.3
    assert np.abs(run.angles[run.time < 1]).max() < 0.01
    assert np.hypot(*run.object_velocity[run.time < 1][-1]) == pytest.approx(0.4, rel=0.01)


def test_nothing_acts_on_the_chain_until_the_push(result):
    run = result.trajectory
    assert not run.drive_work[run.time <= 10].any() and run.drive_work[-1] > 0
    assert [(round(c.start, 6), c.driven) for c in run.chapters if c.driven or c.held] == [(10, (1,))]


def test_the_backends_agree(result):
    planar = grip(backend="planar")
    assert planar.caught_at == pytest.approx(result.caught_at, abs=0.1)
    assert planar.kick_speed == pytest.approx(result.kick_speed, rel=0.1)


def test_it_is_friction_that_holds_it_flat():
    slippery = grip(hardware=Hardware(hinge_friction=0, table_friction=0), backend="planar")
    assert not slippery.flat and slippery.rest_angle > 0.9 and not slippery.success


def test_a_puck_that_passes_by_leaves_it_flat():
    missed = grip(object_offset=0.5, backend="planar")
    assert not (missed.caught or missed.released) and missed.caught_at is None
    assert np.abs(missed.trajectory.angles[missed.trajectory.time <= 10]).max() < 0.01


def test_without_the_push_the_puck_stays():
    kept = grip(release_torque=0, release_at=7, backend="planar")
    assert kept.caught and not kept.released and not kept.success


def test_the_push_opposes_unit_1_whichever_way_it_bends(chain):
    # With the first bond's sign turned, unit 1 bends against the others.
    contrary = replace(chain, k_p=chain.k_p * [-1, 1, 1, 1, 1])
    run = grip(contrary, backend="planar").trajectory
    before = run.angles[run.time <= 10][-1, 0]
    assert before < -0.5 and run.angles[run.time <= 11.25][-1, 0] > 0.5


@pytest.mark.parametrize(
    "name", ["object_speed", "object_radius", "object_mass", "release_at", "release_torque"]
)
@pytest.mark.parametrize("value", [float("nan"), -1, 1e9])
def test_bad_numbers_are_named(chain, name, value):
    with pytest.raises(InputError, match=name):
        grip(chain, **{name: value})


def test_a_control_needs_a_task():
    with pytest.raises(InputError, match="has none"):
        monostable_control(Chain.uniform(6, k_o=0.1))
