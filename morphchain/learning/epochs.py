"""The compiled epoch loop, and the parts of it that `protocol` also uses."""

import numpy as np

from morphchain.analysis.equilibrium import MAX_STIFFNESS, solve
from morphchain.common.arrays import Floats, Ints
from morphchain.compiled import inlined, inner_kernel
from morphchain.learning.adjoint import FACTORS, accumulate, adjoint_load, assemble, descend, transpose
from morphchain.learning.plan import ADJOINT, CONTRASTIVE, Plan
from morphchain.learning.rules import (
    binary,
    clamped_load,
    contrastive,
    discs_on_side,
    has_reached_k_star,
    pull_to_k_star,
)

# The outcomes of an epoch. Only a robot has the last two: its new gains were withheld because they would
# flutter, or a target cannot be learned without the units that have failed.
RUNNING, REACHED, SINGULAR, DIVERGED, GUARDED, WITHHELD, DISABLED = range(7)

# Indices into the scratch arrays: `bands` holds arrays like the gains, and `states` arrays of N angles.
_WORK, _BEFORE, _TRANSPOSED = range(3)
_FREE, _SECOND, _LOAD = range(3)


@inlined
def target_error(plan: Plan, target: int, free: Floats) -> float:
    """The MSE of one target's outputs (Eq. M12)."""
    total = 0.0
    count = 0
    for i in range(len(free)):
        if plan.clamped[target, i] and not plan.inputs[target, i]:
            error = free[i] - plan.clamped_angles[target, i]
            total += error * error
            count += 1
    return total / count


@inlined
def update(
    plan: Plan, target: int, epoch: int, free: Floats, second: Floats, gains: Floats, optimiser: Floats
) -> None:
    """One step of the plan's rule, from a target's free state and its clamped or adjoint state."""
    if plan.rule == ADJOINT:
        accumulate(plan, free, second, optimiser)
        if target == len(plan.inputs) - 1:
            descend(plan.rate, epoch, optimiser)
            assemble(plan, optimiser[FACTORS], gains)
        return
    pull_to_k_star(plan, gains)
    if plan.rule == CONTRASTIVE:
        contrastive(plan, target, free, second, gains)
    else:
        binary(plan, target, free, second, gains)


@inlined
def has_reached(plan: Plan, gains: Floats, mse: float) -> bool:
    """Whether a run with this error may stop."""
    if not (mse < plan.tolerance and has_reached_k_star(plan, gains)):
        return False
    return not plan.multistable or discs_on_side(gains, plan.k_e, -1.0) > 0


@inlined
def _copy(source: Floats, copy: Floats) -> None:
    for i in range(len(source)):
        for j in range(5):
            copy[i, j] = source[i, j]


@inlined
def check_gains(plan: Plan, gains: Floats) -> int:
    """RUNNING, or the reason why the epoch that led to `gains` must be undone."""
    for i in range(len(gains)):
        size = abs(gains[i, 0]) + abs(gains[i, 1]) + abs(gains[i, 2]) + abs(gains[i, 3]) + abs(gains[i, 4])
        if not size < MAX_STIFFNESS:
            return DIVERGED
    if plan.monostable and discs_on_side(gains, plan.k_e, 1.0) < len(gains):
        return GUARDED
    return RUNNING


@inlined
def _error(plan: Plan, gains: Floats, enough: float, work: Floats, first: Floats, other: Floats) -> float:
    """The mean error over the targets, or −1 if a free state is singular.

    The sum stops early once it is over `enough`. The first target's free state is left in `first`.
    """
    targets = len(plan.inputs)
    total = 0.0
    for t in range(targets):
        free = other if t else first
        if not solve(gains, plan.k_e, plan.inputs[t], plan.input_angles[t], work, free):
            return -1.0
        total += target_error(plan, t, free) / targets
        if total > enough:
            break
    return total


@inlined
def _epoch(plan: Plan, epoch: int, gains: Floats, optimiser: Floats, bands: Floats, states: Floats) -> int:
    """Take the targets in turn. On entry, `states` holds the free state of the first one."""
    work = bands[_WORK]
    transposed = bands[_TRANSPOSED]
    free = states[_FREE]
    second = states[_SECOND]
    load = states[_LOAD]
    if plan.rule == ADJOINT:
        transpose(gains, transposed)
    for t in range(len(plan.inputs)):
        if t and not solve(gains, plan.k_e, plan.inputs[t], plan.input_angles[t], work, free):
            return SINGULAR
        if plan.rule == ADJOINT:
            adjoint_load(plan, t, epoch, free, load)
            solved = solve(transposed, plan.k_e, plan.inputs[t], load, work, second)
        else:
            clamped_load(plan, t, free, load)
            solved = solve(gains, plan.k_e, plan.clamped[t], load, work, second)
        if not solved:
            return SINGULAR
        update(plan, t, epoch, free, second, gains, optimiser)
    return check_gains(plan, gains)


@inner_kernel
def run_epochs(
    plan: Plan,
    gains: Floats,
    optimiser: Floats,
    bands: Floats,
    states: Floats,
    epoch: int,
    last: int,
    recorded: Ints,
    errors: Floats,
    slot: int,
) -> tuple[int, int, float]:
    """Train from `epoch` to `last`, and return the outcome, the epoch reached and the error there.

    `errors[j]` gets the error after `recorded[j]` epochs, from j = `slot` on. `bands` (3, N, 5) and
    `states` (3, N) are scratch. An epoch that fails is undone, so `gains` stay usable.
    """
    work = bands[_WORK]
    before = bands[_BEFORE]
    free = states[_FREE]
    second = states[_SECOND]
    start = epoch
    outcome = RUNNING
    while True:
        is_recorded = slot < len(recorded) and recorded[slot] == epoch
        final = epoch == last or outcome != RUNNING
        # Unless the error is to be kept, it is enough to know that it is over the tolerance.
        enough = np.inf if is_recorded or final else plan.tolerance
        mse = _error(plan, gains, enough, work, free, second)
        if not 0 <= mse < np.inf:
            failed_before = outcome != RUNNING
            outcome = SINGULAR if mse < 0 else DIVERGED
            if failed_before or epoch == start:
                return outcome, epoch, np.nan
            # Go back an epoch, and pass through the loop once more to get the error there.
            _copy(before, gains)
            epoch -= 1
            continue
        if is_recorded:
            errors[slot] = mse
            slot += 1
        if outcome == RUNNING and has_reached(plan, gains, mse):
            return REACHED, epoch, mse
        if final:
            return outcome, epoch, mse
        _copy(gains, before)
        outcome = _epoch(plan, epoch, gains, optimiser, bands, states)
        if outcome == RUNNING:
            epoch += 1
        else:
            _copy(before, gains)
