"""Host names' addresses. They are kept, so that a reconnect needs no name server.

A lookup cannot be cancelled. So each name has at most one at a time, on a daemon thread that
nothing waits for at an unload or a shutdown. All lines and flows share it, on any event loop.
"""

import asyncio
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from ipaddress import ip_address
from typing import Final

from .errors import LinkCause, LinkError

LOOKUP_TIMEOUT: Final = 30.0
"""A lookup that takes longer is reported. It goes on, and its answer is still used."""
THREAD_NAME: Final = "powerhouse lookup"
_LOCK: Final = threading.Lock()


def _literal(text: str) -> str | None:
    try:
        return str(ip_address(text))
    except ValueError:
        return None


def _is_ipv6(address: str) -> bool:
    return ":" in address


class Host:
    """One name or address. Get it from `host_named`."""

    def __init__(self, name: str) -> None:
        self.name = name
        literal = _literal(name)
        self._is_literal = literal is not None
        self.addresses: tuple[str, ...] = (literal,) if literal else ()
        """The last known ones. The one that last took a connection comes first."""
        self._reached: str | None = None
        self._failure = ""
        self._lookup: Future[None] | None = None

    def refresh(self) -> None:
        """Begin a lookup, unless one is running."""
        with _LOCK:
            if self._is_literal or self._lookup:
                return
            lookup: Future[None] = Future()
            self._lookup = lookup
            lookup.set_running_or_notify_cancel()
            self._failure = "the name server does not answer"
        threading.Thread(target=self._look_up, args=[lookup], name=THREAD_NAME, daemon=True).start()

    async def refreshed(self) -> None:
        """Wait for the running lookup, if there is one."""
        if lookup := self._lookup:
            await asyncio.wrap_future(lookup)

    async def settled(self) -> None:
        """Wait for the running lookup, but no longer than a user should."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LOOKUP_TIMEOUT):
                await self.refreshed()

    async def resolve(self) -> tuple[str, ...]:
        """Begin a lookup, and wait for it only if no address is known. Raises `LinkError`."""
        self.refresh()
        if not self.addresses:
            await self.settled()
        if not self.addresses:
            raise LinkError(LinkCause.UNKNOWN_HOST, f"{self.name}: {self._failure}")
        return self.addresses

    def note_reached(self, address: str) -> None:
        """Try this address first from now on. It is the name itself if a library resolved that."""
        with _LOCK:
            self._reached = address
            if address in self.addresses or not self.addresses:
                self.addresses = tuple(dict.fromkeys((address, *self.addresses)))

    def _look_up(self, lookup: Future[None]) -> None:
        found: list[str] = []
        try:
            answers = socket.getaddrinfo(self.name, None, type=socket.SOCK_STREAM)
            found = [_with_scope(each[4]) for each in answers]
        except Exception as error:  # noqa: BLE001 - a name that cannot be encoded fails too
            self._failure = str(error)
        with _LOCK:
            if found:
                self._take(found)
            self._lookup = None
        lookup.set_result(None)

    def _take(self, found: list[str]) -> None:
        reached = self._reached
        if reached and reached != self.name:
            # An answer with IPv6 addresses alone says nothing about an IPv4 address.
            is_covered = any(_is_ipv6(each) == _is_ipv6(reached) for each in found)
            if reached in found or (reached in self.addresses and not is_covered):
                found.insert(0, reached)
        self.addresses = tuple(dict.fromkeys(found))


def _with_scope(address: tuple[object, ...]) -> str:
    """Keep the interface of a link-local IPv6 address."""
    return f"{address[0]}%{address[3]}" if address[3:] and address[3] else str(address[0])


@cache
def _host(name: str) -> Host:
    return Host(name)


def host_named(name: str) -> Host:
    """Return what is known about a name."""
    with _LOCK:
        return _host(name.lower())
