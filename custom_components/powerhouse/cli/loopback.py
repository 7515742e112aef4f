"""Keep Home Assistant from reaching beyond this computer of its own accord.

It has no settings for these, so the demo changes them inside its own process. A serial port or
gateway that the user adds is not affected.
"""

import socket

from aiohttp.abc import ResolveResult
from aiohttp.resolver import ThreadedResolver
from homeassistant import bootstrap
from homeassistant.components.http.server import DEFAULT_BIND
from homeassistant.components.network import util as network_util
from homeassistant.helpers import aiohttp_client

from .address import HOST


class LocalResolver(ThreadedResolver):
    """Knows no name but `localhost`."""

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        if host != "localhost":
            raise OSError(None, f"the Powerhouse demo stays on this computer, and {host} is not")
        return await super().resolve(host, port, family)

    async def real_close(self) -> None:
        """Close, under the name that Home Assistant calls when it stops."""
        await self.close()


def confine() -> None:
    """Apply the changes, before Home Assistant starts."""
    # The marketplace fetches its catalogue at every start.
    bootstrap.DEFAULT_INTEGRATIONS.discard("marketplace")
    # Recovery mode falls back to this when the stored address cannot be bound.
    DEFAULT_BIND[:] = [HOST]
    # It would find its own address by connecting a datagram socket to a public one.
    vars(network_util)["async_get_source_ip"] = lambda _target: HOST
    # The usual resolver listens for mDNS on every interface, and lets icons and maps be fetched.
    vars(aiohttp_client)["_async_make_resolver"] = lambda _hass: LocalResolver()
