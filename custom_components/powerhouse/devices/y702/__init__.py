"""The Y-702 automatic transfer switch."""

from typing import Final

from ..model import Model, Role
from .codec import VOLTAGES_IN_TENTHS
from .commands import COMMANDS
from .driver import Y702Driver
from .panel import PANEL

Y702: Final = Model(
    key="y702",
    name="Y-702",
    role=Role.TRANSFER_SWITCH,
    addresses=lambda _protocol: range(1, 33),
    default_address=1,
    create=Y702Driver,
    commands={command.key: command for command in COMMANDS},
    panel=PANEL,
    variants=(VOLTAGES_IN_TENTHS, *PANEL.options),
    standard_modbus=True,
)
