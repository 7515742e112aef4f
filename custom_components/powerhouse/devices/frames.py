"""What the codecs share."""

from collections.abc import Callable

from crcmod.predefined import mkPredefinedCrcFun

from .reading import Field, Unexpected

_crc16: Callable[[bytes], int] = mkPredefinedCrcFun("modbus")


class BadFrameError(Exception):
    """The bytes are no frame of this protocol. An odd value in a sound frame is `Unexpected`."""


class RejectedError(BadFrameError):
    """The device answered with an error."""

    def __init__(self, code: int) -> None:
        """Keep the device's error code."""
        super().__init__(f"the device answered with error {code}")
        self.code = code


class OtherModelError(BadFrameError):
    """A standard Modbus device answered, at the address of one that speaks otherwise."""

    def __init__(self) -> None:
        """Say so in the frame log."""
        super().__init__("a standard Modbus reply, which this model does not give")


def crc(body: bytes) -> bytes:
    """Return CRC-16/Modbus, low byte first."""
    return _crc16(body).to_bytes(2, "little")


def with_crc(body: bytes) -> bytes:
    """Close a frame with its CRC."""
    return body + crc(body)


def has_crc(frame: bytes) -> bool:
    """Check a frame's CRC."""
    return len(frame) >= 4 and crc(frame[:-2]) == frame[-2:]


def from_bcd(data: bytes) -> int:
    """Read decimal digits, two to a byte."""
    digits = data.hex()
    if not digits.isdecimal():
        raise BadFrameError(f"{digits!r} is not BCD")
    return int(digits)


def to_bcd(value: int, size: int) -> bytes:
    """Write decimal digits, two to a byte."""
    if not 0 <= value < 100**size:
        raise ValueError(f"{value} does not fit {size} BCD bytes")
    return bytes.fromhex(f"{value:0{2 * size}d}")


def measure(raw: int, low: int, high: int, step: float = 1) -> Field:
    """Return `raw` steps as a value, if the device can have meant that many."""
    return round(raw * step, 3) if low <= raw <= high else Unexpected(str(raw))
