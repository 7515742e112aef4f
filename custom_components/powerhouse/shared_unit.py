"""Where a shared Modbus line is, and one exchange on it with the moment of sending in our hands."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, Final, Self

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT

from .bus.errors import LinkCause, LinkError
from .bus.opening import ACCEPT_TIME, check_url, closed_by_gateway, link_error, root_of
from .bus.output import Output, can_protect, protect
from .bus.request import Request
from .bus.settings import LineSettings
from .bus.urls import endpoint_of
from .const import CONF_BAUDRATE, CONF_FRAMING
from .devices.frames import with_crc
from .devices.modbus import ERROR_BIT
from .internals import modbus
from .internals.modbus import LostError, RefusedError, Unit
from .internals.names import MissingNameError
from .shared_rtu import PATIENCE, RtuWire
from .shared_tcp import TcpWire
from .shared_wire import Leave, Listener, Wire

GATEWAY_PATIENCE: Final = 1.5
"""Longer than a gateway's own timeout, so that nothing of ours is left in its queue."""
DRAIN_TIME: Final = 0.25
"""An exchange can end while its frame is still being sent. This is long enough for the rest."""
CONNECT_LIMIT: Final = 12.0
"""The library gives up after 10 s, the name's lookup included, unless a neighbour asks for more."""
SLOW_AFTER: Final = 1.0
"""A connection that takes longer gets a lookup of ours beside it, to tell which step is slow."""
SLOT_RETRIES: Final = (0.5, 1.0, 1.5, 2.0)


@dataclass(frozen=True, slots=True)
class SharedLink:
    """Where a shared line is, and how long its exchanges take."""

    data: Mapping[str, Any]
    wire: LineSettings | None
    """None behind a Modbus TCP gateway, which keeps the wire to itself."""

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        """Read a line's stored data."""
        if CONF_HOST in data:
            return cls(data, None)
        return cls(data, LineSettings(data[CONF_DEVICE], data[CONF_BAUDRATE], data[CONF_FRAMING]))

    @property
    def params(self) -> object:
        """The library's description of the connection."""
        if self.wire is None:
            return modbus.TCP_PARAMS.get()(host=self.data[CONF_HOST], port=self.data[CONF_PORT])
        bits, parity, stop = tuple(self.wire.framing)
        return modbus.SERIAL_PARAMS.get()(
            device=self.wire.url,
            baudrate=self.wire.baudrate,
            bytesize=int(bits),
            parity=parity,
            stopbits=int(stop),
        )

    def check(self) -> None:
        """Raise `MissingNameError` or `LinkError` if the installed libraries cannot serve it."""
        modbus.check(tcp=self.wire is None)
        if self.wire:
            check_url(self.wire.url)

    @property
    def host(self) -> str | None:
        """The gateway's name or address, if it has one."""
        if self.wire is None:
            return str(self.data[CONF_HOST])
        return endpoint.host if (endpoint := endpoint_of(self.wire.url)) else None

    @property
    def numbers_replies(self) -> bool:
        """Whether a late reply is known as such."""
        return self.wire is None

    @property
    def is_remote(self) -> bool:
        """Whether a network lies between us and the wire."""
        return self.wire is None or self.wire.is_remote

    @property
    def can_protect(self) -> bool:
        """Whether this kind of connection can be kept from delivering a frame late."""
        return can_protect(self.wire.url if self.wire else None)

    def patience(self, request: Request) -> float:
        """Return how long to wait for a reply."""
        if self.wire is None:
            return GATEWAY_PATIENCE
        length = len(request.frame) + request.forms[0].length
        return PATIENCE + length * self.wire.character_time


async def connect(unit: Unit, link: SharedLink, *, wait_for_slot: bool = False) -> None:
    """Open the connection if it is not open, or raise `LinkError`.

    A gateway that takes one client may need a moment after the last one has gone.
    """
    for delay in SLOT_RETRIES if wait_for_slot and link.is_remote else ():
        try:
            return await _connect(unit, link)
        except LinkError as error:
            if error.cause not in {LinkCause.CONNECTION_REFUSED, LinkCause.CONNECTION_CLOSED}:
                raise
        await asyncio.sleep(delay)
    return await _connect(unit, link)


def _observe(task: asyncio.Task[Any]) -> None:
    if not task.cancelled():
        task.exception()


