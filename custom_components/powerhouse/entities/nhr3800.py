"""The NHR-3800's entities."""

from dataclasses import replace
from typing import Final

from homeassistant.components.sensor import SensorDeviceClass

from ..const import CONF_PT_RATIO
from ..devices.nhr3800.registers import IDENTITY_KEYS, LATCHING_RELAYS, LINK, RELAYS
from .rows import (
    HZ,
    MILLIAMPERE,
    PERCENT,
    RPM,
    SECOND,
    VOLT,
    Table,
    choice,
    lamp,
    measurement,
    parameter,
    primary,
    problem,
    push,
    rare,
    setting,
    toggle,
)

_LIVE: Final = (
    measurement("frequency", HZ, 2),
    measurement("speed", RPM, 0),
    measurement("speed_percent", PERCENT, 2),
    measurement("voltage", VOLT, 1),
)

TABLE: Final = Table(
    sensors=(
        *_LIVE,
        *(replace(row, key=f"peak_{row.key}") for row in _LIVE),
        *rare(
            replace(parameter("clock"), device_class=SensorDeviceClass.TIMESTAMP),
            *map(parameter, IDENTITY_KEYS),
            *(parameter(register.key) for register in LINK),
        ),
    ),
    primaries=(primary("primary_voltage", "voltage", CONF_PT_RATIO),),
    binary_sensors=(
        *(lamp(f"relay_{number}") for number in RELAYS),
        problem("pt_break"),
        problem("fault"),
    ),
    switches=rare(*(toggle(f"relay_{number}_latch", config=True) for number in LATCHING_RELAYS)),
    numbers=(
        *(setting(f"relay_{number}_threshold", PERCENT) for number in RELAYS),
        setting("rated_frequency", HZ),
        setting("rated_speed", RPM),
        *rare(
            setting("relay_return", PERCENT),
            setting("relay_enable_speed", PERCENT),
            *(setting(f"relay_{number}_delay", SECOND) for number in RELAYS),
            setting("reset_delay", SECOND),
            setting("pulses_per_revolution"),
            setting("pole_pairs"),
            setting("pt_jump_limit"),
            setting("pt_filter"),
            setting("pulse_jump_limit"),
            setting("pulse_filter"),
            setting("display_averaging"),
            setting("transmitter_high_current", MILLIAMPERE),
            setting("transmitter_low_current", MILLIAMPERE),
            setting("transmitter_high"),
            setting("transmitter_low"),
        ),
    ),
    selects=rare(
        *(choice(f"relay_{number}_direction") for number in RELAYS), choice("transmitter_source")
    ),
    buttons=(push("set_clock", config=True),),
)
