"""Our own exchanges on a shared Modbus TCP connection, made while we hold its turn.

Some gateways send every reply to every client. Most clients count their transaction ids from 1, as
the library does, so the ids of two clients can run level. Ours are drawn at random. The library
gets only the replies that have one of its ids, and the rest are another master's.
"""

import asyncio
import secrets
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final
from weakref import WeakKeyDictionary

from .devices.frames import with_crc
from .devices.modbus import ERROR_BIT, GATEWAY_ERRORS
from .internals.modbus import LostError
from .shared_traffic import OWED_FOR
from .shared_wire import Leave, Listener, Wire

_HEADER: Final = struct.Struct(">HHH")
"""The transaction id, the protocol, and the length of the body: the address and the PDU."""
_BODY_LENGTHS: Final = range(3, 255)
_IDS: Final = 0x10000
_KEPT: Final = 256


@dataclass(slots=True)
class _Ids:
    """The latest transaction ids on one connection."""

    ours: dict[int, bytes] = field(default_factory=dict)
    library: dict[int, bytes] = field(default_factory=dict)
    """Each with the body of its reply, once that has come."""

    def draw(self) -> int:
        """Return an unused id, far from those that the library will use next."""
        first = next(reversed(self.library), 0) + _IDS // 4
        while True:
            number = (first + secrets.randbelow(_IDS // 2)) % _IDS
            if number not in self.ours and number not in self.library:
                _keep(self.ours, number)
                return number

    def note_library(self, number: int) -> None:
        self.ours.pop(number, None)
        _keep(self.library, number)

    def settles_library(self, number: int, body: bytes) -> bool:
        """Whether a reply is the library's. It may be a copy, or follow the gateway's timeout."""
        if (first := self.library.get(number)) is None:
            return False
        if first and not (first[1] & ERROR_BIT and first[2] in GATEWAY_ERRORS):
            return first == body
        self.library[number] = body
        return True


def _keep(ids: dict[int, bytes], number: int) -> None:
    ids.pop(number, None)
    ids[number] = b""
    if len(ids) > _KEPT:
        del ids[next(iter(ids))]


_ids_on: Final = WeakKeyDictionary[asyncio.Transport, _Ids]()
"""They outlast a reload of the line, as a late reply may."""


class TcpWire(Wire):
    """Tells the replies on a Modbus TCP connection apart by their transaction ids."""

    def __init__(self, transport: asyncio.Transport, gap: float) -> None:
        """Take the library's place on an open transport. Raises `MissingNameError`."""
        super().__init__(transport, gap, tcp=True)
        self._ids = _ids_on.setdefault(transport, _Ids())
        self._awaited: int | None = None
        self._heard = b""
        self._passes_until = self._loop.time() + OWED_FOR
        """Until the next request, the library may be waiting on one that we have not seen."""

    async def exchange(self, frame: bytes, leave: Leave, owner: Listener) -> bytes:
        if self.transport.is_closing():
            raise LostError
        until, body = leave(), frame[:-2]
        self._awaited, self._passes_until = self._ids.draw(), 0
        return await self._send(_HEADER.pack(self._awaited, 0, len(body)) + body, until)

    def _library_wrote(self, frame: bytes) -> None:
        self._passes_until = 0
        self._ids.note_library(int.from_bytes(frame[:2]))

    def data_received(self, data: bytes) -> None:
        if self._loop.time() < self._passes_until:
            self._to_library(data)
            return
        self._heard += data
        for number, frame in self._frames():
            self.answered_at, body = self._loop.time(), frame[_HEADER.size :]
            if number in self._ids.ours:
                if number == self._awaited:
                    self._end_wait(with_crc(body))
            elif self._ids.settles_library(number, body):
                self._to_library(frame)
            else:
                for listener in self._listeners:
                    listener.heard(with_crc(body), None)

    def _frames(self) -> Iterator[tuple[int, bytes]]:
        """Take out the whole frames. Bytes that cannot begin one are skipped."""
        heard, at = self._heard, 0
        while len(heard) - at >= _HEADER.size:
            number, protocol, length = _HEADER.unpack_from(heard, at)
            end = at + _HEADER.size + length
            if protocol or length not in _BODY_LENGTHS:
                at += 1
            elif end > len(heard):
                break
            else:
                yield number, heard[at:end]
                at = end
        self._heard = heard[at:]
