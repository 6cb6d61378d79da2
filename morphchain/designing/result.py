"""What `design` came to."""

from collections.abc import Mapping
from dataclasses import dataclass

from morphchain.common.reprs import brief
from morphchain.models.chain import Chain
from morphchain.transfer.result import Transfer


@brief("success", "share", "method", "chain")
@dataclass(frozen=True, eq=False)
class Design:
    """The best chain that was found, and its verdict."""

    chain: Chain
    """An ordinary chain. Its task holds the inputs that were chosen, and the hardware."""
    success: bool
    """Whether every target transfers, and every outline is followed closely enough."""
    advice: tuple[str, ...]
    """Why the task could not be done, and what would do; empty on success."""
    method: str
    """`solved`, `solved and fine-tuned`, `learned` by the task's own rule, or `learned and corrected`."""
    transfer: Transfer
    """The confirming run of `validate`."""
    share: float
    """The share of the randomised robots that it was chosen on, on which it holds.

    For a motion they differ in their disturbance and knock, and in their parts if those have a spread.
    """
    robots: int
    """How many those were."""
    candidates: int
    """How many chains were tried on the planar backend."""
    fit_errors: Mapping[int, float]
    """By the number of each target that follows an outline, the RMS error as a share of its size."""
