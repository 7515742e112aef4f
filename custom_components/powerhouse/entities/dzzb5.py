"""The DZZB-5's entities."""

from dataclasses import replace
from typing import Final

from homeassistant.components.sensor import SensorStateClass

from ..const import CONF_INCOMING_PT_RATIO, CONF_SYSTEM_PT_RATIO
from . import synchronizer
from .rows import (
    HZ,
    MILLISECOND,
    PERCENT,
    Table,
    named,
    parameter,
    primary,
    problem,
    push,
    rare,
    setting,
    toggle,
)

TABLE: Final = Table(
    sensors=(
        *synchronizer.SENSORS,
        replace(
            parameter("breaker_time", MILLISECOND, 0),
            entity_category=None,
            state_class=SensorStateClass.MEASUREMENT,
        ),
        *rare(named("protocol", ("vendor", "modbus")), parameter("no_voltage_state")),
    ),
    primaries=(
        primary("system_primary_voltage", "system_voltage", CONF_SYSTEM_PT_RATIO),
        primary("incoming_primary_voltage", "incoming_voltage", CONF_INCOMING_PT_RATIO),
    ),
    binary_sensors=(
        *synchronizer.BINARY_SENSORS,
        problem("fault_no_pt", diagnostic=True),
        problem("fault_voltage", diagnostic=True),
        problem("fault_frequency", diagnostic=True),
    ),
    switches=(toggle("in_service"), toggle("auto_frequency"), toggle("auto_voltage")),
    numbers=(
        setting("lead_time", MILLISECOND),
        setting("slip_limit", HZ),
        setting("voltage_limit", PERCENT),
        *rare(setting("system_pt_correction", PERCENT), setting("incoming_pt_correction", PERCENT)),
    ),
    buttons=(push("no_voltage_close"), push("leave_parameter_mode", config=True)),
)
