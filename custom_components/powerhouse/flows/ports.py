"""Whether a port or a gateway is free, under whatever name it is given."""

import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.components import usb
from homeassistant.components.modbus.connection import async_get_connection_info
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant
from yarl import URL

from ..const import DOMAIN
from .typed import place

_NETWORK_SCHEMES = ("socket://", "tcp://", "rfc2217://")


def name_of(link: Mapping[str, Any]) -> str:
    """Return a line's place, less a URL's query, which may hold a key."""
    if CONF_HOST in link:
        return place(link[CONF_HOST], link[CONF_PORT])
    return str(link[CONF_DEVICE]).partition("?")[0]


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


def _aliases(link: Mapping[str, Any]) -> set[str]:
    if CONF_HOST in link:
        host, port = link[CONF_HOST], link[CONF_PORT]
    elif (name := name_of(link)).startswith(_NETWORK_SCHEMES):
        host, port = URL(name).host, URL(name).port
    else:
        return {name if "://" in name else os.path.realpath(name)}
    hosts = {host}
    with suppress(OSError):
        hosts.update(each[4][0] for each in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
    return {place(each, port) for each in hosts}


async def async_is_same(
    hass: HomeAssistant, one: Mapping[str, Any], other: Mapping[str, Any]
) -> bool:
    """Whether two lines' data lead to one port, also by a symlink, a URL or a host's name."""
    if not (CONF_HOST in other or CONF_DEVICE in other):
        return False
    return await hass.async_add_executor_job(lambda: bool(_aliases(one) & _aliases(other)))


async def async_lines_on(hass: HomeAssistant, link: Mapping[str, Any]) -> list[ConfigEntry]:
    """Return our lines on this port, running or not."""
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    return [entry for entry in entries if await async_is_same(hass, link, entry.data)]


async def async_neighbours(
    hass: HomeAssistant, link: Mapping[str, Any], but: ConfigEntry | None
) -> tuple[dict[str, Any], list[str]] | None:
    """Return how other integrations name this port on the shared connection, and their titles."""
    for info in async_get_connection_info(hass):
        theirs = dict(zip(_keys(info.endpoint), info.endpoint[1:], strict=True))
        users = [
            entry.title
            for entry in hass.config_entries.async_entries()
            if entry.entry_id in info.units and entry is not but
        ]
        if users and await async_is_same(hass, link, theirs):
            return theirs, users
    return None


def _keys(endpoint: tuple[object, ...]) -> tuple[str, ...]:
    return (CONF_DEVICE,) if endpoint[0] == "serial" else (CONF_HOST, CONF_PORT)
