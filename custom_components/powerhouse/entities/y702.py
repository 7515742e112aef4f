"""The Y-702's entities."""

from typing import Final

from ..devices.y702.codec import NORMAL, SETTINGS, STANDBY
from .rows import (
    SECOND,
    VOLT,
    Table,
    choice,
    lamp,
    measurement,
    named,
    parameter,
    problem,
    push,
    toggle,
)

TABLE: Final = Table(
    sensors=(
        named("source", ("normal", "standby", "none", "both"), diagnostic=False),
        *(measurement(key, VOLT, 0) for key in (*NORMAL.keys, *STANDBY.keys)),
        *(
            parameter(key, SECOND if key.endswith("delay") else VOLT, 0)
            for block in SETTINGS
            for key in block.keys
        ),
    ),
    binary_sensors=(
        lamp("normal_closed"),
        lamp("standby_closed"),
        problem("normal_problem"),
        problem("standby_problem"),
        problem("both_closed"),
    ),
    switches=(toggle("automatic"), toggle("auto_return", config=True)),
    selects=(choice("priority"),),
    buttons=(push("close_normal"), push("close_standby"), push("open_both")),
)
