"""Opening a port, or a connection to a gateway that may take only one client at a time."""

import asyncio
import errno
import socket
from dataclasses import dataclass
from math import inf
from typing import Final

import serialx

from ..internals.names import MissingNameError, as_missing
from ..internals.transports import require_platform
from .errors import LinkCause, LinkError
from .failures import explain
from .output import protect
from .resolver import Host, host_named
from .settings import LineSettings
from .urls import ESPHOME, Endpoint, at_endpoint, endpoint_of, hide_secrets, scheme_of

OPEN_TIMEOUT: Final = 4.0
"""For each address. The name's lookup has its own time."""
MDNS_TIMEOUT: Final = 35.0
RELEASE_TIME: Final = 5.0
"""After we close a connection, a gateway may count it as its one client for this long."""
RELEASE_RETRY: Final = 0.25
ACCEPT_TIME: Final = 0.15
"""A gateway that has a client may accept a second connection, and close it within this time."""
WHILE_TAKEN: Final = frozenset(
    {
        LinkCause.CONNECTION_REFUSED,
        LinkCause.CONNECTION_CLOSED,
        LinkCause.PORT_BUSY,
        LinkCause.UNREACHABLE,
    }
)
"""How a connection can fail while a gateway has another client."""

_CAUSES: Final[dict[int | None, LinkCause]] = {
    errno.ENOENT: LinkCause.PORT_MISSING,
    errno.ENODEV: LinkCause.PORT_MISSING,
    errno.ENXIO: LinkCause.PORT_MISSING,
    errno.EBUSY: LinkCause.PORT_BUSY,
    errno.EACCES: LinkCause.PORT_DENIED,
    errno.EPERM: LinkCause.PORT_DENIED,
    errno.ECONNREFUSED: LinkCause.CONNECTION_REFUSED,
    errno.ECONNRESET: LinkCause.CONNECTION_CLOSED,
    errno.EPIPE: LinkCause.CONNECTION_CLOSED,
    errno.EHOSTUNREACH: LinkCause.UNREACHABLE,
    errno.ENETUNREACH: LinkCause.UNREACHABLE,
    errno.EADDRNOTAVAIL: LinkCause.UNREACHABLE,
    errno.EAFNOSUPPORT: LinkCause.UNREACHABLE,
}

_closed_at: Final[dict[Endpoint, float]] = {}


def cause_of(error: Exception) -> LinkCause:
    """Name the cause behind an error from opening a port or a socket."""
    match error:
        case socket.gaierror():
            return LinkCause.UNKNOWN_HOST
        case TimeoutError():
            return LinkCause.UNREACHABLE
        case OSError():
            return _CAUSES.get(error.errno, LinkCause.CANNOT_OPEN)
        case ValueError():
            return LinkCause.BAD_URL
    return LinkCause.CANNOT_OPEN


def check_url(url: str) -> None:
    """Raise `LinkError` unless serialx has a platform for a path or URL."""
    try:
        require_platform(url)
        serialx.get_serial_classes(url)
    except MissingNameError as error:
        raise explain(error) from error
    except (serialx.SerialException, ValueError) as error:
        raise LinkError(LinkCause.BAD_URL, hide_secrets(str(error), url)) from None


def root_of(error: Exception) -> Exception:
    """Return the first error in a chain that has a known cause, or else the last."""
    while cause_of(error) is LinkCause.CANNOT_OPEN and isinstance(error.__cause__, Exception):
        error = error.__cause__
    return error


def link_error(error: Exception, url: str) -> LinkError:
    """Explain an error from opening this URL, without its secrets."""
    if as_missing(error):
        return explain(error)
    root = root_of(error)
    cause = cause_of(root)
    if endpoint_of(url) and cause is LinkCause.CANNOT_OPEN and _is_end_of_stream(root):
        cause = LinkCause.CONNECTION_CLOSED
    elif endpoint_of(url) and scheme_of(url) == ESPHOME and isinstance(root, ValueError):
        # The device has no port of that name. The detail lists those that it has.
        cause = LinkCause.CANNOT_OPEN
    return LinkError(cause, hide_secrets(str(error) or type(error).__name__, url))


def _is_end_of_stream(error: Exception) -> bool:
    """Whether the server closed during a handshake, as RFC 2217's or ESPHome's client says it."""
    is_eio = isinstance(error, OSError) and error.errno == errno.EIO
    return is_eio or type(error).__name__ == "SocketClosedAPIError"


def closed_by_gateway() -> LinkError:
    """Return the error for a connection that was accepted and then closed."""
    return LinkError(LinkCause.CONNECTION_CLOSED, "the gateway closed the connection")


def _endpoints(settings: LineSettings) -> list[Endpoint]:
    """Return the gateway by its name and by its address, since the next user may give either."""
    if (endpoint := endpoint_of(settings.url)) is None:
        return []
    return [endpoint, *(Endpoint(a, endpoint.port) for a in host_named(endpoint.host).addresses)]


def note_closed(settings: LineSettings) -> None:
    """Remember that a connection of ours has just ended."""
    _closed_at.update(dict.fromkeys(_endpoints(settings), asyncio.get_running_loop().time()))


