"""One connection to a network gateway, transparent or in Modbus TCP mode."""

import asyncio
from collections import deque
from typing import cast

from ..encoding import crc_ok, with_crc
from ..timing import Timers, now
from .port import Line
from .uart import Format

HEADER = 6
REPLY_TIMEOUT = 1.0
TARGET_SILENT = 0x0B
UNREAD_LIMIT = 65536


class Gateway(asyncio.Protocol):
    """Passes bytes both ways. asyncio turns Nagle's algorithm off by itself."""

    def __init__(self, line: Line, connections: list[Gateway]) -> None:
        self._line = line
        self._connections = connections
        self.format: Format | None = None
        self.mute = False
        self._timers = Timers()
        self._from_host = self._from_line = b""
        self._requests: deque[bytes] = deque()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._connections.append(self)
        self._to_host(self._line.faults.gateway_id)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.remove(self)
        self._timers.cancel()

    def abort(self) -> None:
        """Drop the connection."""
        self._transport.abort()

    def data_received(self, data: bytes) -> None:
        if self.mute:
            return
        if self._line.faults.modbus_tcp:
            self._take_requests(data)
        else:
            self._line.send(data, self.format)

    def write(self, data: bytes) -> None:
        """Hand bytes from the line to the host."""
        if not self._line.faults.modbus_tcp:
            self._to_host(data)
        elif self._requests:
            self._take_reply(data)

    def _to_host(self, data: bytes) -> None:
        transport = self._transport
        if self.mute or transport.is_closing() or transport.get_write_buffer_size() > UNREAD_LIMIT:
            return
        transport.write(data)

    def _take_requests(self, data: bytes) -> None:
        self._from_host += data
        while len(self._from_host) >= HEADER:
            length = int.from_bytes(self._from_host[4:HEADER])
            if self._from_host[2:4] != b"\0\0" or not 2 <= length <= 254:
                self._from_host = b""
            elif len(self._from_host) < HEADER + length:
                return
            else:
                request = self._from_host[: HEADER + length]
                self._from_host = self._from_host[HEADER + length :]
                if len(self._requests) < 16:
                    self._requests.append(request)
                if len(self._requests) == 1:
                    self._ask()

    def _ask(self) -> None:
        request = self._requests[0][HEADER:]
        self._from_line = b""
        self._line.send(with_crc(request))
        silent = bytes([request[0], request[1] | 0x80, TARGET_SILENT])
        self._timers.at(now() + REPLY_TIMEOUT, self._respond, silent)

    def _take_reply(self, data: bytes) -> None:
        self._from_line = (self._from_line + data)[-256:]
        if self._from_line[0] == self._requests[0][HEADER] and crc_ok(self._from_line):
            self._respond(self._from_line[:-2])

    def _respond(self, body: bytes) -> None:
        self._timers.cancel()
        self._to_host(self._requests.popleft()[:4] + len(body).to_bytes(2) + body)
        if self._requests:
            self._ask()
