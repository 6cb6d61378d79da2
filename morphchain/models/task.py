"""What a chain should learn. Units are numbered from 1, as in the paper."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from morphchain.errors import InputError
from morphchain.files.schema import ANY_CASE, Angle, Count, Number, Settings, naming
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.motion import Motion, check_motion

MAX_UNITS = 1_000_000

NO_RING_TARGETS = "a ring cannot take static targets, since its angles must close the loop; use an open chain"

Coupling = Literal["p", "a", "pp", "aa"]
LEARNED: dict[Coupling, tuple[str, ...]] = {
    "p": ("k_o", "k_p"),
    "a": ("k_o", "k_p", "k_a"),
    "pp": ("k_o", "k_p", "k_pp"),
    "aa": ("k_o", "k_p", "k_a", "k_pp", "k_aa"),
}


def _distinct_units(table: object) -> object:
    if not isinstance(table, Mapping):
        return table
    seen = set()
    for key in table:
        if not str(key).strip().removeprefix("-").isdecimal():
            raise InputError(f"'{key}' is not a unit; write a unit's number, counting from 1")
        if int(key) in seen:
            raise InputError(f"unit {int(key)} is given twice; remove one")
        seen.add(int(key))
    return {str(key).strip(): value for key, value in table.items()}


BY_UNIT = BeforeValidator(_distinct_units)


class Target(Settings):
    """Holding the `inputs` at their angles should bring the `outputs` to theirs.

    A target with `angles` in their place is open: `design` chooses which units to hold.
    """

    name: str = ""
    """What reports and films call it."""
    inputs: Annotated[dict[int, Angle], BY_UNIT] = Field(default_factory=dict)
    """The angle of each held unit, in rad or as text such as "45 deg"."""
    outputs: Annotated[dict[int, Angle], BY_UNIT] = Field(default_factory=dict)
    """The angle that each of these units should take, likewise."""
    angles: tuple[Angle, ...] | None = None
    """One angle for each unit, likewise, in place of `inputs` and `outputs`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, table in (("inputs", self.inputs), ("outputs", self.outputs)):
            if table and self.angles is not None:
                raise InputError(f"angles stands in place of inputs and outputs; remove {name}, or angles")
            if not table and self.angles is None:
                raise InputError(
                    f"{name}: is missing or empty; give at least 1 unit and its angle, "
                    "or angles = [...] for every unit in place of inputs and outputs"
                )
        if both := sorted(self.inputs.keys() & self.outputs.keys()):
            raise InputError(f"unit {both[0]} is both an input and an output; remove it from one of them")
        return self


def whole_shape(target: Target, units: int) -> tuple[float, ...] | None:
    """The angle of each of a chain's `units`, in rad; None unless the target names them all."""
    named = target.inputs | target.outputs
    return tuple(named[unit] for unit in sorted(named)) if len(named) == units else target.angles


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

    @property
    def max_epochs(self) -> int:
        """`epochs`, or the rule's default."""
        return _DEFAULT_EPOCHS[self.rule] if self.epochs is None else self.epochs

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.stability == "multistable" and not self.k_star:
            raise InputError("stability 'multistable' needs k_star; add one, such as k_star = { 1 = -0.1 }")
        if self.rule == "adjoint" and (self.k_star or self.stability != "none"):
            raise InputError(
                "the adjoint rule always keeps the chain monostable; "
                "remove k_star and stability, or choose the contrastive rule"
            )
        return self


