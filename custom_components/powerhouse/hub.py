"""What all lines share in one Home Assistant."""

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Context, Event, HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util.hass_dict import HassKey

from .configuration import subentry_of
from .const import DOMAIN
from .lockouts import async_keep_lockouts, async_load_lockouts
from .origins import Origins
from .registry import name_of, require_enabled
from .station.callers import Caller
from .station.commands.tagging import place_unloaded
from .station.device import Device
from .station.journal import Journal
from .station.station import Station

HUB: HassKey[Hub] = HassKey(DOMAIN)


class Hub:
    """The station, and its devices' places in Home Assistant's registry."""

    def __init__(self, hass: HomeAssistant, station: Station) -> None:
        self._hass = hass
        self.station = station
        self.journal = station.journal
        self.origins = Origins(hass, self)
        self.registry_ids: dict[str, str] = {}

    def registry_id(self, device: Device) -> str:
        """Return Home Assistant's id for a device."""
        return self.registry_ids[device.id]

    def subentry_for(self, registry_id: str) -> ConfigSubentry:
        """Return the configured device with this id of Home Assistant's, running or not."""
        registered = dr.async_get(self._hass).async_get(registry_id)
        if isinstance(registered, dr.DeviceEntry) and (
            found := subentry_of(self._hass, registered)
        ):
            return found
        raise _no_such_device(registry_id)

    def device_for(self, registry_id: str) -> Device:
        """Return the running device with this id of Home Assistant's."""
        subentry = self.subentry_for(registry_id)
        require_enabled(self._hass, subentry)
        if device := self.station.devices.get(subentry.subentry_id):
            return device
        raise _no_such_device(registry_id)

    async def lock_out(self, subentry: ConfigSubentry, caller: Caller, reason: str | None) -> None:
        """Place the caller's tag, running or not. With no reason, it keeps any that it has."""
        station, key = self.station, subentry.subentry_id
        if reason is None:
            default = await async_say(self._hass, "no_reason")
            tags = station.lockouts.tags(key)
            reason = next((tag.reason for tag in tags if tag.by_id == caller.id), default)
        if device := station.devices.get(key):
            await station.commands.lock_out(device, caller, reason)
        else:
            await place_unloaded(
                station.lockouts, self.journal, key, name_of(self._hass, subentry), caller, reason
            )

    async def caller(self, context: Context | None) -> Caller:
        """Return who is behind a call."""
        return await self.origins.caller(context)


def _no_such_device(registry_id: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key="no_such_device",
        translation_placeholders={"device_id": registry_id},
    )


async def async_say(hass: HomeAssistant, key: str) -> str:
    """Return one of our messages in Home Assistant's language."""
    messages = await async_get_translations(hass, hass.config.language, "exceptions", [DOMAIN])
    return messages[f"component.{DOMAIN}.exceptions.{key}.message"]


async def async_create_hub(hass: HomeAssistant, journal: Journal) -> None:
    """Read the lockouts and the open commands, and make the hub."""
    reasons = [await async_say(hass, key) for key in ("tags_unreadable", "tags_restored")]
    station = Station(journal, await async_load_lockouts(hass, journal, *reasons))
    async_keep_lockouts(hass, station)
    watches = station.commands.watches
    await watches.load()

    @callback
    def close(_event: Event) -> None:
        watches.close()

    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, close)
    hass.data[HUB] = Hub(hass, station)


def get_hub(hass: HomeAssistant) -> Hub:
    """Return the hub, which exists once the integration is set up."""
    return hass.data[HUB]
