"""Whether two lines' data lead to one port, under whatever name each gives it."""

import asyncio
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant

from .bus.errors import LinkError
from .bus.resolver import host_named
from .bus.uarts import ESPHOME_HASS, is_same_uart, path_of
from .bus.urls import ESPHOME, ESPHOME_PORT, Endpoint, endpoint_of, scheme_of
from .configuration import line_settings


async def async_is_same(
    hass: HomeAssistant, one: Mapping[str, Any], other: Mapping[str, Any]
) -> bool:
    """Compare through symlinks, URLs and host names. A simulated line has no port."""
    if not all(CONF_HOST in each or CONF_DEVICE in each for each in (one, other)):
        return False
    first, second = (line_settings(each, {}).url for each in (one, other))
    if not (scheme_of(first) or scheme_of(second)):
        return await hass.async_add_executor_job(_is_same_path, first, second)
    schemes = {scheme_of(first), scheme_of(second)}
    if schemes == {ESPHOME_HASS}:
        is_same = path_of(first) == path_of(second)
    elif (here := _endpoints(hass, first)) and (there := _endpoints(hass, second)):
        is_same = here[0].port == there[0].port and await _is_same_host(here, there)
    else:
        return first.partition("?")[0] == second.partition("?")[0]
    return is_same and (not schemes <= {ESPHOME, ESPHOME_HASS} or await is_same_uart(first, second))


def _is_same_path(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def _endpoints(hass: HomeAssistant, url: str) -> list[Endpoint]:
    """Return where a URL leads. Home Assistant also knows an ESPHome device's mDNS name."""
    if scheme_of(url) != ESPHOME_HASS:
        return [endpoint] if (endpoint := endpoint_of(url)) else []
    entry = hass.config_entries.async_get_entry(path_of(url))
    if entry is None or CONF_HOST not in entry.data:
        return []
    name = entry.data.get("device_name")
    hosts = [entry.data[CONF_HOST], *([name, f"{name}.local"] if name else [])]
    return [Endpoint(host, entry.data.get(CONF_PORT, ESPHOME_PORT)) for host in hosts]


async def _is_same_host(here: list[Endpoint], there: list[Endpoint]) -> bool:
    ours, theirs = ({each.host.lower().removesuffix(".") for each in s} for s in (here, there))
    if ours & theirs:
        return True
    first, second = await asyncio.gather(_addresses(here[0].host), _addresses(there[0].host))
    return bool(first & second)


async def _addresses(name: str) -> set[str]:
    with suppress(LinkError):
        return set(await host_named(name).resolve())
    return set()
