"""An environment's settings: checking them, and changing them after `make`.

Gymnasium's `set_attr` assigns to an attribute, and Python accepts any. So every argument of an environment
is an attribute that either takes effect or refuses.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar

import numpy as np

from morphchain.common.arguments import Bounds, check_argument
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.target import check_unit

_T = TypeVar("_T")


class Setting(property, Generic[_T]):
    """An attribute of an environment that is checked whenever it is set.

    Args:
        check: Called with the environment and a value. It returns the value to keep, or raises `InputError`.
            With none, the attribute is set once, when the environment is made.
        shared: Whether all the robots of a batch have one value.
    """

    def __init__(self, check: Callable[[Any, Any], _T] | None = None, *, shared: bool = False) -> None:
        self._check = check
        self._shared = shared

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name
        self._slot = f"_setting_{name}"
        super().__init__(attrgetter(self._slot), self._set)  # a getter in Python would slow every step

    if TYPE_CHECKING:

        def __get__(self, env: Any, _owner: type | None = None) -> _T: ...  # type: ignore[override]

    def _set(self, env: Any, value: Any) -> None:
        if self._check is None and hasattr(env, self._slot):
            raise InputError(f"{self._name}: cannot change once the environment is made; make another")
        if env.lane and self._shared:
            raise InputError(
                f"{self._name}: the batch shares it; give it to make_vec, or vectorization_mode='sync'"
            )
        setattr(env, self._slot, self._check(env, value) if self._check else value)
        if env.lane:
            env.lane.batch.settings_changed = True


def at_least_zero(name: str, value: Any) -> float:
    """An argument that is a finite number of at least 0."""
    return float(check_argument(name, value, Annotated[float, Bounds(0)]))


def checked_range(name: str, value: Any, bounds: Bounds) -> tuple[float, float]:
    """An argument that is a range (lowest, highest) within `bounds`, or one number for both ends."""
    given = value if np.iterable(value) and not isinstance(value, str) else (value, value)
    ends = [float(check_argument(name, end, Annotated[float, bounds])) for end in given]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name}: is {value!r}; give a number, or a range (lowest, highest)")
    return ends[0], ends[1]


def checked_units(name: str, units: Any, chain: Chain) -> tuple[int, ...]:
    """The distinct units of `chain` that an argument names, counted from 1."""
    if isinstance(units, str):
        listed = list(range(1, chain.units + 1)) if units.strip().lower() == "all" else []
    else:
        listed = list(units) if np.iterable(units) else [units]
    if not listed or not all(hasattr(unit, "__index__") for unit in listed) or len({*listed}) < len(listed):
        raise InputError(f'{name}: is {units!r}; list different units, such as [2, 4], or give "all"')
    for unit in listed:
        check_unit(unit, chain.units, name)
    return tuple(int(unit) for unit in listed)
