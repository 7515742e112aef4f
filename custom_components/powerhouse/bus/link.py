"""One serialx connection, opened again whenever it is lost."""

import asyncio
import errno
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Final

import serialx
from serialx.common import UnknownUriScheme

from .errors import LinkCause, LinkError
from .output import DELIVERY_LIMIT, Output, protect
from .settings import LineSettings

_LOGGER = logging.getLogger(__name__)

OPEN_TIMEOUT: Final = 4.0
RETRY_DELAYS: Final = (0.2, 1.0, 2.0)
MUTE_LIMIT: Final = 5.0
"""A half-open socket looks like a silent line, so a silent line gets a new connection."""
IDLE_PORT_LIMIT: Final = 60.0
"""The same for a local port on which nothing was ever heard."""

_CAUSES: Final[dict[int | None, LinkCause]] = {
    errno.ENOENT: LinkCause.PORT_MISSING,
    errno.ENODEV: LinkCause.PORT_MISSING,
    errno.ENXIO: LinkCause.PORT_MISSING,
    errno.EBUSY: LinkCause.PORT_BUSY,
    errno.EACCES: LinkCause.PORT_DENIED,
    errno.EPERM: LinkCause.PORT_DENIED,
    errno.ECONNREFUSED: LinkCause.CONNECTION_REFUSED,
    errno.EHOSTUNREACH: LinkCause.UNREACHABLE,
    errno.ENETUNREACH: LinkCause.UNREACHABLE,
}


def cause_of(error: Exception) -> LinkCause:
    """Name the cause behind an error from opening a port or a socket."""
    match error:
        case socket.gaierror():
            return LinkCause.UNKNOWN_HOST
        case TimeoutError():
            return LinkCause.UNREACHABLE
        case OSError():
            return _CAUSES.get(error.errno, LinkCause.CANNOT_OPEN)
        case UnknownUriScheme() | ValueError():
            return LinkCause.BAD_URL
    return LinkCause.CANNOT_OPEN


async def open_link(
    settings: LineSettings, protocol: asyncio.Protocol
) -> serialx.BaseSerialTransport:
    """Open the port for our use alone, or raise `LinkError`."""
    transport = await _open(settings, protocol)
    protect(transport)
    return transport


async def _open(settings: LineSettings, protocol: asyncio.Protocol) -> serialx.BaseSerialTransport:
    try:
        async with asyncio.timeout(OPEN_TIMEOUT):
            transport, _ = await serialx.create_serial_connection(
                asyncio.get_running_loop(),
                lambda: protocol,
                settings.url,
                baudrate=settings.baudrate,
                byte_size=int(settings.framing[0]),
                parity=serialx.Parity(settings.framing[1]),
                stopbits=serialx.StopBits(int(settings.framing[2])),
                # The PFX-1's frames begin with the bytes XON and XOFF.
                xonxoff=False,
                exclusive=True,
            )
    except Exception as error:  # Each of serialx's back ends has errors of its own.
        raise LinkError(cause_of(error), str(error) or type(error).__name__) from error
    return transport


@dataclass(frozen=True, slots=True)
class LinkState:
    """Whether the link is open, and if not, why."""

    up: bool
    error: LinkError | None = None
    renewing: bool = False
    """We closed it ourselves because it was mute, and are about to open it again."""
    may_deliver_late: bool = True
    """Of a link that is up: we could not protect this connection."""


class _Connection(asyncio.Protocol):
    def __init__(self, received: Callable[[bytes], None]) -> None:
        self._received = received
        self.output: Output | None = None
        self.ended = asyncio.Event()
        self._check: asyncio.TimerHandle | None = None
        self._written_since_check = 0

    def data_received(self, data: bytes) -> None:
        if self.output and not self.ended.is_set():
            self._received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        _LOGGER.debug("Connection lost: %r", exc)
        self.ended.set()

    def write(self, frame: bytes) -> bool:
        if (output := self.output) is None or self.ended.is_set():
            return False
        transport = output.transport
        if not transport.is_closing() and not output.buffered():
            with suppress(OSError, serialx.SerialException):
                transport.write(frame)
                self._written_since_check += len(frame)
                if output.buffered():
                    # Part of it may have left. Dropping the link drops the rest.
                    self.abort()
                elif self._check is None:
                    self._check_later()
                return True
        self.abort()
        return False

    def _check_later(self) -> None:
        # A frame is found by the second check after it at the latest.
        self._written_since_check = 0
        self._check = asyncio.get_running_loop().call_later(DELIVERY_LIMIT / 2, self._check_output)

    def _check_output(self) -> None:
        """End the connection if bytes from before the last check have still not left."""
        assert self.output is not None
        self._check = None
        if (waiting := self.output.waiting()) > self._written_since_check:
            _LOGGER.debug("The port has stopped sending, with %d bytes waiting", waiting)
            self.abort()
        elif waiting:
            self._check_later()

    def abort(self) -> None:
        """End the connection, and discard what it has not delivered."""
        self.ended.set()
        if self._check:
            self._check.cancel()
        output, self.output = self.output, None
        if output:
            output.abort()


class Link:
    """Keeps a port open. Nothing written is ever kept for the next connection."""

    def __init__(
        self,
        settings: LineSettings,
        received: Callable[[bytes], None],
        changed: Callable[[LinkState], None],
    ) -> None:
        """Prepare the link. Nothing is opened before `run`."""
        self._settings = settings
        self._received = received
        self._changed = changed
        self._connection: _Connection | None = None
        self.proved_at: float | None = None
        """When this connection last carried a sound frame. Its owner sets it."""

    async def run(self) -> None:
        """Connect, and go on reconnecting, until cancelled."""
        failures = 0
        while True:
            connection = _Connection(self._received)
            try:
                transport = await _open(self._settings, connection)
            except LinkError as error:
                self._changed(LinkState(up=False, error=error))
            else:
                went_mute = await self._hold(connection, transport)
                if went_mute or self.proved_at is not None:
                    failures = 0
            await asyncio.sleep(RETRY_DELAYS[min(failures, len(RETRY_DELAYS) - 1)])
            failures += 1

    async def _hold(self, connection: _Connection, transport: serialx.BaseSerialTransport) -> bool:
        opened_at = asyncio.get_running_loop().time()
        connection.output = output = protect(transport)
        self._connection, self.proved_at = connection, None
        mute = False
        try:
            self._changed(LinkState(up=True, may_deliver_late=output.may_deliver_late))
            mute = await self._until_mute(connection, opened_at)
        finally:
            self._connection = None
            connection.abort()
            self._changed(LinkState(up=False, renewing=mute))
            await transport.wait_closed()
        return mute

    async def _until_mute(self, connection: _Connection, opened_at: float) -> bool:
        """Wait until the connection ends (false) or has been mute for too long (true)."""
        loop = asyncio.get_running_loop()
        mute_limit = MUTE_LIMIT + 4 * self._settings.pause
        first_limit = mute_limit if self._settings.is_remote else IDLE_PORT_LIMIT
        while not connection.ended.is_set():
            proved_at = self.proved_at
            limit = opened_at + first_limit if proved_at is None else proved_at + mute_limit
            if loop.time() >= limit:
                return True
            with suppress(TimeoutError):
                async with asyncio.timeout_at(min(limit, loop.time() + mute_limit)):
                    await connection.ended.wait()
        return False

    def write(self, frame: bytes) -> bool:
        """Send a frame now, or return false and send none of it."""
        return self._connection is not None and self._connection.write(frame)
