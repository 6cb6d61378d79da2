import numpy as np
import pytest

from morphchain.learning.loop import train
from morphchain.learning.protocol import LinearPlant, ShapeLearner, built_in_step
from morphchain.learning.tasks import load_task
from morphchain.learning.train import learn, prepare


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("u", {"rate": 0.05, "tolerance": 1e-2}),
        ("halves", {"nudge": 0.2}),
        ("halves", {"rule": "adjoint"}),
        ("u", {"rule": "binary"}),
        ("u", {"rule": "binary-path"}),
        ("u", {"k_star": {3: -0.1}}),
        ("u", {"stability": "monostable", "rate": 0.05}),
        ("u", {"rate": 1e12}),
    ],
)
def test_the_compiled_fast_path_equals_the_loop(name, settings):
    task = load_task(name).replace(learning={"epochs": 25} | settings)
    fast = learn(task)
    plan, gains, optimiser = prepare(task, None)
    plant = LinearPlant(gains, plan)
    plain = train(ShapeLearner(plant, plan, built_in_step(plant, plan, optimiser)), gains, 25)
    assert plain.outcome == fast._outcome
    assert np.array_equal(plain.epochs, fast.epochs)
    assert plain.errors == pytest.approx(fast.errors, rel=1e-9)
    assert plain.gains == pytest.approx(fast.chain.gains(), abs=1e-12)