class Task(Settings):
    """A chain's size and couplings, its targets or its motion, and the drive and hardware it is meant for.

    A task file is TOML with these keys, and a `[[targets]]` table for each target. It needs only `units`,
    `coupling`, and a target or a `[motion]`. Keys and keywords match in any letter case, and an unknown key
    is an error.

    An angle is a bare number in radians, or text such as "45 deg", "45°" or "pi/4", within ±180°. A bare
    number beyond π is refused, as it was probably meant in degrees.
    """

    units: Count = Field(ge=2, le=MAX_UNITS)
    """The number of motorised hinges, from 2 to 1,000,000."""
    coupling: Annotated[Coupling, ANY_CASE]
    """Which stiffnesses learn: "p" or "a" between neighbours, "pp" or "aa" to next-nearest ones too."""
    initial: Initial = Initial()
    """The stiffnesses to start from."""
    learning: Learning = Learning()
    """The rule and its settings."""
    targets: tuple[Target, ...] = ()
    """The shapes to learn."""
    drive: Drive | None = None
    """The torque that the chain walks with."""
    hardware: Hardware = Hardware()
    """The robot that it is meant for. In a file, `hardware = "robot.toml"`, above the first table, names a
    hardware file from the task's folder.
    """
    motion: Motion | None = None
    """A rhythm to learn, in place of `targets`."""
    second_motion: Motion | None = None
    """Another for the same ring. Which of the two it keeps depends on the shape that it is let go from."""
    closed: bool = False
    """Whether the chain is a ring, which takes a `motion` alone."""

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: SerializerFunctionWrapHandler) -> Any:
        """A task of targets is stored as it always was, so that earlier versions read it."""
        unused = ("targets",) if self.motion else ("motion", "second_motion", "closed")
        return {name: value for name, value in handler(self).items() if name not in unused}

    @model_validator(mode="after")
    def _targets_or_motion(self) -> Self:
        if self.closed and self.targets:
            raise InputError(f"closed: {NO_RING_TARGETS}")
        if self.motion is None:
            if self.second_motion:
                raise InputError("second_motion: needs a first; name it [motion]")
            if not self.targets:
                raise InputError("targets: is missing or empty; add at least 1 target, or a [motion]")
            return self
        if self.targets:
            raise InputError("motion: stands in place of targets; remove one of them")
        if "k_a" not in LEARNED[self.coupling]:
            raise InputError(
                f"coupling: '{self.coupling}' is reciprocal, so its motors act as springs and do no work "
                "over a cycle, and any motion dies away; choose 'a' or 'aa'"
            )
        for name in ("rule", "k_star", "stability"):
            if getattr(self.learning, name) != getattr(Learning(), name):
                raise InputError(f"learning.{name}: is for targets, and a motion has its own rule; remove it")
        check_motion(self.motion, self.units, self.closed, self.hardware)
        if self.second_motion:
            if not self.closed or self.coupling != "aa":
                raise InputError(
                    "second_motion: two waves take 4 stiffnesses in every unit, and the end of an open chain "
                    'has at most 3; set closed = true and coupling = "aa", or keep one motion'
                )
            with naming("second_motion"):
                check_motion(self.second_motion, self.units, self.closed, self.hardware)
        return self

    @field_validator("motion", mode="before")
    @classmethod
    def _one_table(cls, motion: object) -> object:
        if isinstance(motion, list):
            raise InputError("is a list; write [motion] in single brackets, and another as [second_motion]")
        return motion

    @property
    def motions(self) -> tuple[Motion, ...]:
        """None, `motion`, or it and `second_motion`."""
        return tuple(motion for motion in (self.motion, self.second_motion) if motion)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        places = {"learning.k_star": list(self.learning.k_star)}
        if self.drive:
            places["drive.unit"] = list(self.drive.driven_units(self.units))
        for number, target in enumerate(self.targets, 1):
            if target.angles is not None and len(target.angles) != self.units:
                raise InputError(
                    f"targets[{number}].angles: has {len(target.angles)} values; "
                    f"give one for each of the {self.units} units"
                )
            places[f"targets[{number}].inputs"] = list(target.inputs)
            places[f"targets[{number}].outputs"] = list(target.outputs)
        for place, units in places.items():
            for unit in units:
                check_unit(unit, self.units, place)
        for name, value in self.initial:
            if value and name not in LEARNED[self.coupling]:
                raise InputError(f"initial.{name}: is not part of coupling '{self.coupling}'; remove it")
        if self.learning.rule.startswith("binary") and "k_a" not in LEARNED[self.coupling]:
            raise InputError(
                f"learning.rule: '{self.learning.rule}' makes K asymmetric; choose coupling 'a' or 'aa'"
            )
        return self

    def target_names(self) -> list[str]:
        """Each target's name, or `target 2` for an unnamed second one."""
        return [target.name or f"target {number}" for number, target in enumerate(self.targets, 1)]


def check_inputs_chosen(task: Task) -> None:
    """Raise if a target leaves its inputs open."""
    for number, target in enumerate(task.targets, 1):
        if target.angles is not None:
            raise InputError(
                f"targets[{number}].angles: leaves the inputs open; run 'morphchain design', which chooses "
                "them, or write inputs and outputs"
            )


def check_unit(unit: int, units: int, field: str) -> None:
    """Raise unless `unit` is one of a chain's `units`."""
    if not 1 <= unit <= units:
        raise InputError(f"{field}: there is no unit {unit}; choose one from 1 to {units}")
