"""Whether a port or a gateway is free, under whatever name it is given."""

import asyncio
import os
from collections.abc import Mapping, Sequence
from typing import Any

from homeassistant.components import usb
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant

from ..bus.urls import hide_secrets, selectors
from ..const import DOMAIN
from ..internals.modbus import connections
from ..same_port import async_is_same
from .typed import place


def name_of(link: Mapping[str, Any]) -> str:
    """Return a line's place. Of a URL's query, which may hold a key, only the port's name stays."""
    if CONF_HOST in link:
        return place(link[CONF_HOST], link[CONF_PORT])
    device = link[CONF_DEVICE]
    start, which = hide_secrets(device.partition("?")[0]), ", ".join(selectors(device).values())
    return f"{start} ({hide_secrets(which, device)})" if which else start


def is_renamed(entry: ConfigEntry) -> bool:
    """Whether the user chose a line's title. Earlier releases left out the port's name."""
    earlier = str(entry.data.get(CONF_DEVICE)).partition("?")[0]
    return entry.title not in {name_of(entry.data), earlier}


def _stable(device: str) -> str:
    if not device.startswith("/") or device.startswith("/dev/serial/"):
        return device
    real = os.path.realpath(device)
    by_id = usb.get_serial_by_id(real)
    # A link of the user's own making is already stable.
    return device if by_id == real or real != os.path.normpath(device) else by_id


async def async_stable_path(hass: HomeAssistant, device: str) -> str:
    """Return the by-id path of an adapter, whose ttyUSB number may change."""
    return await hass.async_add_executor_job(_stable, device)


async def async_lines_on(hass: HomeAssistant, link: Mapping[str, Any]) -> list[ConfigEntry]:
    """Return our lines on this port, running or not."""
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    same = await asyncio.gather(*(async_is_same(hass, link, entry.data) for entry in entries))
    return [entry for entry, is_same in zip(entries, same, strict=True) if is_same]


async def async_neighbours(
    hass: HomeAssistant, link: Mapping[str, Any], but: ConfigEntry | None
) -> tuple[dict[str, Any], list[str]] | None:
    """Return how other integrations name this port on the shared connection, and their titles."""
    for info in connections(hass):
        theirs = dict(zip(_keys(info.endpoint), info.endpoint[1:], strict=True))
        users = [
            entry.title
            for entry in hass.config_entries.async_entries()
            if entry.entry_id in info.units and entry is not but
        ]
        if users and await async_is_same(hass, link, theirs):
            return theirs, users
    return None


def _keys(endpoint: Sequence[object]) -> tuple[str, ...]:
    return (CONF_DEVICE,) if endpoint[0] == "serial" else (CONF_HOST, CONF_PORT)