async def _connect(unit: Unit, link: SharedLink) -> None:
    was_open = unit.connected
    # Never cancelled: the connection would log an error if it were closed after that.
    opening = asyncio.create_task(unit.connect())
    opening.add_done_callback(_observe)
    lookup: asyncio.Task[Any] | None = None
    try:
        async with asyncio.timeout(CONNECT_LIMIT):
            await asyncio.wait([opening], timeout=SLOW_AFTER)
            if not opening.done() and link.host:
                # The library's way, not our resolver's: its wait for a free thread counts too.
                lookup = asyncio.create_task(asyncio.get_running_loop().getaddrinfo(link.host, 0))
                lookup.add_done_callback(_observe)
            await asyncio.wait([opening])
        opening.result()
    except (LostError, TimeoutError, ValueError) as error:
        root = root_of(error)
        if isinstance(root, TimeoutError) and lookup and not lookup.done():
            detail = f"{link.host}: the name lookup is too slow for the shared Modbus connection"
            raise LinkError(LinkCause.UNKNOWN_HOST, detail) from None
        raise link_error(root, link.wire.url if link.wire else "") from None
    finally:
        if lookup:
            lookup.cancel()
    if link.is_remote and not was_open:
        await asyncio.sleep(ACCEPT_TIME)
        try:
            unit.framer()
        except LostError as error:
            raise closed_by_gateway() from error


class SharedConnection:
    """Our hold on the present connection, which any of its users may replace at any time."""

    def __init__(self, link: SharedLink, listener: Listener) -> None:
        """Start with no connection known."""
        self._link, self._listener = link, listener
        self._output: Output | None = None
        self.missing_name: str | None = None
        """What the protection against late delivery lacks."""
        self._wire: Wire | None = None

    @property
    def rtu(self) -> RtuWire | None:
        """Our place on the connection, if that carries RTU."""
        return self._wire if isinstance(self._wire, RtuWire) else None

    @property
    def answered_at(self) -> float:
        """When the connection that we last saw carried a reply, to any of its users."""
        return self._wire.answered_at if self._wire else -inf

    @property
    def may_deliver_late(self) -> bool:
        """Whether the connection that we last saw is unprotected."""
        return self._output is None or self._output.may_deliver_late

    @property
    def echoes(self) -> bool | None:
        """Whether it returns what we send, if we know."""
        return self.rtu.traffic.echoes if self.rtu else None

    def renew(self, unit: Unit) -> None:
        """Take up the unit's connection, unless it is the one that we know."""
        unit.framer()
        try:
            transport = unit.transport()
            if self._output and self._output.transport is transport:
                return
            self.release()
            if wire := self._link.wire:
                self._wire = RtuWire.on(transport, max(4 * wire.character_time, 0.002))
            else:
                self._wire = TcpWire.on(transport)
        except MissingNameError as error:
            if self._link.wire:
                raise
            # Modbus TCP still carries reads and stops, through the library.
            self.release()
            self.missing_name = str(error)
            return
        self._wire.join(self._listener)
        self._output = protect(transport)
        self.missing_name = self._output.missing_name

    def release(self) -> None:
        """Leave the connection to its other users."""
        if self._wire:
            self._wire.part(self._listener)
        self._output = self._wire = None

    async def exchange(self, unit: Unit, frame: bytes, leave: Leave) -> bytes:
        """Send an RTU frame in its turn, at most once, and return the reply as an RTU frame.

        When `leave` is called, this object describes the connection that the frame will take.
        """

        async def request() -> bytes:
            self.renew(unit)
            try:
                if self._wire:
                    return await self._wire.exchange(frame, leave, self._listener)
                return with_crc(frame[:1] + await unit.send_numbered(frame[0], frame[1:-2], leave))
            finally:
                await self._clear()

        try:
            return await unit.in_turn(request)
        except RefusedError as error:
            return with_crc(bytes([frame[0], frame[1] | ERROR_BIT, error.code]))

    async def _clear(self) -> None:
        """Leave nothing waiting after an exchange. Only closing the connection discards it."""
        if (output := self._output) and output.waiting():
            try:
                await asyncio.sleep(DRAIN_TIME)
            finally:
                if output.waiting():
                    output.abort()
