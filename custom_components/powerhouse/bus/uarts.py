"""Which serial port of an ESPHome device a URL means."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from typing import Final
from urllib.parse import unquote

import serialx

from .opening import OPEN_TIMEOUT
from .resolver import host_named
from .urls import ESPHOME, Endpoint, at_endpoint, endpoint_of, scheme_of, selectors

_LOGGER = logging.getLogger(__name__)

ESPHOME_HASS: Final = "esphome-hass"
"""Home Assistant's own connection to a device. The path is the id of its config entry."""
_NAME: Final = "port_name"

type Uart = int | str | Mapping[str, str]
"""Its number, its name, or what the USB adapter behind it must report."""


def path_of(url: str) -> str:
    """Return a URL's path, with no slash around it."""
    return unquote(url.partition("://")[2].partition("?")[0].partition("/")[2].strip("/"))


def uart_of(url: str) -> Uart:
    """Read an ESPHome URL as serialx does."""
    wanted = selectors(url)
    if scheme_of(url) == ESPHOME_HASS:
        return wanted.get(_NAME) or wanted
    name = wanted.get(_NAME) or path_of(url)
    return int(name) if name.isdecimal() else name or wanted


async def is_same_uart(one: str, other: str) -> bool:
    """Compare two URLs of one device. The device is asked if they select in different ways."""
    first, second = uart_of(one), uart_of(other)
    if first == second or (type(first) is type(second) and isinstance(first, int | str)):
        return first == second
    for url in (one, other):
        if scheme_of(url) == ESPHOME and (ports := await _list_ports(url)):
            return bool(_numbers(first, ports) & _numbers(second, ports))
    return False


async def _list_ports(url: str) -> Sequence[serialx.SerialPortInfo]:
    if (endpoint := endpoint_of(url)) is None:
        return ()
    for address in host_named(endpoint.host).addresses:
        try:
            async with asyncio.timeout(OPEN_TIMEOUT):
                path = at_endpoint(url, Endpoint(address, endpoint.port))
                # This imports ESPHome's client, which must not happen on the loop.
                loop = asyncio.get_running_loop()
                await loop.run_in_executor(None, serialx.get_serial_classes, path)
                return await serialx.async_list_serial_ports(ESPHOME, path=path, loop=loop)
        except Exception as error:  # noqa: BLE001 - opening the port will name the cause
            _LOGGER.debug("Cannot list the ports of %s: %s", endpoint, type(error).__name__)
    return ()


def _numbers(uart: Uart, ports: Sequence[serialx.SerialPortInfo]) -> set[int]:
    if isinstance(uart, int):
        return {uart}
    wanted = {_NAME: uart} if isinstance(uart, str) else uart
    return {
        number
        for number, port in enumerate(ports)
        if wanted and all(_reports(port, key, value) for key, value in wanted.items())
    }


def _reports(port: serialx.SerialPortInfo, key: str, value: str) -> bool:
    reported = {
        _NAME: port.interface_description,
        "port_manufacturer": port.manufacturer,
        "port_product": port.product,
        "port_serial_number": port.serial_number,
        "port_usb_vid": port.vid,
        "port_usb_pid": port.pid,
        "port_usb_bcd_device": port.bcd_device,
        "port_usb_interface_num": port.interface_num,
        "port_udev_id": serialx.udev_serial_by_id_stem(port),
    }.get(key)
    if not isinstance(reported, int):
        return reported == value
    try:
        return reported == int(value, 0)
    except ValueError:
        return False
