import pytest

import morphchain as mc
from morphchain.locomotion.search import optimization
from morphchain.locomotion.search.confirmation import Confirmation


@pytest.fixture(scope="session")
def crawler():
    return mc.learn("crawler").chain


@pytest.fixture
def unconfirmed(monkeypatch):
    """Skip the slow walks in PyBullet with which `optimize` ends. Gives the robots that they would use."""
    robots = []

    def skip(found, start, source, trials, *_):
        robots.extend(source.draw(trials))
        return Confirmation(None, None, None, (), (), None), (), ()

    monkeypatch.setattr(optimization, "confirmed_result", skip)
    return robots
