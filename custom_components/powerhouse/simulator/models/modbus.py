"""A standard Modbus RTU slave."""

import struct
from abc import abstractmethod
from typing import Literal

from ..encoding import crc_ok, with_crc
from .device import Device, Heard

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
BUSY = 6
READS = (0x01, 0x03, 0x04)
FILLERS = {"00": b"\x00", "ff": b"\xff"}


class RefusedError(Exception):
    """The request gets an exception reply with this code."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


def two_words(data: bytes, code: int = ILLEGAL_ADDRESS) -> tuple[int, int]:
    """Split a request's data into its address and its count or value."""
    if len(data) != 4:
        raise RefusedError(code)
    return int.from_bytes(data[:2]), int.from_bytes(data[2:])


def counted(words: list[int]) -> bytes:
    """Lay out the data of a reply to a register read."""
    return struct.pack(f">B{len(words)}H", 2 * len(words), *words)


class ModbusSlave(Device):
    """Checks the address and CRC, and turns refusals into exception replies."""

    crc_high_first: Literal["never", "writes", "always"] = "never"
    ignores_bad_requests = False
    busy = False
    """Every request gets exception 06."""
    filler: Literal["00", "ff", "measurements"] = "00"
    """What `filler_time` holds: that byte in every reply, or zero for the measurements alone."""

    @property
    def measures_nothing(self) -> bool:
        return self.filler == "measurements" and self.sends_filler

    def frame(self, address: int, payload: bytes) -> bytes:
        return with_crc(bytes([address]) + payload, high_first=self._swaps_crc(payload))

    def _swaps_crc(self, payload: bytes) -> bool:
        is_read = any(function & 0x7F in READS for function in payload[:1])
        return self.crc_high_first == "always" or (self.crc_high_first == "writes" and not is_read)

    def hear(self, heard: Heard) -> bytes | None:
        if heard.data[0] != self.address:
            return None
        if not crc_ok(heard.data, high_first=self._swaps_crc(heard.data[1:])):
            return None
        function = heard.data[1]
        if self.busy:
            return bytes([function | 0x80, BUSY])
        try:
            data = self._serve(function, heard.data[2:-2], heard)
        except RefusedError as refusal:
            return None if self.ignores_bad_requests else bytes([function | 0x80, refusal.code])
        if function in READS and self.filler in FILLERS and self.sends_filler:
            data = data[:1].ljust(len(data), FILLERS[self.filler])
        return bytes([function]) + data

    @abstractmethod
    def _serve(self, function: int, data: bytes, heard: Heard) -> bytes:
        """Carry out a request and return the reply's data."""
