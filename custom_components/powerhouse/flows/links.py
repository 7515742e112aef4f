"""The forms that describe a line, and the checks before one is stored."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final

import probatio
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT, CONF_TYPE
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import SerialPortSelector

from ..bus.errors import LinkCause, LinkError
from ..bus.opening import close_link, open_link
from ..bus.settings import FRAMINGS
from ..bus.urls import hide_secrets, restore_secrets
from ..configuration import line_settings
from ..const import CONF_BAUDRATE, CONF_FRAMING, LineType
from ..discovery.formats import BAUDRATES
from ..shared_line import async_try_connection
from ..yaml_hubs import async_hubs_on
from . import ports, rules, typed
from .errors import FormError
from .fields import TypedChoice, TypedText, as_typed

type Fields = Mapping[probatio.Marker, Any]

_BAUDRATE: Final[Fields] = {
    probatio.Required(CONF_BAUDRATE, default="9600"): TypedChoice(BAUDRATES)
}
_PORT: Final[Fields] = {
    probatio.Required(CONF_DEVICE): SerialPortSelector(),
    **_BAUDRATE,
    probatio.Required(CONF_FRAMING, default="8N1"): probatio.In(FRAMINGS),
}
_HOST: Final[Fields] = {
    probatio.Required(CONF_HOST): TypedText(),
    probatio.Required(CONF_PORT, default="502"): TypedText(),
}
_SPEEDS: Final = range(BAUDRATES[0], 115_201)


@dataclass(frozen=True, slots=True)
class LinkForm:
    """One way of reaching a line."""

    type: LineType
    fields: Fields


FORMS: Final = {
    "serial": LinkForm(LineType.SERIAL, _PORT),
    "gateway": LinkForm(LineType.GATEWAY, {**_HOST, **_BAUDRATE}),
    "modbus_tcp": LinkForm(LineType.MODBUS, _HOST),
    "modbus_serial": LinkForm(LineType.MODBUS, _PORT),
}


def step_of(link: Mapping[str, Any]) -> str:
    """Return the form that a line's data came from."""
    if link[CONF_TYPE] == LineType.MODBUS:
        return "modbus_tcp" if CONF_HOST in link else "modbus_serial"
    return str(link[CONF_TYPE])


def answers_of(entry: ConfigEntry) -> dict[str, Any]:
    """Return a line's data as its form shows it, with any key hidden."""
    shown = as_typed(entry.data)
    if CONF_DEVICE in shown:
        shown[CONF_DEVICE] = hide_secrets(shown[CONF_DEVICE])
    return shown


async def async_read_link(
    hass: HomeAssistant, form: LinkForm, answers: Mapping[str, Any], entry: ConfigEntry | None
) -> dict[str, Any]:
    """Return a line's data from its form."""
    link: dict[str, Any] = {CONF_TYPE: form.type.value}
    if CONF_HOST in answers:
        link[CONF_HOST], link[CONF_PORT] = typed.host_and_port(answers)
    else:
        device = typed.port_name(answers, CONF_DEVICE)
        device = restore_secrets(device, entry.data.get(CONF_DEVICE, "") if entry else "")
        link[CONF_DEVICE] = await ports.async_stable_path(hass, device)
        link[CONF_FRAMING] = answers[CONF_FRAMING]
    if CONF_BAUDRATE in answers:
        link[CONF_BAUDRATE] = typed.whole(answers, CONF_BAUDRATE, _SPEEDS, "bad_baudrate")
        if link[CONF_BAUDRATE] not in BAUDRATES:
            raise FormError("bad_baudrate", CONF_BAUDRATE)
    return link


async def async_check_link(
    hass: HomeAssistant, link: dict[str, Any], entry: ConfigEntry | None
) -> dict[str, Any]:
    """Return the data to store, once the port proves free, usable, and fit for the devices."""
    for member in rules.members(entry) if entry else ():
        rules.check_link(member, link)
    lines = await ports.async_lines_on(hass, link)
    for other in lines:
        if other is not entry:
            raise FormError("port_taken", other=other.title)
    if hubs := await async_hubs_on(hass, link):
        raise FormError("yaml_hub", other=", ".join(hubs))
    if neighbours := await ports.async_neighbours(hass, link, entry):
        spelling, titles = neighbours
        if link[CONF_TYPE] != LineType.MODBUS or not spelling.keys() <= link.keys():
            raise FormError("port_shared", other=", ".join(titles))
        # The connection is shared only by those who name the port alike.
        link = {**link, **spelling}
    elif lines:
        # The line that is being changed holds this port itself.
        return link
    try:
        await _async_open(hass, link)
    except LinkError as error:
        if neighbours and error.cause is LinkCause.PORT_BUSY:
            raise FormError("settings_differ", other=", ".join(neighbours[1])) from error
        raise FormError(error.cause.value, detail=error.detail) from error
    return link


async def _async_open(hass: HomeAssistant, link: Mapping[str, Any]) -> None:
    if link[CONF_TYPE] == LineType.MODBUS:
        await async_try_connection(hass, link)
        return
    settings = line_settings(link, {})
    await close_link(settings, await open_link(settings, asyncio.Protocol()))
