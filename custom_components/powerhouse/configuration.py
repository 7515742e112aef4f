"""Reading what a config entry and its subentries store."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import (
    CONF_ADDRESS,
    CONF_DEVICE,
    CONF_HOST,
    CONF_NAME,
    CONF_PORT,
    CONF_PROTOCOL,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.device_registry import DeviceEntry
from homeassistant.util import dt as dt_util

from .bus.line import Line
from .bus.settings import LineSettings
from .bus.uarts import uart_of
from .bus.urls import ESPHOME, endpoint_of, scheme_of
from .const import (
    CONF_ACCESS,
    CONF_BAUDRATE,
    CONF_CHANNELS,
    CONF_CONTRADICTED,
    CONF_FIRST_CONTACT,
    CONF_FRAMING,
    CONF_OPERATORS,
    CONF_PAUSE,
    CONF_PERMISSIVE_PINS,
    CONF_PERMISSIVES,
    CONF_UNIT,
    CONF_VARIANTS,
    CONF_WITHDRAWN,
    DOMAIN,
    LineType,
)
from .devices import MODELS
from .devices.first_contact import Profile
from .devices.model import Model
from .permissives import Permissives
from .registry import name_of
from .station.callers import Access
from .station.device import Device
from .station.lockouts import Lockouts


def subentries(hass: HomeAssistant) -> dict[str, ConfigSubentry]:
    """Return every configured device by its subentry id, whether or not its line is loaded."""
    lines = hass.config_entries.async_entries(DOMAIN)
    return {key: subentry for line in lines for key, subentry in line.subentries.items()}


def subentry_of(hass: HomeAssistant, device: DeviceEntry) -> ConfigSubentry | None:
    """Return the configuration of a device in Home Assistant's registry, if it is ours."""
    known = subentries(hass).items()
    return next((each for key, each in known if (DOMAIN, key) in device.identifiers), None)


def line_settings(data: Mapping[str, Any], options: Mapping[str, Any]) -> LineSettings:
    """Return the settings of a serial port or a transparent gateway."""
    if (url := data.get(CONF_DEVICE)) is None:
        host = data[CONF_HOST]
        url = f"socket://{f'[{host}]' if ':' in host else host}:{data[CONF_PORT]}"
    return LineSettings(
        url,
        int(data.get(CONF_BAUDRATE, 9600)),
        data.get(CONF_FRAMING, "8N1"),
        options.get(CONF_PAUSE, 0) / 1000,
    )


def placement(subentry: ConfigSubentry) -> tuple[Model, int, str | None]:
    """Return a device's model, address and protocol."""
    data = subentry.data
    return MODELS[subentry.subentry_type], int(data[CONF_ADDRESS]), data.get(CONF_PROTOCOL)


def profile_of(data: Mapping[str, Any]) -> Profile:
    """Return what a device's first-contact check found, from the device's stored data."""
    if not (check := data.get(CONF_FIRST_CONTACT)):
        return Profile()
    variants = frozenset(check.get(CONF_VARIANTS, ()))
    passed, protocol = CONF_WITHDRAWN not in check, check.get(CONF_PROTOCOL)
    return Profile(passed, variants, protocol, check.get(CONF_CONTRADICTED, False))


def withdrawn(data: Mapping[str, Any], *, contradicted: bool) -> dict[str, Any]:
    """Return the change to a device's data that ends its pass.

    Its variants stay, so that a mistake cannot make us misread it again.
    """
    ended = {
        CONF_WITHDRAWN: dt_util.utcnow().isoformat(),
        CONF_CONTRADICTED: contradicted or profile_of(data).contradicted,
    }
    return {CONF_FIRST_CONTACT: data.get(CONF_FIRST_CONTACT, {}) | ended}


def places(entry: ConfigEntry, subentry: ConfigSubentry) -> frozenset[str]:
    """Name a device by its line's entry and by its port, since either one may be replaced."""
    model, address, _ = placement(subentry)
    data, ports = entry.data, [LineType.SIMULATED.value]
    if CONF_HOST in data or CONF_DEVICE in data:
        whole = line_settings(data, {}).url
        url, _, query = whole.partition("?")
        # The query may hold a key, or say which of an ESPHome device's ports it is.
        names = [each for each in query.split("&") if each.startswith("port")]
        ports = [" ".join([url.rpartition("://")[2].lower(), *names])]
        if scheme_of(whole) == ESPHOME:
            # Its URL has several spellings. Stored tags have the one above.
            ports.append(f"{endpoint_of(whole)} {uart_of(whole)}")
    return frozenset(f"{line} {model.key} {address}" for line in (entry.entry_id, *ports))


def loaded_from(entry: ConfigEntry) -> object:
    """Return what a line reads only when it loads. Names and permissives need no reload."""
    followed = {CONF_PERMISSIVES, CONF_PERMISSIVE_PINS}
    devices = {
        key: {name: value for name, value in each.data.items() if name not in followed}
        for key, each in entry.subentries.items()
    }
    return entry.data, entry.options, devices


def make_device(
    hass: HomeAssistant,
    entry: ConfigEntry,
    subentry: ConfigSubentry,
    line: Line,
    lockouts: Lockouts,
    *,
    simulated: bool,
) -> Device:
    """Return the device that a subentry describes."""
    model, address, protocol = placement(subentry)
    data = subentry.data
    return Device(
        id=subentry.subentry_id,
        name=name_of(hass, subentry),
        model=model,
        driver=model.driver(line, address, protocol, profile_of(data)),
        lockouts=lockouts,
        access=Access(data.get(CONF_ACCESS, Access.MONITOR)),
        operators=frozenset(data.get(CONF_OPERATORS, ())),
        permissives=Permissives(hass, entry, subentry.subentry_id),
        simulated=simulated,
        places=places(entry, subentry),
        unit=data.get(CONF_UNIT) or None,
        channel_names={
            int(number): name
            for number, channel in data.get(CONF_CHANNELS, {}).items()
            if (name := channel.get(CONF_NAME))
        },
    )
