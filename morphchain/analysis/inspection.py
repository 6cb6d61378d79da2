"""Everything that the linear and the saturated model say about one chain."""

from dataclasses import dataclass, replace

import numpy as np

from morphchain.analysis.capacity import Capacity, count_constraints
from morphchain.analysis.equilibrium import check_size, equilibrium
from morphchain.analysis.landscape import PairClass, classify_pair
from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.modes import analyse_rest
from morphchain.analysis.rings import RingWave, ring_waves
from morphchain.analysis.saturation import MAX_EXHAUSTIVE, MAX_SEARCHED, stable_shapes
from morphchain.analysis.stability import (
    MAX_DENSE,
    MAX_DENSE_VERDICT,
    Complexes,
    eigenvalues,
    gershgorin_discs,
    is_stable,
)
from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.errors import SimulationError
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_chain
from morphchain.models.target import Target
from morphchain.models.task import LEARNED, Coupling


@brief()
@dataclass(frozen=True, eq=False)
class TargetReport:
    """The chain with one target's inputs held. A value is None if it was not determined, or K is singular."""

    name: str
    angles: Floats | None
    mse: float | None
    stable: bool | None
    """Whether K is stable, which leaves out inertia and delay."""
    growth_rate: float | None
    """The growth rate of the least stable mode, with inertia, delay and saturation, in 1/s."""
    saturated_units: list[int]
    frequency: float | None = None
    """The frequency of that mode, in Hz."""
    flutters: bool | None = None
    """Whether it grows too fast for dry friction to hold."""

    def cautions(self) -> list[str]:
        """Reasons why a real chain would not take this shape, though the linear model does."""
        found = []
        if units := self.saturated_units:
            listed = ", ".join(map(str, units[:8])) + (", …" if len(units) > 8 else "")
            found.append(f"{self.name}: unit {listed} would saturate. Keep free angles under tau_max / k_e.")
        if self.flutters:
            found.append(
                f"{self.name}: the robot would flutter at {self.frequency:.2g} Hz, growing at "
                f"{self.growth_rate:.2g}/s. Try more hinge_damping, less delay, or a smaller initial k_o."
            )
        return found


def _report_target(chain: Chain, hardware: Hardware, name: str, target: Target) -> TargetReport:
    try:
        angles = equilibrium(chain, target.inputs)
    except SimulationError:
        return TargetReport(name, None, None, False, None, [])
    with np.errstate(over="ignore"):
        mse = float(np.mean([(angles[unit - 1] - angle) ** 2 for unit, angle in target.outputs.items()]))
    body = LinearModel.of(chain, hardware).body
    over = (np.flatnonzero(body.k_e * np.abs(angles) > body.tau_max) + 1).tolist()
    saturated = [unit for unit in over if unit not in target.inputs]
    report = TargetReport(name, angles, mse, is_stable(chain, target.inputs), None, saturated)
    if chain.units > MAX_SEARCHED:
        return report
    rest = analyse_rest(chain, target.inputs, hardware)
    if np.isnan(rest.mode.growth_rate):
        return report
    return replace(report, **rest.mode._asdict(), flutters=rest.flutters)


def report_targets(chain: Chain, hardware: Hardware | None = None) -> list[TargetReport]:
    """A report for each target of the chain's task."""
    if chain.task is None or chain.task.topology != chain.topology:
        return []
    named = zip(chain.task.target_names(), chain.task.targets, strict=True)
    return [_report_target(chain, chain.hardware(hardware), name, target) for name, target in named]


