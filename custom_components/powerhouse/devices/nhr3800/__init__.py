"""The NHR-3800 speed monitor."""

from typing import Final

from ..model import Model, Role
from .commands import COMMANDS
from .driver import Nhr3800Driver
from .maintenance import MAINTENANCE
from .panel import PANEL
from .speeds import SCALES

NHR3800: Final = Model(
    key="nhr3800",
    name="NHR-3800",
    role=Role.SPEED_MONITOR,
    addresses=lambda _protocol: range(1, 254),
    default_address=1,
    create=Nhr3800Driver,
    commands={command.key: command for command in (*COMMANDS, *MAINTENANCE)},
    panel=PANEL,
    variants=tuple(SCALES),
    standard_modbus=True,
)
