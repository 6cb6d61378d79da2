import numpy as np
import pytest

import morphchain as mc

FAST = {"hardware": {"control_rate": 100}, "backend": "planar"}


def law_of(chain, factor=1.0):
    gains = factor * (chain.matrix() - chain.k_e * np.eye(chain.units))
    return lambda state: -gains @ state.angles


def test_a_controller_replaces_the_law_and_is_not_added_to_it():
    chain = mc.learn("u").chain
    idle = mc.validate(chain, controller=law_of(chain, 0.0), **FAST)
    (run,) = idle.targets
    outputs = [unit - 1 for unit in chain.task.targets[0].outputs]
    assert not run.trajectory.torques[:, outputs].any()
    assert run.causes == ("controller",) and "your controller" in idle.advice[0]
    trials = mc.transfer_trials(chain, 2, ranges={}, controller=law_of(chain, 0.0), workers=1, **FAST)
    assert trials.causes == {"controller": 2}


def test_a_controller_is_not_blamed_where_the_own_law_fails_too():
    chain = mc.learn("u").chain
    rough = {"control_rate": 100, "table_friction": 0.05}
    (run,) = mc.validate(chain, controller=law_of(chain), hardware=rough, backend="planar").targets
    assert run.causes == ("friction",)


def test_a_motion_under_its_own_law_as_a_controller_is_the_same():
    chain = mc.learn("wave").chain
    own = mc.validate(chain, backend="planar", hardware={"control_rate": 200}).motion
    theirs = mc.validate(
        chain, backend="planar", hardware={"control_rate": 200}, controller=law_of(chain)
    ).motion
    assert own.started and theirs.amplitudes == pytest.approx(own.amplitudes, rel=1e-3)


def test_a_controller_is_warned_that_it_escapes_the_links():
    chain = mc.learn("u").chain
    lossy = {"control_rate": 100, "link_loss": 0.1}
    with pytest.warns(UserWarning, match="only on the built-in law"):
        mc.validate(chain, controller=law_of(chain), hardware=lossy, backend="planar")
