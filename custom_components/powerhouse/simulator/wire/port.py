"""Where a host's bytes meet the line."""

from typing import Protocol

from .faults import Faults
from .uart import Format


class Line(Protocol):
    """The wire, as its adapters need it."""

    faults: Faults

    @property
    def format(self) -> Format: ...

    def character_time(self, baudrate: int | None = None) -> float: ...

    def send(self, data: bytes, sent_as: Format | None = None) -> None: ...


class Port(Protocol):
    """One host's connection."""

    @property
    def format(self) -> Format | None:
        """The baud rate and framing that the host chose, if it can choose them."""

    def write(self, data: bytes) -> None:
        """Hand bytes from the line to the host."""
