"""Where a host's bytes meet the line."""

from typing import Protocol

from .faults import Faults


class Line(Protocol):
    """The wire, as its adapters need it."""

    baudrate: int
    faults: Faults

    def character_time(self, baudrate: int | None = None) -> float: ...

    def send(self, data: bytes, baudrate: int | None = None) -> None: ...


class Port(Protocol):
    """One host's connection."""

    @property
    def baudrate(self) -> int | None:
        """The speed that the host chose, if it can choose one."""

    def write(self, data: bytes) -> None:
        """Hand bytes from the line to the host."""
