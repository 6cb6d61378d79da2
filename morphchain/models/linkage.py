"""A linkage as a task describes it, and the checks that make a `Topology` of it."""

import functools
import itertools
from collections import defaultdict, deque
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from morphchain.common.arrays import Floats, Ints
from morphchain.errors import InputError
from morphchain.files.schema import Count, Number, Settings
from morphchain.models.body import Body
from morphchain.models.clearance import crossing_bars, nearest_pucks
from morphchain.models.closure import closed_angles
from morphchain.models.kinematics import place_pucks
from morphchain.models.linkage_presets import MAX_BARS, Bar, Hinge, default_hinges, preset
from morphchain.models.topology import REACH, Pairs, Topology, chain_topology

MAX_BARS_ON_PUCK = 6
"""No more equal discs fit round one."""

_RANK_TOLERANCE = 1e-7  # for a rigidity matrix, whose entries are direction cosines


class Linkage(Settings):
    """Any connected planar body of pucks and bars, with or without loops.

    A task gives it in a `[linkage]` table, in place of `units`. It can also name a preset, whose bars have
    the hardware's `bar_length`. `linkage = "star:3x4"` has 3 arms of 4 bars, and `"honeycomb:2x3"` has 2 rows
    of 3 hexagons. `"honeycomb:7"` has one hexagon and the six around it.

    A linkage has at most 600 bars, and 6 on one puck. Its bars have the lengths that its pucks give them,
    whatever the hardware's `bar_length` is.
    """

    pucks: tuple[tuple[Number, Number], ...] = Field(min_length=3)
    """The centre (x, y) of each puck at rest, in m. Pucks count from 0."""
    bars: tuple[tuple[Count, Count], ...] = Field(min_length=2)
    """The two pucks of each bar. Bars count from 0."""
    hinges: tuple[tuple[Count, Count, Count], ...] | None = None
    """Three pucks (a, b, c) for each unit. Its hinge sits at b. Its angle is the anticlockwise turn from bar
    a–b to bar b–c, less that turn at rest. Hinges that share a bar are neighbours. The hinges at a puck must
    link all its bars. By default there is one in each corner of each cell, anticlockwise from its lowest, and
    one between each two adjacent bars elsewhere.
    """

    @model_validator(mode="after")
    def _is_a_mechanism(self) -> Self:
        linkage_topology(self)
        return self


def as_linkage(source: Any) -> Linkage | str | None:
    """A checked linkage from a dict, or the name of a preset in its plain form."""
    if isinstance(source, str):
        name = "".join(source.lower().replace("×", "x").split())
        linkage_topology(name)
        return name
    return source if source is None or isinstance(source, Linkage) else Linkage(**_keys(source))


def _keys(source: Any) -> dict[str, Any]:
    if not hasattr(source, "items"):
        raise InputError(f'is {source!r:.40}; give a table of pucks and bars, or a preset such as "star:3x4"')
    return {str(key): value.tolist() if hasattr(value, "tolist") else value for key, value in source.items()}


LinkageField = Annotated[Linkage | str | None, BeforeValidator(as_linkage)]


def _check_bars(pucks: Floats, bars: list[Bar]) -> None:
    if len(bars) > MAX_BARS:
        raise InputError(f"bars: there are {len(bars):,}, and a linkage can have {MAX_BARS}; use fewer")
    seen: dict[frozenset[int], int] = {}
    for bar, ends in enumerate(bars):
        for puck in ends:
            if not 0 <= puck < len(pucks):
                raise InputError(f"bar {bar}: there is no puck {puck}; choose one from 0 to {len(pucks) - 1}")
        if np.array_equal(*pucks[list(ends)]):
            raise InputError(f"bar {bar}: pucks {ends[0]} and {ends[1]} are in one place; move them apart")
        if (first := seen.setdefault(frozenset(ends), bar)) != bar:
            raise InputError(f"bars {first} and {bar} both join pucks {ends[0]} and {ends[1]}; remove one")
    counts = np.bincount(np.ravel(bars), minlength=len(pucks))
    if counts.max() > MAX_BARS_ON_PUCK:
        raise InputError(
            f"puck {counts.argmax()} has {counts.max()} bars; give it at most {MAX_BARS_ON_PUCK}"
        )
    if apart := set(range(len(pucks))) - _reached(bars, 0):
        raise InputError(
            f"the body is in pieces, since no bars lead from puck 0 to puck {min(apart)}; add a bar"
        )
    if crossing := crossing_bars(pucks, np.array(bars)):
        raise InputError("bars {} and {} cross; move their pucks, or remove one".format(*crossing))