@brief("coupling", "stable", "eigenvalues", "stable_shapes", "targets")
@dataclass(frozen=True, eq=False)
class Inspection:
    """What `inspect_chain` found. Whatever is too costly, or does not apply to its body, is None."""

    chain: Chain
    coupling: Coupling
    """The task's coupling, or else the simplest one that has all the chain's stiffnesses."""
    stable: bool | None
    """Whether K is stable, which leaves out inertia and delay."""
    eigenvalues: Complexes | None
    """The eigenvalues of K in N·m/rad, sorted by rising real part."""
    centres: Floats
    """The centres of the Gershgorin discs, in N·m/rad."""
    radii: Floats
    """The radii of those discs, in N·m/rad."""
    pairs: list[PairClass] | None
    """`pairs[i]` classifies units i+1 and i+2, with all others held straight."""
    stable_shapes: Floats | None
    """The angles of each stable shape under saturation, in rad, (count, N)."""
    every_shape: bool
    """Whether the search for those was exhaustive."""
    targets: list[TargetReport]
    """The chain with each target's inputs held."""
    capacity: Capacity | None
    """How many targets the chain has enough stiffnesses to learn (Table S1)."""
    waves: list[RingWave] | None = None
    """A ring's waves, with the growth, the frequency and the onset of each."""


@checked
def inspect_chain(chain: ChainLike, hardware: HardwareLike | None = None) -> Inspection:
    """Analyse a chain without a simulation. It keeps its own k_e, unless `hardware` gives another.

    Each pair of neighbours is classified by its 2×2 block of K, as if all other units were held straight.
    Force fields make the same assumption. The pair's `origin` is the type of its fixed point at zero. That
    is a saddle if the determinant is negative. Otherwise it is a sink, or a source if the trace is negative,
    and it is a spiral if trace² < 4 det. `stated` is what the paper's Table S2 calls such a pair: bistable,
    monostable or quadstable. `stable_shapes` gives the actual count.

    For a work landscape, one unit is turned slowly up through its range and back while the others settle.
    The minima of the work are stable shapes. The two sweeps differ where other units snap, and show only
    the shapes on their path.

    Flutter is an oscillation that grows about a target's equilibrium. Its analysis includes inertia,
    saturation, and the delay plus half a control period. It leaves out encoder errors and the dead band.
    Dry friction suppresses weak flutter, so a chain `flutters` only above a growth rate of μg / v, and
    hinge friction adds to that. The speed v is empirical. It is 0.022 m/s on the default robot, which gives
    0.67/s, and it follows the units of length and time of any other.

    In the capacity, `paper_targets` is Table S1's bound on the targets. `output_bound` limits the
    independent outputs over all targets: it is the number of stiffnesses, less one scale for each row of K,
    or one in all if K is symmetric. For `p`, `a`, `pp` and `aa` that is 2N − 2, 2N − 2, 3N − 4 and 4N − 6.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        hardware: Values that override the chain's own: a `Hardware`, a file, a bundled name or a dict.

    Returns:
        Its stability, eigenvalues (N·m/rad), stable shapes (rad), and a report on each target. A ring has
        waves in place of shapes, and a linkage has neither.
    """
    chain = as_chain(chain)
    hardware = chain.hardware(hardware)
    chain = replace(chain, k_e=hardware.k_e)
    check_size(chain)
    used = {name for name in STIFFNESSES if getattr(chain, name).any()}
    fitting = [coupling for coupling, names in LEARNED.items() if used <= set(names)]
    coupling = chain.task.coupling if chain.task and chain.task.coupling in fitting else fitting[0]
    kind = chain.topology.kind
    pairs = shapes = None
    if chain.units <= MAX_SEARCHED and kind == "chain":
        matrix = chain.matrix()
        pairs = [classify_pair(matrix[i : i + 2, i : i + 2]) for i in range(chain.units - 1)]
        shapes = stable_shapes(chain, hardware) if LinearModel.of(chain, hardware).body.k_e.all() else None
    spectrum = eigenvalues(chain) if chain.units <= MAX_DENSE else None
    return Inspection(
        chain,
        coupling,
        is_stable(chain) if spectrum is None else bool(spectrum[0].real > 0),
        spectrum,
        *gershgorin_discs(chain),
        pairs=pairs,
        stable_shapes=shapes,
        every_shape=chain.units <= MAX_EXHAUSTIVE,
        targets=report_targets(chain, hardware),
        capacity=count_constraints(chain.units, coupling) if kind == "chain" else None,
        waves=ring_waves(chain, hardware) if kind == "ring" and chain.units <= MAX_DENSE_VERDICT else None,
    )
