"""The former name of `least_torque_cycle`."""

from morphchain.analysis.waves.cycle import least_torque_cycle

eased = least_torque_cycle
