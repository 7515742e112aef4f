"""The buffers between a write and the wire, and how each transport's are kept from being late.

A transport is trusted only if it is known here and its protection was really set up.
"""

import asyncio
import logging
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Final

import serialx

from ..internals import transports
from ..internals.names import MissingNameError, as_missing

_LOGGER = logging.getLogger(__name__)

DELIVERY_LIMIT: Final = 2.0
"""Seconds for which a buffer of ours may keep a frame."""
_RESET_ON_CLOSE: Final = struct.pack("ii", 1, 0)


class Output:
    """One connection's outgoing bytes. This base is for a transport that we cannot protect."""

    may_deliver_late = True
    missing_name: str | None = None
    """What a library lacks, if that is why it is not protected."""

    def __init__(self, transport: Any) -> None:
        """Take an open transport. A subclass raises if it cannot protect it."""
        self.transport = transport

    @classmethod
    def is_possible(cls) -> bool:
        """Whether this system has what the protection needs."""
        return not cls.may_deliver_late

    def buffered(self) -> int:
        """Count the bytes that the system has not taken yet, if the transport tells."""
        try:
            return int(self.transport.get_write_buffer_size())
        except NotImplementedError:
            return 0

    def waiting(self) -> int:
        """Count the bytes that wait in buffers which have no time limit of their own."""
        return self.buffered()

    def abort(self) -> None:
        """Close the connection, and discard what it has not delivered."""
        self.transport.abort()


class _Port(Output):
    """A local port. Its driver keeps bytes without limit, and still sends them while closing."""

    may_deliver_late = False

    def __init__(self, transport: Any) -> None:
        super().__init__(transport)
        self._count: Callable[[], int] = transport.serial.num_unwritten_bytes
        self._discard: Callable[[], None] = transport.serial.reset_write_buffer
        self._count()

    def waiting(self) -> int:
        # Once the port is closing, its file descriptor may belong to another file.
        if self.transport.is_closing():
            return self.buffered()
        try:
            return self.buffered() + self._count()
        except OSError, serialx.SerialException:
            self.abort()
            return 0

    def abort(self) -> None:
        if not self.transport.is_closing():
            with suppress(OSError, serialx.SerialException):
                self._discard()
        super().abort()


class _Tcp(Output):
    """A TCP connection. The kernel ends it at the limit, even while our event loop is blocked."""

    may_deliver_late = False

    def __init__(self, transport: Any) -> None:
        super().__init__(transport)
        sock = self._socket()
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        limit = round(1000 * DELIVERY_LIMIT)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, limit)
        if sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) != limit:
            raise OSError("the system ignores TCP_USER_TIMEOUT")

    @classmethod
    def is_possible(cls) -> bool:
        return hasattr(socket, "TCP_USER_TIMEOUT")

    def _socket(self) -> Any:
        return self.transport.get_extra_info("socket")


class _SerialOverTcp(_Tcp):
    """A gateway or an RFC 2217 server. serialx has no public name for the socket."""

    def _socket(self) -> Any:
        return transports.tcp_socket(self.transport)


class _Esphome(_Tcp):
    """An ESPHome connection that was opened for this port alone."""

    def __init__(self, transport: Any) -> None:
        self._client = transports.esphome_client(transport)
        self._disconnect: Callable[[], None] = self._client.force_disconnect
        super().__init__(transport)

    def _socket(self) -> Any:
        return transports.esphome_socket(self._client)

    def abort(self) -> None:
        # The transport's own `abort` keeps the socket open until the device has answered.
        self._disconnect()
        super().abort()


_BY_NAME: Final[dict[str, type[Output]]] = {
    "file": _Port,
    "socket": _SerialOverTcp,
    "rfc2217": _SerialOverTcp,
    "esphome": _Esphome,
}


def _kind_of(transport_class: type[asyncio.BaseTransport]) -> type[Output]:
    # Another package's subclass inherits the name, but may have other buffers or another owner.
    match transport_class.__module__.partition(".")[0]:
        case "asyncio":
            return _Tcp
        case "serialx":
            return _BY_NAME.get(transports.kind_of(transport_class), Output)
    return Output


def can_protect(url: str | None) -> bool:
    """Say, without opening it, whether a path or URL can be protected. `None` is plain TCP."""
    if url is None:
        return _Tcp.is_possible()
    try:
        _, transport_class = serialx.get_serial_classes(url)
        return _kind_of(transport_class).is_possible()
    except serialx.SerialException, ValueError, MissingNameError:
        return False


def protect(transport: asyncio.BaseTransport) -> Output:
    """Keep an open transport from delivering late. The result says whether that worked."""
    try:
        return _kind_of(type(transport))(transport)
    except Exception as error:  # noqa: BLE001 - whatever went wrong, it is not protected
        _LOGGER.debug("Cannot keep %s from delivering late: %r", type(transport).__name__, error)
        output = Output(transport)
        if missing := as_missing(error):
            output.missing_name = str(missing)
        return output
