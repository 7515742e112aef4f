"""One serialx connection, opened again whenever it is lost."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Final

import serialx

from .errors import LinkError
from .failures import Failures, keep_running
from .opening import RELEASE_TIME, Opened, closed_by_gateway, connect, note_closed, until_released
from .output import DELIVERY_LIMIT, Output, protect
from .settings import LineSettings

_LOGGER = logging.getLogger(__name__)

RETRY_DELAYS: Final = (0.2, 1.0, 2.0)
MUTE_LIMIT: Final = 5.0
"""A half-open socket looks like a silent line, so a silent line gets a new connection."""
IDLE_PORT_LIMIT: Final = 60.0
"""The same for a local port on which nothing was ever heard."""
TURNED_AWAY_WITHIN: Final = 2.0
"""A gateway that closes this soon, before any sound frame, has not taken us as its client."""
IN_USE_WITHIN: Final = 1.5
"""An idle timeout or a failed network ends a connection later than this after its last frame."""


@dataclass(frozen=True, slots=True)
class LinkState:
    """Whether the link is open, and if not, why."""

    up: bool
    error: LinkError | None = None
    renewing: bool = False
    """We closed it ourselves because it was mute, and are about to open it again."""
    may_deliver_late: bool = True
    """Of a link that is up: we could not protect this connection."""
    missing_name: str | None = None
    """What a library lacks, if that is the reason."""
    dropped: bool = False
    """The gateway closed it while it was carrying sound frames."""


class _Connection(asyncio.Protocol):
    def __init__(self, received: Callable[[bytes], None]) -> None:
        self._received = received
        self.output: Output | None = None
        self.ended = asyncio.Event()
        self.lost = False
        """The other end closed it, or it broke."""
        self._check: asyncio.TimerHandle | None = None
        self._written_since_check = 0

    def data_received(self, data: bytes) -> None:
        if self.output and not self.ended.is_set():
            self._received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        _LOGGER.debug("Connection lost: %r", exc)
        self.lost = self.output is not None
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
        self._received = self.guarded(received)
        self._changed = changed
        self._failures = Failures()
        self._error: Exception | None = None
        self._connection: _Connection | None = None
        self._turned_away = self._moved = False
        self._mute_in_a_row = 0
        self.proved_at: float | None = None
        """When this connection last carried a sound frame. Its owner sets it."""

    async def run(self) -> None:
        """Connect, and go on reconnecting, until cancelled."""
        await keep_running(self._run, self._failed)

    def _failed(self, error: Exception) -> None:
        self._changed(LinkState(up=False, error=self._failures.note("A line", error)))

    def guarded[*Ts](self, call: Callable[[*Ts], object]) -> Callable[[*Ts], None]:
        """Wrap a callback of the line, so that an error in it is shown and the link starts anew."""

        def guard(*args: *Ts) -> None:
            try:
                call(*args)
            except Exception as error:
                if self._connection is None:
                    raise
                self._error = error
                self._connection.abort()

        return guard

    async def _run(self) -> None:
        failures = 0
        while True:
            connection = _Connection(self._received)
            try:
                opened = await connect(self._settings, connection, verify=self._turned_away)
            except LinkError as error:
                self._changed(LinkState(up=False, error=error))
            else:
                if await self._hold(connection, opened):
                    failures = 0
                if failure := self._error:
                    self._error = None
                    raise failure
            await asyncio.sleep(RETRY_DELAYS[min(failures, len(RETRY_DELAYS) - 1)])
            failures += 1

    async def _hold(self, connection: _Connection, opened: Opened) -> bool:
        """Use a connection until it ends, and return whether it lasted or carried a frame."""
        loop = asyncio.get_running_loop()
        opened_at = loop.time()
        connection.output = output = protect(opened.transport)
        self._connection, self.proved_at = connection, None
        following = loop.create_task(self._follow_name(connection, opened))
        mute = False
        try:
            late, missing = output.may_deliver_late, output.missing_name
            self._changed(LinkState(up=True, may_deliver_late=late, missing_name=missing))
            mute = await self._until_mute(connection, opened_at)
        finally:
            following.cancel()
            self._connection = None
            is_brief = self.proved_at is None and loop.time() - opened_at < TURNED_AWAY_WITHIN
            self._turned_away = connection.lost and is_brief and opened.host is not None
            self._mute_in_a_row = self._mute_in_a_row + 1 if mute and self.proved_at is None else 0
            connection.abort()
            error = None
            if not self._turned_away:
                note_closed(self._settings)
            elif not until_released(self._settings):
                error = closed_by_gateway()
            in_use = self.proved_at is not None and loop.time() - self.proved_at < IN_USE_WITHIN
            dropped = connection.lost and in_use and opened.host is not None
            self._changed(LinkState(up=False, error=error, renewing=mute, dropped=dropped))
            await opened.transport.wait_closed()
        return not is_brief

    async def _follow_name(self, connection: _Connection, opened: Opened) -> None:
        """Leave an address that the name has lost, since another gateway may have it now."""
        # Not twice in a row: a name server may give another address each time.
        follows, self._moved = not self._moved, False
        if follows and await opened.has_moved():
            self._moved = True
            connection.abort()

    async def _until_mute(self, connection: _Connection, opened_at: float) -> bool:
        """Wait until the connection ends (false) or has been mute for too long (true)."""
        loop = asyncio.get_running_loop()
        mute_limit = MUTE_LIMIT + 4 * self._settings.pause
        first_limit = mute_limit if self._settings.is_remote else IDLE_PORT_LIMIT
        if self._mute_in_a_row % 3 == 2:
            # A gateway may keep each new connection waiting until it has released the last one.
            first_limit += RELEASE_TIME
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
