"""What a receiver makes of characters that were sent with another framing."""

from functools import cache, lru_cache
from typing import NamedTuple

FRAMINGS = ("8N1", "8N2", "7N2", "8E1", "8O1")


class Format(NamedTuple):
    """A UART's setting. A framing is the data bits, the parity and the stop bits, as in 8N1."""

    baudrate: int
    framing: str

    @property
    def character_time(self) -> float:
        return _length(self.framing) / self.baudrate


def check_framing(framing: str) -> None:
    """Raise `ValueError` unless the line can carry this framing."""
    if framing not in FRAMINGS:
        raise ValueError(f"framing {framing!r} is not one of {', '.join(FRAMINGS)}")


def _character(byte: int, framing: str) -> str:
    """Return the line's level in each bit time. The least significant bit goes first."""
    data = f"{byte:08b}"[::-1][: int(framing[0])]
    ones = data.count("1")
    parity = {"N": "", "E": str(ones % 2), "O": str(1 - ones % 2)}[framing[1]]
    return f"0{data}{parity}{'1' * int(framing[2])}"


@cache
def _length(framing: str) -> int:
    return len(_character(0, framing))


@lru_cache(maxsize=256)
def receive(data: bytes, sent_as: str, read_as: str, *, strict: bool) -> bytes:
    """Return what is read of bytes that were sent with no pause, at the same baud rate.

    A strict receiver checks the parity and every stop bit, and drops a character that fails.
    The other kind ends a character at its first stop bit, and keeps it whatever it holds.
    """
    size = int(read_as[0])
    sampled = _length(read_as if strict else f"{read_as[:2]}1")
    levels = "1" + "".join(_character(byte, sent_as) for byte in data) + "1" * sampled
    received = bytearray()
    last = 0
    # A character begins at the first falling edge after the last bit that was sampled.
    while (edge := levels.find("10", last)) >= 0:
        last = edge + sampled
        bits = levels[edge + 1 : last + 1]
        byte = int(bits[size:0:-1], 2)
        if not strict or bits == _character(byte, read_as):
            received.append(byte)
    return bytes(received)
