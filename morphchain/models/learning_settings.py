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
    """The stiffnesses that learning starts from, in N·m/rad, the same on every unit."""

    k_o: Number = 0.1
    """Of a unit to its own angle, in N·m/rad."""
    k_p: Number = 0.01
    """Symmetric, between neighbours, in N·m/rad."""
    k_a: Number = 0.0
    """Antisymmetric, between neighbours, in N·m/rad."""
    k_pp: Number = 0.0
    """Symmetric, between next-nearest neighbours, in N·m/rad."""
    k_aa: Number = 0.0
    """Antisymmetric, between next-nearest neighbours, in N·m/rad."""


Rule = Literal["contrastive", "binary", "binary-path", "adjoint"]

_DEFAULT_EPOCHS = {"contrastive": 200, "binary": 200, "binary-path": 200, "adjoint": 5000}


class Learning(Settings):
    """The rule and its settings."""

    rule: Annotated[Rule, ANY_CASE] = "contrastive"
    """The paper's "contrastive", its "binary" or "binary-path", or our "adjoint". The binary rules need the
    coupling `a` or `aa`. Their steps never shrink, so the error ends on a floor that depends on the rate:
    set a tolerance above it.
    """
    rate: Number = Field(default=0.01, gt=0)
    """The learning rate, γ. Long chains need a low one, because a gain just over 1 compounds along them:
    the paper uses 1e-4 to 1e-3 at N = 1024.
    """
    epochs: Annotated[Count, Field(ge=0, le=10**9)] | None = None
    """The most epochs, each of which takes the targets in turn. By default 200, or 5,000 for the adjoint
    rule on the linear model.
    """
    tolerance: Number = Field(default=1e-6, ge=0)
    """Learning stops under this mean squared error over the targets, in rad². 0 runs every epoch, and
    judges the end by the paper's 1e-2. On the body the default is 1e-4.
    """
    k_star: Annotated[dict[int, Number], BY_UNIT] = Field(default_factory=dict)
    """By unit, the k* in N·m/rad that its k_o is pulled to (Eq. 8), by −2γ(k_o − k*) at each target. The
    tolerance stops no run until each k_o is within 1% of |k*| + k_e from it. A k* below −k_e asks for
    multistability, so a run whose K ends stable has not converged.
    """
    stability: Annotated[Literal["none", "monostable", "multistable"], ANY_CASE] = "none"
    """What the Gershgorin discs must show, or "none". With "monostable", the first epoch after which a disc
    reaches zero is undone and learning stops; no free angle can then exceed the largest input.
    "multistable" needs `k_star`, and a disc wholly left of zero.
    """
    binary_diagonal: Annotated[Literal["printed", "descent"], ANY_CASE] = "printed"
    """How a binary rule updates k_o: as "printed" in the paper, or by "descent", which has the sign of Eq.
    4. The printed sign is the default because its floor is lower.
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
