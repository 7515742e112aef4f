"""Disk space that is set aside for the time when the disk is full.

The file has two slots, which are overwritten in place and in turn. So a write needs no new space,
and a power cut in the middle of one leaves the one before. Everything here blocks.
"""

import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Final

SLOT_SIZE: Final = 256 * 1024
_HEADER: Final = struct.Struct("<IQI")
"""The checksum of all that follows, the number, and the content's length."""
CAPACITY: Final = SLOT_SIZE - _HEADER.size


class Reserve:
    """Holds one numbered content. A higher number is newer."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._next_slot = 0

    def read(self) -> tuple[int, bytes]:
        """Return the newest content that is whole, with its number."""
        newest = (0, b"")
        with suppress(OSError), self._path.open("rb") as file:
            for index in range(2):
                slot = file.read(SLOT_SIZE).ljust(_HEADER.size, b"\0")
                checksum, number, length = _HEADER.unpack_from(slot)
                if checksum == zlib.crc32(slot[4 : _HEADER.size + length]) and number > newest[0]:
                    newest = (number, slot[_HEADER.size : _HEADER.size + length])
                    self._next_slot = 1 - index
        return newest

    def allocate(self) -> None:
        """Take the space, if it is not ours yet and can be had."""
        with suppress(OSError), self._path.open("ab") as file:
            if (missing := 2 * SLOT_SIZE - file.tell()) > 0:
                file.write(bytes(missing))
                file.flush()
                os.fsync(file.fileno())

    def write(self, number: int, content: bytes) -> bool:
        """Return whether the content has reached the disk."""
        checked = _HEADER.pack(0, number, len(content))[4:] + content
        try:
            with self._path.open("r+b") as file:
                file.seek(self._next_slot * SLOT_SIZE)
                file.write(zlib.crc32(checked).to_bytes(4, "little") + checked)
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            return False
        self._next_slot = 1 - self._next_slot
        return True
