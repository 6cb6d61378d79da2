"""What the rules need to know of a ring or a linkage. An open chain's neighbours follow from its indices."""

from dataclasses import dataclass

import numpy as np
import scipy

from morphchain.common.arrays import Bools, Floats
from morphchain.models.body import Body, undrawn_body
from morphchain.models.task import Task
from morphchain.models.topology import Topology


@dataclass(frozen=True, eq=False)
class HingeGraph:
    """A task on a ring or a linkage."""

    task: Task
    body: Body
    pairs: list[list[list[int]]]
    """For neighbours, and for next-nearest ones: the two units of each pair, and their slots."""
    alphas: list[list[list[float]]]
    """For the same two lists, and for each target: the paper's α of each pair."""
    is_whole: Bools
    """Whether each target names every unit."""


def distances_from(topology: Topology, inputs: Bools) -> Floats:
    """How many steps from neighbour to neighbour each unit is from the nearest of the `inputs`."""
    nearest = topology.pairs[0]
    shape = (topology.units, topology.units)
    edges = scipy.sparse.csr_matrix((np.ones(len(nearest.first)), (nearest.first, nearest.second)), shape)
    sources = np.flatnonzero(inputs)
    return np.asarray(scipy.sparse.csgraph.dijkstra(edges, False, sources, min_only=True))


def hinge_graph(task: Task, inputs: Bools, clamped: Bools) -> HingeGraph:
    """The graph of a `task`, whose targets hold these `inputs` and name the `clamped` units, (targets, N).

    α is +1 if the load comes from the first unit of a pair, because that is nearer to an input. It is −1 if
    the second is nearer, and 0 if they are equally near.
    """
    topology = task.topology
    distances = np.array([distances_from(topology, held) for held in inputs])
    return HingeGraph(
        task=task,
        body=undrawn_body(topology, task.hardware),
        pairs=[np.column_stack(pairs[:4]).tolist() for pairs in topology.pairs],
        alphas=[
            np.sign(distances[:, each.second] - distances[:, each.first]).tolist() for each in topology.pairs
        ],
        is_whole=np.all(clamped, axis=1),
    )
