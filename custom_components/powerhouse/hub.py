"""What all lines share in one Home Assistant."""

from pathlib import Path

from homeassistant.core import Context, HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util.hass_dict import HassKey

from .const import DOMAIN
from .origins import Origins
from .station.callers import Caller
from .station.device import Device
from .station.journal import Journal
from .station.lockouts import Lockouts
from .station.station import Station

_HUB: HassKey[Hub] = HassKey(DOMAIN)


class Hub:
    """The station, and its devices' places in Home Assistant's registry."""

    def __init__(self, hass: HomeAssistant, station: Station) -> None:
        self._hass = hass
        self.station = station
        self.journal = station.journal
        self.origins = Origins(hass)
        self.registry_ids: dict[str, str] = {}

    def registry_id(self, device: Device) -> str:
        """Return Home Assistant's id for a device."""
        return self.registry_ids[device.id]

    def device_for(self, registry_id: str) -> Device:
        """Return the running device with this id of Home Assistant's."""
        registered = dr.async_get(self._hass).async_get(registry_id)
        for domain, own_id in registered.identifiers if registered else ():
            if domain == DOMAIN and own_id in self.station.devices:
                return self.station.devices[own_id]
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="no_such_device",
            translation_placeholders={"device_id": registry_id},
        )

    async def caller(self, context: Context | None) -> Caller:
        """Return who is behind a call."""
        return await self.origins.caller(context)


async def async_say(hass: HomeAssistant, key: str) -> str:
    """Return one of our messages in Home Assistant's language."""
    messages = await async_get_translations(hass, hass.config.language, "exceptions", [DOMAIN])
    return messages[f"component.{DOMAIN}.exceptions.{key}.message"]


async def async_create_hub(hass: HomeAssistant, journal: Journal) -> None:
    """Read the lockouts, and make the hub."""
    lockouts = Lockouts(Path(hass.config.path(DOMAIN, "lockouts.json")))
    entries = hass.config_entries.async_entries(DOMAIN)
    device_ids = [device_id for entry in entries for device_id in entry.subentries]
    await lockouts.load(device_ids, await async_say(hass, "tags_unreadable"))
    hass.data[_HUB] = Hub(hass, Station(journal, lockouts))


def get_hub(hass: HomeAssistant) -> Hub:
    """Return the hub, which exists once the integration is set up."""
    return hass.data[_HUB]
