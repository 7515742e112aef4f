"""Checksums and number formats, written from the manuals apart from the drivers' own."""

from collections.abc import Callable

import crcmod.predefined

_crc16: Callable[[bytes], int] = crcmod.predefined.mkPredefinedCrcFun("modbus")


def with_crc(body: bytes, *, high_first: bool = False) -> bytes:
    """Append CRC-16/Modbus."""
    return body + _crc16(body).to_bytes(2, "big" if high_first else "little")


def crc_ok(frame: bytes, *, high_first: bool = False) -> bool:
    """Tell whether a frame has an address, a function and the right CRC."""
    return len(frame) >= 4 and with_crc(frame[:-2], high_first=high_first) == frame


def with_vendor_check(body: bytes) -> bytes:
    """Append the DZZB-5's own checksum, which tests the lowest bit after the shift."""
    register = 0xFFFF
    for byte in body:
        register ^= byte
        for _ in range(8):
            register >>= 1
            if register & 1:
                register ^= 0xA001
    return body + bytes(b ^ 0xFF if b > 0x7F else b for b in register.to_bytes(2, "little"))


def with_sum(body: bytes) -> bytes:
    """Append the 8-bit sum."""
    return body + bytes([sum(body) & 0xFF])


def to_bcd(value: int, size: int) -> bytes:
    """Write a number as `size` BCD bytes, saturating as a display would."""
    return bytes.fromhex(f"{min(max(value, 0), 100**size - 1):0{2 * size}d}")


def from_bcd(data: bytes) -> int | None:
    """Read BCD bytes; None if a nibble is above 9."""
    digits = data.hex()
    return int(digits) if digits.isdigit() else None


def word(value: float) -> int:
    """Round into an unsigned 16-bit word."""
    return min(max(round(value), 0), 0xFFFF)


def sign_and_magnitude(value: float) -> int:
    """Round into a word whose top bit is the sign."""
    magnitude = min(round(abs(value)), 0x7FFF)
    return magnitude | 0x8000 if value < 0 and magnitude else magnitude


def bits(*flags: bool) -> int:
    """Pack flags, the first into bit 0."""
    return sum(flag << index for index, flag in enumerate(flags))
