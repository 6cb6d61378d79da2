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
from morphchain.files.schema import ANY_CASE, Count, Settings, fold_name, naming
from morphchain.models.body import check_parts, compile_body, undrawn_body
from morphchain.models.closed_target import closed_target
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware, expand_bundled_name
from morphchain.models.learning_settings import Initial, Learning
from morphchain.models.linkage import LinkageField, as_linkage, check_room, linkage_topology, topology_of
from morphchain.models.motion import Motion, check_motion
from morphchain.models.target import Target, check_unit
from morphchain.models.topology import Topology

MAX_UNITS = 1_000_000
MAX_LOOP_UNITS = 300
"""Each state of a ring or a lattice is a dense solve, and its stability a dense eigenvalue problem."""

Coupling = Literal["p", "a", "pp", "aa"]
LEARNED: dict[Coupling, tuple[str, ...]] = {
    "p": ("k_o", "k_p"),
    "a": ("k_o", "k_p", "k_a"),
    "pp": ("k_o", "k_p", "k_pp"),
    "aa": ("k_o", "k_p", "k_a", "k_pp", "k_aa"),
}


class Task(Settings):
    """A chain's size and couplings, its targets or its motion, and the drive and hardware it is meant for.

    A task file is TOML with these keys, and a `[[targets]]` table for each target. It needs only `units`,
    `coupling`, and a target or a `[motion]`. Keys and keywords match in any letter case, and an unknown key
    is an error.

    An angle is a bare number in radians, or text such as "45 deg", "45°" or "pi/4", within ±180°. A bare
    number beyond π is refused, as it was probably meant in degrees.
    """

    units: Count = Field(ge=2, le=MAX_UNITS)
    """The number of motorised hinges, from 2 to 1,000,000. A `linkage` stands in its place."""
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
    hardware: Annotated[Hardware, BeforeValidator(expand_bundled_name)] = Hardware()
    """The robot that it is meant for, or a bundled name such as "realistic". In a task file,
    `hardware = "robot.toml"`, above the first table, names a hardware file from the task's folder.
    """
    motion: Motion | None = None
    """A periodic motion to learn, in place of `targets`."""
    second_motion: Motion | None = None
    """A second motion for the same ring. The shape that it is released from decides which one it keeps."""
    closed: bool = False
    """Whether the chain is a ring. Its angles count from the regular polygon, and sum to 0."""
    linkage: LinkageField = None
    """A body that is neither a chain nor a ring: a `[linkage]` table, or a preset such as "star:3x4"."""

    @model_validator(mode="before")
    @classmethod
    def _count_hinges(cls, values: Any) -> Any:
        given = (
            {fold_name(key): value for key, value in values.items()} if isinstance(values, Mapping) else {}
        )
        if "units" in given or given.get("linkage") is None:
            return values
        with naming("linkage"):
            linkage = as_linkage(given["linkage"])
        assert linkage is not None
        return {**values, "units": linkage_topology(linkage).units}

    @property
    def topology(self) -> Topology:
        """How its pucks, bars and hinges are joined. The class is internal, and may change."""
        return topology_of(self.units, self.closed, self.linkage)

    @model_validator(mode="after")
    def _body_can_be_built(self) -> Self:
        if self.linkage and self.topology.units != self.units:
            raise InputError(f"units: is {self.units}, but the linkage has {self.topology.units}; remove it")
        check_parts(self.topology, self.hardware)
        if self.linkage:
            check_room(compile_body(self.topology, self.hardware))
        return self

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: SerializerFunctionWrapHandler) -> Any:
        """A task of targets is stored as it always was, so that earlier versions read it."""
        unused = {"targets"} if self.motion else {"motion", "second_motion"}
        unused |= set() if self.motion or self.closed else {"closed"}
        unused |= set() if self.linkage else {"linkage"}
        return {name: value for name, value in handler(self).items() if name not in unused}

    @model_validator(mode="after")
    def _targets_or_motion(self) -> Self:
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
        check_motion(self.motion, self.topology, self.hardware)
        if self.second_motion:
            if not self.closed or self.coupling != "aa":
                raise InputError(
                    "second_motion: two waves take 4 stiffnesses in every unit, and the end of an open chain "
                    'has at most 3; set closed = true and coupling = "aa", or keep one motion'
                )
            with naming("second_motion"):
                check_motion(self.second_motion, self.topology, self.hardware)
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

    @model_validator(mode="after")
    def _targets_close(self) -> Self:
        if self.targets and self.topology.is_constrained:
            if self.units > MAX_LOOP_UNITS:
                raise InputError(
                    f"units: is {self.units:,}; a body with loops learns shapes on at most {MAX_LOOP_UNITS}"
                )
            for number, target in enumerate(self.targets, 1):
                with naming(f"targets[{number}]"):
                    closed_target(undrawn_body(self.topology, self.hardware), target)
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
