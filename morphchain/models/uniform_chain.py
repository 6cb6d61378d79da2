"""The geometry of a uniform chain, for the callers that do not yet read a `Body`."""

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.models import closure
from morphchain.models.body import Body, compile_body
from morphchain.models.clearance import clearance, clearance_at, crossing_bars
from morphchain.models.hardware import Hardware, uniform_hardware
from morphchain.models.topology import chain_topology


def _body(units: int, hardware: Hardware, closed: bool = False) -> Body:
    return compile_body(chain_topology(units, closed), uniform_hardware(hardware))


def bars_cross(positions: ArrayLike) -> bool:
    return crossing_bars(positions, chain_topology(np.shape(positions)[-2] - 2).bar_pucks) is not None


def self_clearance(positions: Floats, puck_radius: float) -> float:
    return clearance(_body(len(positions) - 2, Hardware(puck_radius=puck_radius, bar_length=10)), positions)


def shape_clearance(angles: ArrayLike, hardware: Hardware) -> float:
    return clearance_at(_body(np.size(angles), hardware), angles)


def least_inertia(hardware: Hardware) -> float:
    return _body(2, hardware).least_inertia


def bar_half_width(hardware: Hardware) -> float:
    return _body(2, hardware).bar_half_width


def closed_angles(angles: Floats) -> Floats:
    return closure.closed_angles(_body(len(angles), Hardware(), True), angles)
