"""Where a line is, and how fast it runs."""

from dataclasses import dataclass
from typing import Final

FRAMINGS: Final = ("8N1", "8N2", "7N2", "8E1", "8O1")


@dataclass(frozen=True, slots=True)
class LineSettings:
    """A path or serialx URL, and the wire's format."""

    url: str
    baudrate: int = 9600
    framing: str = "8N1"
    pause: float = 0.0
    """Extra seconds of silence between exchanges, and of patience for a reply."""

    @property
    def character_time(self) -> float:
        """Seconds that one byte spends on the wire."""
        data, parity, stop = self.framing[0], self.framing[1], self.framing[2]
        return (1 + int(data) + (parity != "N") + int(stop)) / self.baudrate

    @property
    def is_remote(self) -> bool:
        """Whether a network lies between us and the wire."""
        return "://" in self.url
