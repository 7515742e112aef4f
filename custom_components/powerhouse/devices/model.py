"""What the rest of the product needs to know about a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from ..bus.answerer import Dialect
from ..bus.line import Line
from .command import Command
from .driver import Driver
from .first_contact import Panel, Profile
from .reading import Value
from .stopping import Stopping


class Role(StrEnum):
    """A device's job in the station."""

    SYNCHRONIZER = "synchronizer"
    SPEED_MONITOR = "speed_monitor"
    TRANSFER_SWITCH = "transfer_switch"


@dataclass(frozen=True, kw_only=True)
class Model:
    """One kind of device."""

    key: str
    name: str
    role: Role
    addresses: Callable[[str | None], range]
    """The addresses that it can have under a protocol."""
    default_address: int
    create: Callable[[Any, int, str | None, Profile], Driver]
    """Makes its driver from a line, an address, a protocol and a profile."""
    commands: Mapping[str, Command[Any]]
    panel: Panel
    variants: tuple[str, ...] = ()
    """Those that the first-contact check can store, its options among them."""
    manufacturer: str | None = None
    protocols: tuple[str, ...] = ()
    """The first is the default. A model that has only one lists none."""
    masters: Mapping[str, Callable[[int, int], Dialect]] | None = None
    """The protocols under which it is the master, each made from an address and a baud rate."""
    standard_modbus: bool = False
    usually_off: bool = False
    """Silence is no fault."""
    stop: Stopping | None = None

    def is_stop(self, key: str, value: Value) -> bool:
        """Whether a command, with a value that it accepts, is the model's stop."""
        return self.stop is not None and (key, value) == (self.stop.key, self.stop.value)

    def is_master(self, protocol: str | None) -> bool:
        """Whether it needs a line of its own."""
        return protocol in (self.masters or ())

    def dialect(self, protocol: str | None, address: int, baudrate: int) -> Dialect | None:
        """Return how to answer it, if it is the master."""
        make = (self.masters or {}).get(protocol or "")
        return make(address, baudrate) if make else None

    def driver(
        self, line: Line, address: int, protocol: str | None, profile: Profile | None = None
    ) -> Driver:
        """Make a driver. It does nothing until it is run."""
        protocol = protocol or next(iter(self.protocols), None)
        return self.create(line, address, protocol, profile or Profile())
