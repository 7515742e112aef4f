"""The rows that both synchronizers have."""

from dataclasses import replace
from typing import Final

from .rows import HZ, PERCENT, VOLT, lamp, measurement, problem

SENSORS: Final = (
    measurement("system_frequency", HZ, 2),
    measurement("incoming_frequency", HZ, 2),
    # A difference swings as far as both of its sides together.
    replace(measurement("slip", HZ, 2), deadband=0.085),
    measurement("system_voltage", VOLT, 1),
    measurement("incoming_voltage", VOLT, 1),
    replace(measurement("voltage_difference", PERCENT, 1), deadband=2.05),
)
BINARY_SENSORS: Final = (
    lamp("frequency_ok"),
    lamp("voltage_ok"),
    lamp("sync_permitted"),
    lamp("no_voltage_ready"),
    lamp("close_completed"),
    lamp("synchronizing"),
    lamp("dead_bus"),
    problem("fault"),
)
