"""A chain for other simulators: its body as URDF, and the data that every exported file carries.

That is the gains, the drive and the flaws of single units, which the user's control loop must apply.
"""

from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.text import printable
from morphchain.models.body import Body
from morphchain.models.chain import Chain, body_of
from morphchain.models.drive import acting_drive, drive_by_unit
from morphchain.models.hardware import PARAMETERS, Hardware, parameter_values
from morphchain.models.urdf.robot import MAX_UNITS, pins, robot_element, xml_text

_LONGEST_NAME = 100  # characters
_MAX_RATE = 100.0  # rad/s; URDF requires a speed limit beside a torque limit, and this is PyBullet's own

_URDF_COMMENT = """
  A chain from morphchain, in SI units. The joints hold their damping and friction; do not add those again.
  The element "morphchain" holds what URDF cannot, for your own code to apply: the table, and for each hinge
  its spring k_e and its five gains. Motor i applies -sum(gains[d] * angle[i + d - 2]), clipped to tau_max.
  A hinge that lists `neighbours` has a gain on each of those units instead. Where it has a motor_gain, that
  multiplies the sum, and an encoder_offset is added to its angle. Each "pin" closes a loop.
  """


class DriveData(NamedTuple):
    """A drive's `signal`, its `settings` by name, and each unit's amplitude, phase and offset, (N, 3)."""

    signal: str
    settings: dict[str, float]
    by_unit: Floats


def rounded(*values: float) -> str:
    """An attribute of numbers, without the last digits, which are only the noise of arithmetic."""
    return " ".join(f"{value + 0.0:.13g}" for value in values)


def drive_data(chain: Chain) -> DriveData | None:
    """The chain's drive, if it has one that acts."""
    drive = acting_drive(chain.drive)
    if drive is None:
        return None
    settings = {"frequency": drive.frequency, "through_motor": float(drive.through_motor)}
    if drive.end_frequency is not None:
        settings["end_frequency"] = drive.end_frequency
    signal = "samples" if drive.samples else drive.signal
    return DriveData(signal, settings, drive_by_unit(drive, chain.units))


def unit_data(chain: Chain, body: Body) -> dict[str, Floats]:
    """What a control loop needs, by name, with a row for each unit. What no unit has is left out."""
    data = {"gains": chain.gains()}
    if not body.topology.is_serial:
        data["neighbours"] = body.topology.neighbours.astype(float) + 1
    if body.encoder_offset.any():
        data["encoder_offset"] = body.encoder_offset[:, None]
    return data


def not_exported(body: Body) -> list[str]:
    """What this robot has that the files list or leave out, but do not simulate. Each is a few words."""
    names = [*(name for name, parameter in PARAMETERS.items() if parameter.electronics), "table_drag"]
    left_out = [f"{name} = {value:g}" for name in names if (value := getattr(body.hardware, name))]
    left_out += ["the encoders' offsets"] if body.encoder_offset.any() else []
    later = [failure for failure in body.failures if failure.time or failure.kind == "encoder"]
    return left_out + [f"that {failure.describe()}" for failure in later]


def model_name(name: str) -> str:
    """A user's name for the model, without the characters that XML cannot hold."""
    return printable(name).strip()[:_LONGEST_NAME] or "morphchain"


def check_units(chain: Chain, most: int, kind: str) -> None:
    """Raise if the chain has more units than a file of this `kind` can hold."""
    if chain.units > most:
        raise InputError(f"the chain has {chain.units:,} units, and {kind} file can have {most:,}")


def _add_linkage_data(data: Element, body: Body) -> None:
    """What the tree of joints lacks: the two bars of each hinge, and the pins that close its loops."""
    topology = body.topology
    data.set("heading", rounded(topology.rest_headings[0]))
    for index, (hinge, bars) in enumerate(zip(data.findall("hinge"), topology.hinge_bars, strict=True)):
        hinge.set("links", "bar_{} bar_{}".format(*bars))
        if index in topology.dependent_hinges:
            hinge.set("damping", rounded(body.hinge_damping[index]))
            hinge.set("friction", rounded(body.hinge_friction[index]))
    for pin in pins(body):
        SubElement(data, "pin", links="bar_{} bar_{}".format(*pin.bars), along=rounded(*pin.along))


def urdf_of(chain: Chain, hardware: Hardware, name: str, seed: int = 0) -> str:
    """The URDF of a `chain` on this `hardware`, called `name`. The `seed` draws its parts."""
    check_units(chain, MAX_UNITS, "a URDF")
    body = body_of(chain, hardware, seed)
    robot = robot_element(body, visuals=True, bars=body.exposes_bars(body.radius))
    robot.set("name", model_name(name))
    for joint, hinge in zip(robot.findall("joint"), body.topology.joints_in_order, strict=True):
        SubElement(joint, "limit", effort=rounded(body.tau_max[hinge]), velocity=rounded(_MAX_RATE))

    data = Element("morphchain", closed=str(chain.closed).lower())
    SubElement(data, "hardware", {key: rounded(value) for key, value in parameter_values(hardware).items()})
    by_unit = unit_data(chain, body) | {"k_e": body.k_e[:, None], "tau_max": body.tau_max[:, None]}
    if np.any(body.motor_gain != 1):
        by_unit["motor_gain"] = body.motor_gain[:, None]
    if drive := drive_data(chain):
        settings = {key: rounded(value) for key, value in drive.settings.items()}
        SubElement(data, "drive", {"signal": drive.signal, **settings})
        by_unit["drive"] = drive.by_unit
    for index in range(chain.units):
        values = {key: rounded(*rows[index]) for key, rows in by_unit.items()}
        SubElement(data, "hinge", {"name": f"unit_{index + 1}", **values})
    for failure in body.failures:
        SubElement(
            data, "failure", hinge=f"unit_{failure.unit}", kind=failure.kind, time=rounded(failure.time)
        )
    if not body.topology.is_serial:
        _add_linkage_data(data, body)
    robot[:0] = [Comment(_URDF_COMMENT), data]
    return xml_text(robot)
