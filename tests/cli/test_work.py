import pytest


@pytest.mark.parametrize("command", [("walk",), ("grip", "--release-at", 100)])
def test_hours_of_tiny_time_steps_are_refused(cli, command):
    outcome = cli(*command, "--timestep", 1e-6)
    assert outcome.code == 2 and "hinge steps" in outcome.err
