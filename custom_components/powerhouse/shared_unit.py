"""One exchange on the shared Modbus connection, with the moment of sending in our hands.

The connection's public calls hide that moment, so this file, and no other, reaches past them.
If those names ever change, it raises before anything is sent.
"""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Final, Self, cast

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT
from modbus_connection import (
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusUnit,
)
from modbus_connection import tmodbus as backend
from tmodbus import AsyncSmartTransport
from tmodbus.pdu import BaseClientPDU
from tmodbus.transport import AsyncBaseTransport

from .bus.errors import LinkCause, LinkError
from .bus.opening import OPEN_TIMEOUT, cause_of
from .bus.output import Output, can_protect, protect
from .bus.request import Request
from .bus.settings import LineSettings
from .const import CONF_BAUDRATE, CONF_FRAMING
from .devices.frames import with_crc
from .devices.modbus import ERROR_BIT

SERIAL_PATIENCE: Final = 0.5
GATEWAY_PATIENCE: Final = 1.5
"""Longer than a gateway's own timeout, so that nothing of ours is left in its queue."""
DRAIN_TIME: Final = 0.25
"""An exchange can end while its frame is still being sent. This is long enough for the rest."""


class GarbledError(Exception):
    """Something came, and it was no reply to this request."""


@dataclass(frozen=True, slots=True)
class SharedLink:
    """Where a shared line is, and how long its exchanges take."""

    params: ModbusTcpParams | ModbusSerialParams
    wire: LineSettings | None
    """None behind a Modbus TCP gateway, which keeps the wire to itself."""

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        """Read a line's stored data."""
        if CONF_HOST in data:
            return cls(ModbusTcpParams(host=data[CONF_HOST], port=data[CONF_PORT]), None)
        bits, parity, stop = data[CONF_FRAMING]
        params = ModbusSerialParams(
            device=data[CONF_DEVICE],
            baudrate=data[CONF_BAUDRATE],
            bytesize=cast("Any", int(bits)),
            parity=parity,
            stopbits=cast("Any", int(stop)),
        )
        return cls(params, LineSettings(params.device, params.baudrate, data[CONF_FRAMING]))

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

    @property
    def gap(self) -> float:
        """The silence that the connection may still keep once it has a frame's bytes."""
        return 4 * self.wire.character_time if self.wire else 0.0

    def patience(self, request: Request) -> float:
        """Return how long to wait for a reply."""
        if self.wire is None:
            return GATEWAY_PATIENCE
        length = len(request.frame) + request.forms[0].length
        return SERIAL_PATIENCE + length * self.wire.character_time


class _Gated(BaseClientPDU[bytes]):
    """A request that is asked for its bytes as they leave. `leave` may raise to keep them."""

    def __init__(self, frame: bytes, leave: Callable[[], None]) -> None:
        self.function_code = frame[1]
        self._body = frame[1:-2]
        self._leave = leave

    def encode_request(self) -> bytes:
        self._leave()
        return self._body

    def decode_response(self, response: bytes) -> bytes:
        return response


async def connect(unit: ModbusUnit) -> None:
    """Open the connection if it is not open, or raise `LinkError`."""
    # Never cancelled: the connection would log an error if it were closed after that.
    opening = asyncio.create_task(cast("backend.TmodbusUnit", unit)._conn.connect())  # noqa: SLF001
    opening.add_done_callback(lambda task: task.cancelled() or task.exception())
    try:
        async with asyncio.timeout(OPEN_TIMEOUT):
            await asyncio.wait([opening])
        opening.result()
    except (ModbusError, TimeoutError, ValueError) as error:
        root: Exception = error
        while cause_of(root) is LinkCause.CANNOT_OPEN and isinstance(root.__cause__, Exception):
            root = root.__cause__
        raise LinkError(cause_of(root), str(root) or type(root).__name__) from error


class SharedOutput:
    """The protection of the present connection, which any of its users may replace at any time."""

    def __init__(self) -> None:
        """Start with no connection known."""
        self._output: Output | None = None

    @property
    def may_deliver_late(self) -> bool:
        """Whether the connection that we last saw is unprotected."""
        return self._output is None or self._output.may_deliver_late

    def renew(self, unit: ModbusUnit) -> None:
        """Protect the unit's connection, unless it is the one that we know."""
        try:
            transport = cast("Any", _wire(unit))._transport  # noqa: SLF001
        except AttributeError, ModbusError:
            transport = None
        if transport is None:
            self._output = None
        elif self._output is None or self._output.transport is not transport:
            self._output = protect(transport)

    async def clear(self) -> None:
        """Leave nothing waiting after an exchange. Only closing the connection discards it."""
        if (output := self._output) and output.waiting():
            try:
                await asyncio.sleep(DRAIN_TIME)
            finally:
                if output.waiting():
                    output.abort()


def _wire(unit: ModbusUnit) -> AsyncBaseTransport:
    """Return the layer below the one that would resend on "busy"."""
    client = cast("backend.TmodbusUnit", unit)._client  # noqa: SLF001
    return cast("AsyncSmartTransport", client.transport).base_transport


async def exchange(
    unit: ModbusUnit, frame: bytes, leave: Callable[[], None], output: SharedOutput
) -> bytes:
    """Send an RTU frame in its turn, at most once, and return the reply as an RTU frame.

    When `leave` is called, `output` describes the connection that the frame will take.
    """

    @backend._map_errors  # noqa: SLF001
    async def request(held: backend.TmodbusUnit) -> bytes:
        # We hold the connection's turn here.
        output.renew(held)
        try:
            return await _wire(held).send_and_receive(frame[0], _Gated(frame, leave))
        finally:
            await output.clear()

    try:
        body = await request(cast("backend.TmodbusUnit", unit))
    except ModbusExceptionError as error:
        body = bytes([frame[1] | ERROR_BIT, error.exception_code or 0])
    except ModbusProtocolError as error:
        raise GarbledError from error
    return with_crc(frame[:1] + body)
