import pytest

from morphchain.learning.train import learn
from morphchain.models.hardware import Hardware
from morphchain.models.task import Task
from morphchain.transfer.margins import MARGIN_PARAMETERS, transfer_margins
from morphchain.transfer.validation import validate

pytestmark = pytest.mark.filterwarnings("ignore:This chain was made for another robot")


@pytest.fixture(scope="module")
def chain():
    target = {"inputs": {1: 0.5}, "outputs": {2: 0.4}}
    return learn(Task(units=2, coupling="a", targets=[target], learning={"epochs": 2000})).chain


def test_margins_bracket_the_verdict(chain):
    margins = {margin.figure: margin for margin in transfer_margins(chain, backend="planar", workers=1)}
    assert tuple(margins) == MARGIN_PARAMETERS
    for figure, margin in margins.items():
        for value in {margin.survives, margin.fails} - {None}:
            transfer = validate(chain, hardware=Hardware(**{figure: value}), backend="planar")
            assert transfer.transfers == (value == margin.survives)
    # One slow hinge stops where its spring balances the friction: at an error of friction / K.
    assert margins["hinge_friction"].survives == pytest.approx(0.02 * chain.matrix()[1, 1], rel=0.15)
    assert margins["hinge_friction"].causes == ("friction",)
    assert "unstable" in margins["delay"].causes
    assert margins["hinge_damping"].survives < 0.004


def test_a_chain_that_fails_has_no_margins(chain):
    assert transfer_margins(chain, hardware=Hardware(tau_max=0.001), backend="planar") == ()