def _reached(edges: list[Bar], start: int) -> set[int]:
    """The nodes of a graph that its `edges` connect to `start`."""
    reached = {start}
    while more := {node for edge in edges if reached.intersection(edge) for node in edge} - reached:
        reached |= more
    return reached


def _check_moves(pucks: Floats, bars: list[Bar]) -> None:
    """Raise if the rigidity matrix leaves no motion but those of a rigid body."""
    rigidity = np.zeros((len(bars), *pucks.shape))
    for row, (near, far) in zip(rigidity, bars, strict=True):
        row[far] = (pucks[far] - pucks[near]) / np.linalg.norm(pucks[far] - pucks[near])
        row[near] = -row[far]
    if np.linalg.matrix_rank(rigidity.reshape(len(bars), -1), _RANK_TOLERANCE) >= pucks.size - 3:
        raise InputError(
            f"the body is rigid, since bars 0 to {len(bars) - 1} brace every hinge; "
            "remove a bar from a triangle"
        )


def _hinge_bars(bars: list[Bar], hinges: list[Hinge]) -> list[Bar]:
    """The bar behind each hinge and the bar ahead. The hinges must link all the bars at each puck."""
    numbers = {frozenset(ends): bar for bar, ends in enumerate(bars)}
    joined: list[Bar] = []
    for unit, (a, b, c) in enumerate(hinges, 1):
        for end in (a, c):
            if frozenset((b, end)) not in numbers:
                raise InputError(
                    f"unit {unit}: no bar joins pucks {b} and {end}; add one, or change the hinge"
                )
        if a == c:
            raise InputError(f"unit {unit}: joins a bar to itself; give three different pucks")
        pair = numbers[frozenset((a, b))], numbers[frozenset((b, c))]
        for twin in {pair, pair[::-1]}.intersection(joined):
            raise InputError(f"units {joined.index(twin) + 1} and {unit} join the same two bars; remove one")
        joined.append(pair)
    for puck in sorted({puck for ends in bars for puck in ends}):
        meeting = [bar for bar, ends in enumerate(bars) if puck in ends]
        links = [pair for pair, hinge in zip(joined, hinges, strict=True) if hinge[1] == puck]
        if loose := set(meeting) - _reached(links, meeting[0]):
            raise InputError(
                f"bars {meeting[0]} and {min(loose)} meet at puck {puck}, but no hinges link them; add one"
            )
    return joined


def _spanning_tree(bars: list[Bar], hinges: list[Hinge], hinge_bars: list[Bar]) -> tuple[Ints, Ints]:
    """Each bar's near and far puck, and its joint. Breadth first keeps the tree shallow."""
    on_bar = defaultdict(list)
    for hinge, pair in enumerate(hinge_bars):
        for bar in pair:
            on_bar[bar].append(hinge)
    bar_pucks = np.array(bars)
    joints = {0: -1}
    waiting = deque([0])
    while waiting:
        parent = waiting.popleft()
        for hinge in on_bar[parent]:
            child = sum(hinge_bars[hinge]) - parent
            if child not in joints:
                puck = hinges[hinge][1]
                bar_pucks[child] = puck, sum(bars[child]) - puck
                joints[child] = hinge
                waiting.append(child)
    return bar_pucks, np.array([joints[bar] for bar in range(len(bars))])


