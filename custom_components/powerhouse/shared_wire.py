"""Our place between the library and its transport, on a shared connection of either kind."""

import asyncio
from collections.abc import Callable
from math import inf
from typing import Protocol, Self

import serialx

from .internals.modbus import LostError, watch_writes

type Leave = Callable[[], float]
"""Called just before a frame is written. It returns when the wait for the reply ends, or raises."""


class Listener(Protocol):
    """One of our lines on the connection. It never hears what is owed to another user."""

    def opened(self) -> None:
        """Take note of a new connection."""

    def heard(self, frame: bytes, asked_at: float | None) -> None:
        """Take an RTU frame. The one that ends an exchange has the time of its oldest request."""


class Wire(asyncio.Protocol):
    """There is one on a connection, also while a trial runs beside the line."""

    def __init__(self, transport: asyncio.Transport, gap: float, *, tcp: bool = False) -> None:
        """Take the library's place on an open transport. Raises `MissingNameError`."""
        self.transport = transport
        self.answered_at = -inf
        """When it last carried a reply, to anyone."""
        self._gap = gap
        self._loop = asyncio.get_running_loop()
        self._library = transport.get_protocol()
        self._listeners: list[Listener] = []
        self._reply: asyncio.Future[bytes | None] | None = None
        self._stop_watching = watch_writes(transport, self._library_wrote, tcp=tcp)
        transport.set_protocol(self)

    @classmethod
    def on(cls, transport: asyncio.Transport, gap: float = 0.0) -> Self:
        """Return the one that is on a transport, or else a new one."""
        present = transport.get_protocol()
        return present if isinstance(present, cls) else cls(transport, gap)

    def join(self, listener: Listener) -> None:
        """Add one of our lines."""
        self._listeners.append(listener)
        listener.opened()

    def part(self, listener: Listener) -> None:
        """Remove one. After the last, the library has its transport to itself again."""
        self._listeners.remove(listener)
        if not self._listeners:
            self._stop_watching()
            self.transport.set_protocol(self._library)

    async def exchange(self, frame: bytes, leave: Leave, owner: Listener) -> bytes:
        """Send an RTU frame's request, and return the reply as an RTU frame."""
        raise NotImplementedError

    def _library_wrote(self, frame: bytes) -> None:
        raise NotImplementedError

    async def _send(self, data: bytes, until: float) -> bytes:
        """Write a request, and keep the connection's turn until its reply, even if cancelled."""
        reply: asyncio.Future[bytes | None] = self._loop.create_future()
        self._reply = reply
        try:
            self.transport.write(data)
            await self._until_free(reply, until)
        except asyncio.CancelledError:
            # The next user would get our reply, or send over it.
            await self._until_free(reply, until)
            raise
        except (OSError, serialx.SerialException) as error:
            raise LostError from error
        finally:
            self._reply = None
        if not reply.done():
            raise TimeoutError
        if (frame := reply.result()) is None:
            raise LostError
        return frame

    async def _until_free(self, reply: asyncio.Future[bytes | None], until: float) -> None:
        if not reply.done() and (left := until - self._loop.time()) > 0:
            await asyncio.wait([reply], timeout=left)
        if self._gap and reply.done() and reply.result():
            # The library has not heard this reply, so it would not keep the gap after it.
            await asyncio.sleep(self._gap)

    def _end_wait(self, reply: bytes | None) -> bool:
        """Give the waiting exchange its reply, and return whether there was one to take it."""
        if self._reply is None or self._reply.done():
            return False
        self._reply.set_result(reply)
        return True

    def _to_library(self, data: bytes) -> None:
        if isinstance(self._library, asyncio.Protocol):
            self._library.data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._end_wait(None)
        self._library.connection_lost(exc)
