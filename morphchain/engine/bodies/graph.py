"""A robot's topology, as kernels look it up.

The planar backend gives a chain or a ring None for its graph. Its kernels are then compiled to compute each
index, which is quicker than to look it up.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from morphchain.common.arrays import Ints
from morphchain.compiled import inlined
from morphchain.compiled.algebra import after
from morphchain.models.topology import Topology


class Graph(NamedTuple):
    """Tables of a `Topology`, which every robot of a batch shares."""

    bars: Any
    """For each bar: its `near` and `far` puck, its `parent` bar, its `joint` with that joint's `sign`, its
    `rest_heading`, and whether it `closes` a loop."""
    hinges: Any
    """For each hinge: the bars `behind` and `ahead`, and whether it `is_joint`."""
    order: Ints
    """The bars, depth first."""
    carriers: Ints
    puck_bars: Ints
    """The bars at each puck, (pucks, slots), padded with −1."""
    neighbours: Ints


def table(**columns: Any) -> Any:
    """A structured array with these `columns`, whose rows a kernel reads by name."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    rows = np.zeros(len(next(iter(arrays.values()))), [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        rows[name] = array
    return rows


@functools.lru_cache(maxsize=32)
def graph_of(topology: Topology) -> Graph:
    """The tables of `topology`."""
    near, far = topology.bar_pucks.T
    behind, ahead = topology.hinge_bars.T
    puck_bars = np.full((topology.pucks, np.bincount(topology.bar_pucks.ravel()).max()), -1)
    for puck, row in enumerate(puck_bars):
        own = np.flatnonzero((near == puck) | (far == puck))
        row[: len(own)] = own
    return Graph(
        bars=table(
            near=near,
            far=far,
            parent=topology.bar_tree.parents,
            joint=topology.joints,
            sign=topology.joint_signs,
            rest_heading=topology.rest_headings,
            closes=np.isin(np.arange(topology.bars), topology.closing_bars).astype(np.int64),
        ),
        hinges=table(
            behind=behind,
            ahead=ahead,
            is_joint=np.isin(np.arange(topology.units), topology.joints).astype(np.int64),
        ),
        order=topology.bar_tree.order,
        carriers=topology.carriers,
        puck_bars=puck_bars,
        neighbours=topology.neighbours,
    )


@inlined
def bar_ends(graph: Graph | None, bar: int, pucks: int) -> tuple[int, int]:
    """A bar's near and far puck, of so many `pucks`."""
    if graph is None:
        return bar, after(bar, pucks)
    return graph.bars[bar].near, graph.bars[bar].far


@inlined
def hinge_sides(graph: Graph | None, hinge: int, bars: int) -> tuple[int, int]:
    """The bar behind a hinge and the bar ahead of it, of so many `bars`."""
    if graph is None:
        return hinge, after(hinge, bars)
    return graph.hinges[hinge].behind, graph.hinges[hinge].ahead


@inlined
def neighbours_of(graph: Graph | None) -> Ints | None:
    """The table that the control loop takes."""
    if graph is None:
        return None
    return graph.neighbours


@inlined
def share_a_bar(graph: Graph, puck: int, other: int) -> bool:
    """Whether a bar joins two different pucks."""
    for slot in range(graph.puck_bars.shape[1]):
        bar = graph.puck_bars[puck, slot]
        if bar >= 0 and graph.bars[bar].near + graph.bars[bar].far == puck + other:
            return True
    return False
