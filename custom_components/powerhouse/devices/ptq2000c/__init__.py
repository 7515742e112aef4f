"""The PTQ2000C synchronizer, with its PFX-1 selector and PTX-1R converter."""

from typing import Final

from ...bus.answering import AnsweringLine
from ...bus.line import MasterLine
from ..first_contact import Profile
from ..model import Model, Role
from ..stopping import Stopping
from .commands import COMMANDS
from .conditions import has_closed
from .converter_driver import ConverterDriver
from .direct import DirectDialect
from .direct_driver import DirectDriver
from .driver import PtqDriver
from .panel import PANEL, VARIANTS


def _create(
    line: AnsweringLine | MasterLine, address: int, protocol: str | None, profile: Profile
) -> PtqDriver:
    if isinstance(line, AnsweringLine):
        return DirectDriver(line, address, protocol, profile)
    return ConverterDriver(line, address, protocol, profile)


PTQ2000C: Final = Model(
    key="ptq2000c",
    name="PTQ2000C",
    manufacturer="Shenzhen Xuzhen Electric",
    role=Role.SYNCHRONIZER,
    addresses=lambda protocol: range(0 if protocol == "direct" else 1, 100),
    default_address=1,
    create=_create,
    commands={command.key: command for command in COMMANDS},
    panel=PANEL,
    variants=VARIANTS,
    protocols=("rtu", "ascii", "direct"),
    masters={"direct": DirectDialect},
    usually_off=True,
    stop=Stopping(
        key="abort",
        value=None,
        running="synchronizing",
        cause="still_synchronizing",
        has_closed=has_closed,
    ),
)
