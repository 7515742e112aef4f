"""Taking on what a scan found."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_ADDRESS, CONF_PROTOCOL
from homeassistant.core import HomeAssistant

from ..const import CONF_ACCESS, CONF_BAUDRATE, CONF_FRAMING
from ..discovery.formats import alike
from ..discovery.scan import Found
from ..station.callers import Access
from . import rules
from .errors import FormError


def _is(found: Found, member: rules.Member) -> bool:
    same_place = (found.model, found.address) == (member.model, member.address)
    return same_place and member.protocol in {found.protocol, "auto"}


def is_added(entry: ConfigEntry, found: Found) -> bool:
    """Whether the line has this device already."""
    return any(_is(found, member) for member in rules.members(entry))


def is_reached(link: Mapping[str, Any], found: Found) -> bool:
    """Whether a device answers at a line's settings."""
    return found.settings is None or (
        found.settings.baudrate == link[CONF_BAUDRATE]
        and found.settings.framing in alike(link.get(CONF_FRAMING, "8N1"))
    )


def link_for(link: Mapping[str, Any], chosen: Sequence[Found]) -> dict[str, Any]:
    """Return a line's data, corrected to where the first of these devices answered."""
    first = chosen[0].settings
    if first is None or CONF_FRAMING not in link:
        return dict(link)
    # Of 8N1 and 8N2, the second stop bit suits both. A device that the line has may need it.
    framings = {link[CONF_FRAMING], *(each.settings.framing for each in chosen if each.settings)}
    framing = max(framings.intersection(alike(first.framing)))
    return {**link, CONF_BAUDRATE: first.baudrate, CONF_FRAMING: framing}


def adopt(
    hass: HomeAssistant, entry: ConfigEntry, chosen: Sequence[Found], everything: Sequence[Found]
) -> int:
    """Add the chosen devices, correct the line for them, and return how many were new."""
    link, company = link_for(entry.data, chosen), rules.members(entry)
    if not all(is_reached(link, each) for each in chosen):
        raise FormError("mixed_settings")
    if not is_reached(entry.data, chosen[0]):
        for member in company:
            if not any(_is(each, member) and is_reached(link, each) for each in everything):
                raise FormError("would_cut_off", other=member.name)
    new = [
        rules.Member(f"{each.model.name} {each.address}", each.model, each.address, each.protocol)
        for each in chosen
        if not is_added(entry, each)
    ]
    for member in new:
        try:
            rules.check_company(member, company)
        except FormError as error:
            # This form has no address field to show it at.
            raise FormError(*error.errors.values(), **error.placeholders) from error
    hass.config_entries.async_update_entry(entry, data=link)
    for member in new:
        data: dict[str, Any] = {CONF_ADDRESS: member.address, CONF_ACCESS: Access.MONITOR.value}
        if member.protocol:
            data[CONF_PROTOCOL] = member.protocol
        add_device(hass, entry, member.model.key, member.name, data)
    return len(new)


def add_device(
    hass: HomeAssistant, entry: ConfigEntry, model: str, name: str, data: dict[str, Any]
) -> None:
    """Store a device under its model's type, which is not that of the flow that found it."""
    subentry = ConfigSubentry(
        data=MappingProxyType(data), subentry_type=model, title=name, unique_id=None
    )
    hass.config_entries.async_add_subentry(entry, subentry)
