import itertools

from benchmarks.transfer import demanding, learned
from morphchain.transfer.validation import validate


def test_the_prediction_agrees_with_the_planar_engine_on_random_chains():
    """A guard against regressions, on seeds that were used for tuning. The benchmark uses fresh ones."""
    chains = itertools.islice(learned(demanding, 0), 100)
    runs = [validate(chain, backend="planar").targets[0] for chain in chains]
    assert 30 <= sum(run.transfers for run in runs) <= 70
    assert sum(run.transfers == run.prediction.transfers for run in runs) >= 90
