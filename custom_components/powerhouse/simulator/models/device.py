"""What every simulated device has in common."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from math import inf
from typing import ClassVar, NamedTuple, Protocol

from ..pinning import Pinnable
from ..plant import Plant
from ..timing import Timers, now


class Command(NamedTuple):
    """A state-changing request that a device accepted."""

    time: float
    kind: str
    frame: bytes


@dataclass(frozen=True, slots=True)
class Heard:
    """The host's bytes between two silences."""

    data: bytes
    start: float
    end: float
    silence: float
    """Character times of quiet before the first byte."""
    refuse: bool
    """The line's faults ask that a write be refused."""


class Medium(Protocol):
    """The wire, as a device that speaks unasked needs it."""

    baudrate: int
    framing: str

    def character_time(self, baudrate: int | None = None) -> float: ...

    def transmit(
        self, device: Device, payload: bytes, start: float, *, acknowledges: bool = False
    ) -> float: ...


class Device(Pinnable, ABC):
    """A device on a wire. A payload is a frame without its address and checksum."""

    addresses: ClassVar[range]
    is_master: ClassVar[bool] = False
    blind_to_bit_0: ClassVar[bool] = False

    filler_time = 0.0
    """Seconds after power-on for which its replies are sound, and hold nothing but filler."""
    _powered_at = -inf
    framing: str | None = None
    """As it was installed, such as 8E1. None for the wire's own."""
    strict_receiver = True
    """It checks the parity and every stop bit, and drops a character that fails."""

    def __init__(self, plant: Plant, address: int) -> None:
        if address not in self.addresses:
            first, last = self.addresses[0], self.addresses[-1]
            raise ValueError(f"address {address} is outside {first} to {last}")
        self.plant = plant
        self.address = self._first_address = address
        self.baudrate: int | None = None
        """None for the wire's own."""
        self.turnaround: float | None = None
        """None for the wire's own."""
        self.commands: deque[Command] = deque(maxlen=1000)
        self.command_count = 0
        self._timers = Timers()
        self.reset()

    def reset(self) -> None:
        """Return to the initial settings and state, keeping the records."""
        self.unpin()
        self.address = self._first_address
        self._written_framing: str | None = None
        self._powered = True
        self._restart()

    @property
    def present_framing(self) -> str | None:
        """The framing that a host has written to it, or else the one that it was installed with."""
        return self._written_framing or self.framing

    @property
    def powered(self) -> bool:
        return self._powered

    @powered.setter
    def powered(self, value: bool) -> None:
        if value != self._powered:
            self._powered, self._powered_at = value, now()
            self._restart()

    @property
    def sends_filler(self) -> bool:
        return now() - self._powered_at < self.filler_time

    def power_cycle(self) -> None:
        """Switch off and on."""
        self.powered = False
        self.powered = True

    def connect(self, medium: Medium) -> None:
        """Start work on a wire."""

    async def disconnect(self) -> None:
        """Stop work."""
        self._timers.cancel()

    @abstractmethod
    def tick(self, time: float) -> None:
        """Look at the plant and act on it."""

    @abstractmethod
    def hear(self, heard: Heard) -> bytes | None:
        """Take in whatever the host sent, to anyone, and return the payload of a reply."""

    @abstractmethod
    def frame(self, address: int, payload: bytes) -> bytes:
        """Wrap a payload for the wire."""

    def _restart(self) -> None:
        """Forget what the device does not keep without power."""
        self._timers.cancel()

    def _accept(self, kind: str, frame: bytes) -> None:
        self.commands.append(Command(now(), kind, frame))
        self.command_count += 1
