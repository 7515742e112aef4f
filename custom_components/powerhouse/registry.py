"""What users have set for a line or a device in Home Assistant's device registry."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .const import DOMAIN


def registered(hass: HomeAssistant, own_id: str) -> dr.DeviceEntry | None:
    """Return the registry's device for a line's or a subentry's id."""
    for line in hass.config_entries.async_entries(DOMAIN):
        if own_id == line.entry_id or own_id in line.subentries:
            find = dr.async_get(hass).async_get_device_by_identifier
            return find((DOMAIN, own_id), line.entry_id)
    return None


def name_of(hass: HomeAssistant, owner: ConfigEntry | ConfigSubentry) -> str:
    """Return the name that Home Assistant shows for a line or a device."""
    own_id = owner.subentry_id if isinstance(owner, ConfigSubentry) else owner.entry_id
    device = registered(hass, own_id)
    return (device and device.name_by_user) or owner.title


def is_disabled(hass: HomeAssistant, own_id: str) -> bool:
    """Whether a device, or its line's own device, is disabled. A disabled entry does not count."""
    if (device := registered(hass, own_id)) is None:
        lines = hass.config_entries.async_entries(DOMAIN)
        return any(is_disabled(hass, line.entry_id) for line in lines if own_id in line.subentries)
    return any(
        each and each.disabled_by not in {None, dr.DeviceEntryDisabler.CONFIG_ENTRY}
        for each in (device, registered(hass, device.config_entry_id))
    )


def is_out_of_use(hass: HomeAssistant, subentry_id: str) -> bool:
    """Whether a device is disabled in any way, also with its line's entry."""
    lines = hass.config_entries.async_entries(DOMAIN)
    return is_disabled(hass, subentry_id) or any(
        line.disabled_by and subentry_id in line.subentries for line in lines
    )


def is_left_out(entry: er.RegistryEntry) -> bool:
    """Whether an entity itself is disabled. One that is disabled with its device comes back."""
    with_device = {er.RegistryEntryDisabler.DEVICE, er.RegistryEntryDisabler.CONFIG_ENTRY}
    return entry.disabled and entry.disabled_by not in with_device


def require_enabled(hass: HomeAssistant, subentry: ConfigSubentry) -> None:
    """Refuse a call for a disabled device."""
    if is_disabled(hass, subentry.subentry_id):
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="device_disabled",
            translation_placeholders={"device": name_of(hass, subentry)},
        )
