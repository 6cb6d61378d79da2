"""How a robot's pucks, bars and hinges are joined, as arrays of indices that count from 0.

A bar runs from its near puck to its far puck. A hinge joins the bar behind it to the bar ahead, and its angle
is the turn of the one less that of the other, counted from rest. Some hinges are the joints of a spanning
tree of the bars, with bar 0 as its root. The angles of the other hinges depend on theirs. A bar whose far
puck the tree has already reached closes a loop.

In a chain, bar j runs from puck j to puck j+1, and hinge j joins it to bar j+1. In a ring these wrap round.
"""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.errors import InputError

REACH = 2
"""A motor senses the hinges up to this many bars away. It is also the slot of its gain on its own angle."""

FEWEST_IN_RING = 4
"""A triangle cannot change its shape."""


class Tree:
    """A rooted tree, for sums along its branches. Node i hangs from `parents[i]`, and the root from −1."""

    def __init__(self, parents: Ints) -> None:
        self.parents = parents
        nodes = np.arange(len(parents))
        is_path = np.array_equal(parents, nodes - 1)
        # An Euler tour enters each node and later leaves it. It is cut short after the last entry.
        self._tour, self._signs = (nodes, np.ones(len(nodes))) if is_path else _euler_tour(parents)
        self.order: Ints = self._tour[self._signs > 0]
        """The nodes, depth first."""
        self._entries = np.flatnonzero(self._signs > 0)[np.argsort(self.order)]
        self._is_path = is_path

    def sums(self, values: Any) -> Any:
        """For each node, along the last axis, the sum of `values` over it and its ancestors."""
        if self._is_path:
            return np.cumsum(values, axis=-1)
        return np.cumsum(values[..., self._tour] * self._signs, axis=-1)[..., self._entries]

    def subtree_sums(self, values: Any) -> Any:
        """For each node, the sum of `values` over it and its descendants."""
        if self._is_path:
            return np.cumsum(values[::-1])[::-1]
        sums = values.copy()
        for node in self.order[:0:-1].tolist():
            sums[self.parents[node]] += sums[node]
        return sums


def _euler_tour(parents: Ints) -> tuple[Ints, Floats]:
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node, parent in enumerate(parents.tolist()):
        children[parent].append(node)
    tour = []
    stack = [(children[-1][0], 1.0)]
    while stack:
        node, sign = stack.pop()
        tour.append((node, sign))
        if sign > 0:
            stack.append((node, -1.0))
            stack += [(child, 1.0) for child in reversed(children[node])]
    while tour[-1][1] < 0:
        tour.pop()
    nodes, signs = zip(*tour, strict=True)
    return np.array(nodes), np.array(signs)


