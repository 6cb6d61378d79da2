"""How a task is learned: the stiffnesses to start from, the rule and its settings."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from morphchain.errors import InputError
from morphchain.files.schema import ANY_CASE, Count, Number, Settings
from morphchain.models.target import BY_UNIT


class Initial(Settings):
    """The stiffnesses that learning starts from, in N·m/rad, the same on every unit.

    The defaults are for the default robot. On a robot of another size they follow its k_e.
    """

    k_o: Number = 0.1
    """The gain of a unit on its own angle, in N·m/rad."""
    k_p: Number = 0.01
    """The symmetric coupling between neighbours, in N·m/rad."""
    k_a: Number = 0.0
    """The antisymmetric coupling between neighbours, in N·m/rad."""
    k_pp: Number = 0.0
    """The symmetric coupling between next-nearest neighbours, in N·m/rad."""
    k_aa: Number = 0.0
    """The antisymmetric coupling between next-nearest neighbours, in N·m/rad."""


Rule = Literal["contrastive", "binary", "binary-path", "adjoint"]

_DEFAULT_EPOCHS = {"contrastive": 200, "binary": 200, "binary-path": 200, "adjoint": 5000}


class Learning(Settings):
    """The rule and its settings."""

    rule: Annotated[Rule, ANY_CASE] = "contrastive"
    """The paper's "contrastive", its "binary" or "binary-path", or our "adjoint". The binary rules need the
    coupling `a` or `aa`. Their steps never shrink, so the error stops falling at a level that depends on the
    rate. Set the tolerance above that level.
    """
    rate: Number = Field(default=0.01, gt=0)
    """The learning rate, γ. For the paper's rules it has the unit of a stiffness, so on a robot of another
    size its default follows k_e. A long chain needs a low rate, because a response just over 1 from each unit
    to the next grows exponentially along it. The paper uses 1e-4 to 1e-3 at N = 1024.
    """
    epochs: Annotated[Count, Field(ge=0, le=10**9)] | None = None
    """The largest number of epochs. An epoch takes each target once, in turn. The default is 200, or 5,000
    for the adjoint rule on the linear model.
    """
    tolerance: Number = Field(default=1e-6, ge=0)
    """Learning stops when the mean squared error over the targets is under this, in rad². With 0 it runs
    every epoch, and the last error must be under the paper's 1e-2. On the body the default is 1e-4.
    """
    k_star: Annotated[dict[int, Number], BY_UNIT] = Field(default_factory=dict)
    """For each of some units, a value k* in N·m/rad towards which its k_o is pulled (Eq. 8). The step is
    −2γ(k_o − k*) for each target. Learning does not stop at the tolerance until each such k_o is within 1% of
    |k*| + k_e from its k*. A k* below −k_e asks for multistability, so a run whose K ends stable has not
    converged.
    """
    stability: Annotated[Literal["none", "monostable", "multistable"], ANY_CASE] = "none"
    """What the Gershgorin discs must show, or "none". With "monostable", the first epoch after which a disc
    reaches zero is undone and learning stops; no free angle can then exceed the largest input.
    "multistable" needs `k_star`, and a disc wholly left of zero.
    """
    binary_diagonal: Annotated[Literal["printed", "descent"], ANY_CASE] = "printed"
    """How a binary rule updates k_o: as "printed" in the paper, or by "descent", which has the sign of Eq.
    4. The printed sign is the default because its final error is lower.
    """
    nudge: Number = Field(default=1.0, ge=1e-6, le=1)
    """For the contrastive rule, the fraction η of the way from its free angle to its target at which each
    output is clamped. The step is divided by η. The paper clamps at the target, which is 1, and coupled
    learning uses a small value such as 0.1. On the body a small nudge magnifies the errors from friction and
    from the encoders.
    """

    @model_serializer(mode="wrap")
    def _without_full_nudge(self, handler: SerializerFunctionWrapHandler) -> Any:
        """The default nudge is left out of files, so that earlier releases can read them."""
        return {name: value for name, value in handler(self).items() if (name, value) != ("nudge", 1.0)}

    @property
    def rate_is_stiffness(self) -> bool:
        """Whether the rule's `rate` scales as a stiffness does. The adjoint rule's is a pure number."""
        return self.rule != "adjoint"

    @property
    def max_epochs(self) -> int:
        """`epochs`, or the rule's default."""
        return _DEFAULT_EPOCHS[self.rule] if self.epochs is None else self.epochs

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.stability == "multistable" and not self.k_star:
            raise InputError("stability 'multistable' needs k_star; add one, such as k_star = { 1 = -0.1 }")
        if self.nudge != 1 and self.rule != "contrastive":
            raise InputError(
                f"nudge belongs to the contrastive rule, and the rule is '{self.rule}'; "
                "remove nudge, or choose the contrastive rule"
            )
        if self.rule == "adjoint" and (self.k_star or self.stability != "none"):
            raise InputError(
                "the adjoint rule always keeps the chain monostable; "
                "remove k_star and stability, or choose the contrastive rule"
            )
        return self
