"""The DZZB-5 synchronizer."""

from typing import Final

from ..model import Model, Role
from ..stopping import Stopping
from . import variants
from .commands import COMMANDS
from .driver import Dzzb5Driver
from .panel import PANEL

DZZB5: Final = Model(
    key="dzzb5",
    name="DZZB-5",
    role=Role.SYNCHRONIZER,
    addresses=lambda _protocol: range(1, 256),
    default_address=100,
    create=Dzzb5Driver,
    commands={command.key: command for command in COMMANDS},
    panel=PANEL,
    variants=variants.ALL,
    protocols=("auto", "vendor", "modbus"),
    usually_off=True,
    stop=Stopping(
        key="in_service",
        value=False,
        running="in_service",
        cause="still_in_service",
        has_closed=lambda reading: reading.flag("close_completed"),
        goes_on_in_test_mode=True,
    ),
)
