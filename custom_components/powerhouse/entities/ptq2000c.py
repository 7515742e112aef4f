"""The PTQ2000C's entities."""

from dataclasses import replace
from typing import Final

from homeassistant.components.sensor import SensorStateClass

from ..const import CONF_INCOMING_PT_RATIO, CONF_SYSTEM_PT_RATIO
from ..devices.ptq2000c.conditions import STATUSES
from ..devices.ptq2000c.messages import CHANNELS, FAULTS, REPORTS
from ..devices.ptq2000c.selector import SELF_TEST_STATES, SELF_TESTS
from . import synchronizer
from .rows import (
    ANGLE,
    HZ,
    MILLISECOND,
    PERCENT,
    VOLT,
    SensorRow,
    Table,
    choice,
    lamp,
    measurement,
    named,
    parameter,
    primary,
    problem,
    push,
    rare,
    setting,
)

_MODES: Final = ("generator", "line_slip", "line_same_frequency")
_SIDES: Final = ("normal", "high", "low")
_OF_THE_CHANNEL: Final = (
    *synchronizer.SENSORS,
    # The angle never rests. The cards follow it; the recorder gets a sample now and then.
    replace(
        measurement("phase_angle", ANGLE, 1),
        state_class=SensorStateClass.MEASUREMENT_ANGLE,
        least_interval=2.0,
    ),
    replace(measurement("lead_angle", ANGLE, 1), least_interval=2.0),
    named("status", STATUSES, diagnostic=False),
    SensorRow(key="active_channel"),
    named("channel_mode", _MODES),
    parameter("lead_time", MILLISECOND, 0),
    parameter("slip_limit", HZ, 2),
    parameter("voltage_limit", PERCENT, 1),
    *rare(
        named("frequency_state", _SIDES),
        named("voltage_state", _SIDES),
        parameter("phase_shift", ANGLE, 0),
        parameter("system_pt_voltage", VOLT, 0),
        parameter("incoming_pt_voltage", VOLT, 0),
    ),
)

TABLE: Final = Table(
    sensors=(
        *(replace(row, per_channel=True) for row in _OF_THE_CHANNEL),
        named("last_report", REPORTS),
        named("selector_self_test", SELF_TEST_STATES),
        *rare(
            named("channel_1_mode", _MODES),
            parameter("channel_1_phase_shift", ANGLE, 0),
            named("voltage_regulation_mode", ("analog", "digital_pulse", "digital_count")),
            parameter("baud_rate"),
            parameter("generator_slip_limit", HZ, 2),
            parameter("generator_voltage_limit", PERCENT, 1),
            parameter("generator_angle_limit", ANGLE, 1),
            parameter("line_slip_limit", HZ, 2),
            parameter("line_voltage_limit", PERCENT, 1),
            parameter("line_power_angle", ANGLE, 0),
            parameter("frequency_pulse", MILLISECOND, 0),
            parameter("close_pulse", MILLISECOND, 0),
            parameter("voltage_gain"),
            parameter("voltage_pulse", MILLISECOND, 0),
            parameter("voltage_step_pulse", MILLISECOND, 0),
            parameter("overvoltage_limit", PERCENT, 0),
        ),
    ),
    primaries=tuple(
        replace(
            primary(f"{side}_primary_voltage", f"{side}_voltage", ratio, f"{side}_pt_voltage"),
            per_channel=True,
        )
        for side, ratio in (("system", CONF_SYSTEM_PT_RATIO), ("incoming", CONF_INCOMING_PT_RATIO))
    ),
    binary_sensors=(
        *synchronizer.BINARY_SENSORS,
        lamp("waiting_for_approval"),
        problem("close_failed"),
        problem("selector_cannot_start", diagnostic=True),
        lamp("no_voltage_close_allowed", diagnostic=True),
        lamp("approval_required", diagnostic=True),
        *(problem(key, diagnostic=True) for key in ("controller_fault", *FAULTS)),
        *rare(
            lamp("same_frequency", diagnostic=True),
            problem("power_angle_exceeded", diagnostic=True),
            lamp("manual_close", diagnostic=True),
            lamp("multi_channel", diagnostic=True),
            lamp("frequency_regulation", diagnostic=True),
            lamp("voltage_regulation", diagnostic=True),
            *(lamp(f"channel_{number}_enabled", diagnostic=True) for number in CHANNELS),
            *(problem(key, diagnostic=True) for key in SELF_TESTS),
        ),
    ),
    numbers=(replace(setting("power_angle", ANGLE), entity_category=None),),
    selects=(choice("channel", config=False),),
    buttons=(push("start"), push("abort"), push("approve_close"), push("no_voltage_close")),
)
