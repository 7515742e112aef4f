"""Giving the new name of a device or a line to all that shows it."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN
from ..hub import get_hub
from ..issues import about_device, async_rename_in_issues
from ..registry import name_of, registered


class Names:
    """A name that the user gave in the device registry comes before the title."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._names: dict[str, str] = {}

    @callback
    def follow(self) -> None:
        """Pass on each name that has changed."""
        hass = self._hass
        for line in hass.config_entries.async_entries(DOMAIN):
            if name := self._new_name(line.entry_id, line):
                async_rename_in_issues(hass, line.entry_id, {"line": name})
            for key, subentry in line.subentries.items():
                if name := self._new_name(key, subentry):
                    get_hub(hass).station.rename(key, name)
                    async_rename_in_issues(hass, key, about_device(name))

    def _new_name(self, own_id: str, owner: ConfigEntry | ConfigSubentry) -> str | None:
        if (device := registered(self._hass, own_id)) and device.name != owner.title:
            dr.async_get(self._hass).async_update_device(device.id, name=owner.title)
        name = name_of(self._hass, owner)
        # Earlier releases stored the title, whatever name the user had given.
        before, self._names[own_id] = self._names.get(own_id, owner.title), name
        return None if name == before else name