class Pairs(NamedTuple):
    """The pairs of units that lie one distance apart. K[i, j] = k_p − k_a, and K[j, i] = k_p + k_a."""

    first: Ints
    second: Ints
    """The units i and j of each pair."""
    first_slot: Ints
    second_slot: Ints
    """The slot of the gains in which i keeps its gain on j, and that in which j keeps its gain on i."""
    in_series: Bools
    """Whether j follows i along a path of bars, as round a cell. Only such a pair has a natural direction."""


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """A connected planar body of pucks, bars and hinges, and its shape at rest."""

    kind: Literal["chain", "ring", "linkage"]
    pucks: int
    bar_pucks: Ints
    """Each bar's near and far puck, (bars, 2)."""
    hinge_bars: Ints
    """The bar behind each hinge, and the bar ahead of it, (N, 2)."""
    hinge_pucks: Ints
    """The puck at which each hinge sits, (N,)."""
    joints: Ints
    """The hinge that joins each bar to its parent, at its near puck, (bars,). It is −1 for bar 0."""
    rest_headings: Floats
    """Each bar's direction when every hinge is at 0, in rad."""
    rest_lengths: Floats | None
    """Each bar's length in m, or None if all have the hardware's `bar_length`."""
    pairs: tuple[Pairs, Pairs]
    """The neighbours, which share a bar, and the next-nearest neighbours."""

    @property
    def units(self) -> int:
        """The number of motorised hinges, N."""
        return len(self.hinge_pucks)

    @property
    def bars(self) -> int:
        """The number of bars."""
        return len(self.bar_pucks)

    @property
    def loops(self) -> int:
        """The number of independent loops of bars."""
        return self.bars - self.pucks + 1

    @property
    def is_serial(self) -> bool:
        """Whether it is a chain or a ring, whose indices a kernel can compute and need not look up."""
        return self.kind != "linkage"

    @property
    def is_constrained(self) -> bool:
        """Whether the hinges cannot all turn independently, because of a loop of bars or of hinges."""
        return self.units >= self.bars

    def __str__(self) -> str:
        name = {"chain": "an open chain", "ring": "a ring", "linkage": "a linkage"}[self.kind]
        return f"{name} of {self.units} units"

    def __repr__(self) -> str:
        return f"<Topology of {self}>"

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        if self.is_serial:
            return self.kind, self.units
        shape = (self.bar_pucks, self.hinge_bars, self.rest_headings, self.rest_lengths)
        return tuple(None if array is None else array.tobytes() for array in shape)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Topology) and self._key == other._key)

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def joint_signs(self) -> Floats:
        """1 where a bar is ahead of its joint, −1 where it is behind it, and 0 for bar 0."""
        is_ahead = self.hinge_bars[self.joints, 1] == np.arange(self.bars)
        return np.where(is_ahead, 1.0, -1.0) * (self.joints >= 0)

    @cached_property
    def bar_tree(self) -> Tree:
        """The spanning tree of the bars."""
        parents = self.hinge_bars[self.joints].sum(axis=1) - np.arange(self.bars)
        return Tree(np.where(self.joints < 0, -1, parents))

    @property
    def joints_in_order(self) -> Ints:
        """The hinges that are joints, depth first, as a URDF lists them and as PyBullet numbers them."""
        return self.joints[self.bar_tree.order[1:]]

    @cached_property
    def dependent_hinges(self) -> Ints:
        """The hinges that are no joint of the tree."""
        return np.setdiff1d(np.arange(self.units), self.joints)

    @property
    def root(self) -> int:
        """The near puck of bar 0, from which the others are placed."""
        return int(self.bar_pucks[0, 0])

    @cached_property
    def placing_bars(self) -> Ints:
        """For each puck, the bar by which the tree first reaches it. It is −1 for the `root`."""
        order = self.bar_tree.order
        reached, first = np.unique(self.bar_pucks[order, 1], return_index=True)
        bars = np.full(self.pucks, -1)
        bars[reached] = order[first]
        bars[self.root] = -1
        return bars

    @cached_property
    def puck_tree(self) -> Tree:
        """The tree of the pucks, along the `placing_bars`."""
        return Tree(np.where(self.placing_bars < 0, -1, self.bar_pucks[self.placing_bars, 0]))

    @cached_property
    def closing_bars(self) -> Ints:
        """The bars that close a loop."""
        return np.setdiff1d(np.arange(self.bars), self.placing_bars)

    @cached_property
    def carriers(self) -> Ints:
        """For each puck, the bar that it turns with: the first that ends there, or else bar 0."""
        carriers = self.placing_bars.copy()
        carriers[self.root] = np.argmax(self.bar_pucks[:, 1] == self.root)
        return carriers

    @cached_property
    def shares(self) -> tuple[Ints, Ints, Floats]:
        """Rows of a bar, a puck, and the fraction of that puck's mass and inertia that belongs to the bar.

        The bars that end at a puck share it equally, so that none is massless. Bar 0 takes a root at which
        no bar ends.
        """
        bars = np.arange(self.bars)
        pucks = self.bar_pucks[:, 1]
        if self.root not in pucks:
            bars = np.append(0, bars)
            pucks = np.append(self.root, pucks)
        return bars, pucks, 1 / np.bincount(pucks)[pucks]

    @cached_property
    def neighbours(self) -> Ints:
        """The unit whose angle each gain multiplies, (N, slots). A slot that is not used has a gain of 0."""
        units = np.arange(self.units)[:, None]
        if self.is_serial:
            return (units + np.arange(-REACH, REACH + 1)) % self.units
        last_slots = [slots.max(initial=2 * REACH) for pairs in self.pairs for slots in pairs[2:4]]
        neighbours = np.repeat(units, max(last_slots) + 1, axis=1)
        for pairs in self.pairs:
            neighbours[pairs.first, pairs.first_slot] = pairs.second
            neighbours[pairs.second, pairs.second_slot] = pairs.first
        return neighbours

    @cached_property
    def distances(self) -> Ints:
        """For each of the `neighbours`: 0 for the unit itself, 1 or 2 for another, and −1 if it is unused."""
        distances = np.full(self.neighbours.shape, -1)
        distances[:, REACH] = 0
        for distance, pairs in enumerate(self.pairs, 1):
            distances[pairs.first, pairs.first_slot] = distance
            distances[pairs.second, pairs.second_slot] = distance
        return distances

    def within(self, reach: int) -> Bools:
        """Which of the `neighbours` are the unit itself, or at most `reach` units from it."""
        return (self.distances >= 0) & (self.distances <= reach)

    def matrix(self, gains: Floats) -> Floats:
        """Some `gains`, (N, slots), as a dense N×N matrix."""
        matrix = np.zeros((self.units, self.units))
        np.add.at(matrix, (np.arange(self.units)[:, None], self.neighbours), gains)
        return matrix


def check_ring_size(units: int) -> None:
    """Raise unless so many units make a ring that can move."""
    if units < FEWEST_IN_RING:
        raise InputError(f"units: a ring of {units} cannot change its shape; use at least {FEWEST_IN_RING}")


def _serial_pairs(units: int, closed: bool, distance: int) -> Pairs:
    first = np.arange(max(units - (0 if closed else distance), 0))
    slots = np.broadcast_to(REACH + distance, first.shape), np.broadcast_to(REACH - distance, first.shape)
    return Pairs(first, (first + distance) % units, *slots, np.broadcast_to(True, first.shape))


@functools.lru_cache(maxsize=32)
def chain_topology(units: int, closed: bool = False) -> Topology:
    """An open chain, which is straight at rest, or a ring, which is a regular polygon run anticlockwise."""
    if closed:
        check_ring_size(units)
    bars = np.arange(units if closed else units + 1)
    pucks = units if closed else units + 2
    hinges = np.arange(units)
    return Topology(
        kind="ring" if closed else "chain",
        pucks=pucks,
        bar_pucks=np.column_stack([bars, (bars + 1) % pucks]),
        hinge_bars=np.column_stack([hinges, (hinges + 1) % len(bars)]),
        hinge_pucks=(hinges + 1) % pucks,
        joints=bars - 1,
        rest_headings=bars.astype(float) * (2 * np.pi / units if closed else 0.0),
        rest_lengths=None,
        pairs=(_serial_pairs(units, closed, 1), _serial_pairs(units, closed, 2)),
    )