def _pairs(hinges: list[Hinge], hinge_bars: list[Bar]) -> tuple[Pairs, Pairs]:
    """The neighbours and the next-nearest ones. Each unit fills its slots with the nearer ones first."""
    units = range(len(hinges))
    on_bar = defaultdict(set)
    for unit, pair in enumerate(hinge_bars):
        for bar in pair:
            on_bar[bar].add(unit)
    nearest = [(on_bar[behind] | on_bar[ahead]) - {unit} for unit, (behind, ahead) in enumerate(hinge_bars)]
    second = [
        {far for near in nearest[unit] for far in nearest[near]} - nearest[unit] - {unit} for unit in units
    ]
    following = [
        {other for other in nearest[unit] if hinges[other][:2] == hinges[unit][1:]} for unit in units
    ]
    two_on = [{far for near in following[unit] for far in following[near]} for unit in units]
    free_slots = [(slot for slot in itertools.count() if slot != REACH) for _ in units]

    def at_one_distance(others: list[set[int]], after: list[set[int]]) -> Pairs:
        rows = []
        for low, high in sorted((unit, other) for unit in units for other in others[unit] if unit < other):
            first, second = (high, low) if low in after[high] and high not in after[low] else (low, high)
            in_series = second in after[first] and first not in after[second]
            rows.append((first, second, next(free_slots[first]), next(free_slots[second]), in_series))
        columns = np.array(rows, dtype=np.int64).reshape(-1, 5).T
        return Pairs(columns[0], columns[1], columns[2], columns[3], columns[4] > 0)

    return at_one_distance(nearest, following), at_one_distance(second, two_on)


@functools.lru_cache(maxsize=32)
def _compile(pucks: Any, given_bars: Any, given_hinges: Any, is_preset: bool) -> Topology:
    places = np.array(pucks, dtype=float)
    bars = list(given_bars)
    _check_bars(places, bars)
    _check_moves(places, bars)
    hinges = default_hinges(places, bars) if given_hinges is None else list(given_hinges)
    hinge_bars = _hinge_bars(bars, hinges)
    bar_pucks, joints = _spanning_tree(bars, hinges, hinge_bars)
    spans = (places[bar_pucks[:, 1]] - places[bar_pucks[:, 0]]) @ (1, 1j)
    return Topology(
        kind="linkage",
        pucks=len(places),
        bar_pucks=bar_pucks,
        hinge_bars=np.array(hinge_bars),
        hinge_pucks=np.array(hinges)[:, 1],
        joints=joints,
        rest_headings=np.angle(spans),
        rest_lengths=None if is_preset else np.abs(spans),
        pairs=_pairs(hinges, hinge_bars),
    )


def linkage_topology(linkage: Linkage | str) -> Topology:
    """The topology of a linkage, or of a preset. Raises if it is no planar mechanism."""
    if isinstance(linkage, str):
        return _compile(*preset(linkage), None, True)
    return _compile(linkage.pucks, linkage.bars, linkage.hinges, False)


def topology_of(units: int, closed: bool, linkage: Linkage | str | None) -> Topology:
    """The topology that a task or a chain describes."""
    if linkage is None:
        return chain_topology(units, closed)
    if closed:
        raise InputError("closed: is for a ring, and a linkage's own bars make its loops; remove it")
    return linkage_topology(linkage)


def check_room(body: Body) -> None:
    """Raise if the pucks of a linkage at rest overlap. How large they are depends on the hardware."""
    if body.topology.is_serial:
        return
    rest = closed_angles(body, np.zeros(body.topology.units))
    gap, first, second = nearest_pucks(body, place_pucks(body, rest))
    shortest = int(body.lengths.argmin())
    if body.lengths[shortest] - 2 * body.radius < gap:
        gap = body.lengths[shortest] - 2 * body.radius
        first, second = sorted(body.topology.bar_pucks[shortest].tolist())
    if gap < -1e-9 * body.radius:
        raise InputError(
            f"linkage: pucks {first} and {second} overlap by {-gap:.3g} m at rest; "
            f"move them apart, or use a puck_radius under {body.radius + gap / 2:.3g} m"
        )
