import inspect
import math
from typing import Annotated, Literal, Protocol

import pytest

import morphchain as mc
from morphchain.common.arguments import Bounds, Seed, check_argument, checked
from morphchain.errors import InputError


@checked
def sample(
    count: Annotated[int, Bounds(1, 100_000)] = 1,
    duration: Annotated[float, Bounds(above=0, unit="s")] | None = None,
    seeds: tuple[Seed, ...] = (),
    side: Literal["left", "right"] = "left",
):
    return count, duration


def test_values_within_their_bounds_pass():
    assert sample(100_000.0, 1e-9, (0, 2**70)) == (100_000, 1e-9)
    assert sample(1, None) == (1, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, "count: is 0; give a whole number from 1 to 100,000"),
        ({"count": 1e6}, "count: is 1000000; give a whole number"),
        ({"side": "rigth"}, "side: there is no 'rigth'; did you mean 'right'"),
        ({"count": "3"}, "count: is of type str"),
        ({"duration": 0}, "duration: is 0; give a finite number above 0 s"),
        ({"duration": math.inf}, "duration: is inf"),
        ({"duration": math.nan}, "duration: is nan"),
        ({"seeds": [3, -1]}, r"seeds\[1\]: is -1; give a whole number of at least 0"),
    ],
)
def test_a_value_out_of_bounds_is_named_with_its_range(arguments, message):
    with pytest.raises(InputError, match=message):
        sample(**arguments)


@pytest.mark.parametrize("name", ["walk", "design", "film", "Scene", "Command", "Trajectory"])
def test_help_shows_a_signature_that_a_person_can_read(name):
    signature = inspect.signature(getattr(mc, name))
    assert max(len(str(parameter)) for parameter in signature.parameters.values()) < 60


def test_a_protocol_takes_a_proxy_and_names_its_methods():
    class Port(Protocol):
        def send(self): ...
        def receive(self): ...

    class Proxy:
        def __getattr__(self, name):
            return print

    assert isinstance(check_argument("port", Proxy(), Port), Proxy)
    with pytest.raises(InputError, match="give an object with the methods send and receive"):
        check_argument("port", "COM3", Port)
