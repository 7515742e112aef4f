"""A standard Modbus RTU slave."""

import struct
from abc import abstractmethod

from ..encoding import crc_ok, with_crc
from .device import Device, Heard

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3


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

    def frame(self, address: int, payload: bytes) -> bytes:
        return with_crc(bytes([address]) + payload)

    def hear(self, heard: Heard) -> bytes | None:
        if heard.data[0] != self.address or not crc_ok(heard.data):
            return None
        function = heard.data[1]
        try:
            return bytes([function]) + self._serve(function, heard.data[2:-2], heard)
        except RefusedError as refusal:
            return bytes([function | 0x80, refusal.code])

    @abstractmethod
    def _serve(self, function: int, data: bytes, heard: Heard) -> bytes:
        """Carry out a request and return the reply's data."""