def until_released(settings: LineSettings) -> float:
    """Return for how long the gateway may still count our last connection."""
    closed_at = max((_closed_at.get(each, -inf) for each in _endpoints(settings)), default=-inf)
    since = asyncio.get_running_loop().time() - closed_at
    return RELEASE_TIME - since if 0 <= since < RELEASE_TIME else 0.0


@dataclass(frozen=True, slots=True)
class Opened:
    """An open transport. One over the network has a host, and the address that took it."""

    transport: serialx.BaseSerialTransport
    host: Host | None = None
    address: str = ""

    async def has_moved(self) -> bool:
        """Wait for the running lookup, and return whether the name has lost this address."""
        if self.host is None:
            return False
        await self.host.refreshed()
        return self.address not in {self.host.name, *self.host.addresses}


async def connect(settings: LineSettings, protocol: asyncio.Protocol, *, verify: bool) -> Opened:
    """Open a port, or raise `LinkError`. With `verify`, see that a gateway keeps the connection."""
    check_url(settings.url)
    if (endpoint := endpoint_of(settings.url)) is None:
        opened = Opened(await _open(settings, settings.url, OPEN_TIMEOUT))
    else:
        opened = await _connect_when_released(settings, endpoint, verify=verify)
    opened.transport.set_protocol(protocol)
    return opened


async def _connect_when_released(
    settings: LineSettings, endpoint: Endpoint, *, verify: bool
) -> Opened:
    while True:
        is_early = until_released(settings) > 0
        try:
            opened = await _connect_by_name(settings, endpoint, first_only=is_early)
            if verify or is_early:
                await _verify(opened.transport)
        except LinkError as error:
            if not is_early or error.cause not in WHILE_TAKEN:
                raise
        else:
            return opened
        await asyncio.sleep(RELEASE_RETRY)


async def _verify(transport: serialx.BaseSerialTransport) -> None:
    try:
        await asyncio.sleep(ACCEPT_TIME)
    except asyncio.CancelledError:
        transport.abort()
        raise
    if transport.is_closing():
        transport.abort()
        await transport.wait_closed()
        raise closed_by_gateway()


async def _connect_by_name(
    settings: LineSettings, endpoint: Endpoint, *, first_only: bool
) -> Opened:
    """Try one address at a time: two at once could be two clients of one gateway."""
    host = host_named(endpoint.host)
    errors: list[LinkError] = []
    try:
        addresses = await host.resolve()
    except LinkError as error:
        if not _has_own_resolver(settings.url, host.name):
            raise
        addresses, errors = (host.name,), [error]
    for address in addresses[: 1 if first_only else None]:
        url = at_endpoint(settings.url, Endpoint(address, endpoint.port))
        is_name = address == host.name and _has_own_resolver(url, address)
        try:
            transport = await _open(settings, url, MDNS_TIMEOUT if is_name else OPEN_TIMEOUT)
        except LinkError as error:
            errors.append(error)
        else:
            host.note_reached(address)
            return Opened(transport, host, address)
    # An address that answered at all tells more than one that did not.
    unanswered = {LinkCause.UNKNOWN_HOST, LinkCause.UNREACHABLE, LinkCause.CANNOT_OPEN}
    raise min(errors, key=lambda each: each.cause in unanswered)


def _has_own_resolver(url: str, name: str) -> bool:
    """Whether ESPHome's client can find a name by mDNS, which the system may lack."""
    is_local = name.removesuffix(".").endswith(".local") or not {".", ":"} & set(name)
    return scheme_of(url) == ESPHOME and is_local


async def _open(settings: LineSettings, url: str, limit: float) -> serialx.BaseSerialTransport:
    try:
        async with asyncio.timeout(limit):
            transport, _ = await serialx.create_serial_connection(
                asyncio.get_running_loop(),
                asyncio.Protocol,
                url,
                baudrate=settings.baudrate,
                byte_size=int(settings.framing[0]),
                parity=serialx.Parity(settings.framing[1]),
                stopbits=serialx.StopBits(int(settings.framing[2])),
                # The PFX-1's frames begin with the bytes XON and XOFF.
                xonxoff=False,
                exclusive=True,
            )
    except Exception as error:  # noqa: BLE001 - each of serialx's back ends has errors of its own
        # The original may quote the URL with its key.
        raise link_error(error, url) from None
    return transport


async def open_link(
    settings: LineSettings, protocol: asyncio.Protocol
) -> serialx.BaseSerialTransport:
    """Open the port for our use alone, or raise `LinkError`. End it with `close_link`."""
    endpoint = endpoint_of(settings.url)
    host = host_named(endpoint.host) if endpoint else None
    known = set(host.addresses if host else ())
    try:
        opened = await connect(settings, protocol, verify=True)
    except LinkError:
        if not (host and known):
            raise
        # A line would try again by itself. Here a user waits for one answer.
        await host.settled()
        if known.issuperset(host.addresses):
            raise
        opened = await connect(settings, protocol, verify=True)
    protect(opened.transport)
    return opened.transport


async def close_link(settings: LineSettings, transport: serialx.BaseSerialTransport) -> None:
    """Close what `open_link` opened."""
    if not transport.is_closing():
        note_closed(settings)
    transport.abort()
    await transport.wait_closed()
