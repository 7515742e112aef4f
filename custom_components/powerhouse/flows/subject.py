"""The device under a first-contact check: reading it, and keeping what the check found."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from typing import Any, Final

from homeassistant.components.http import KEY_HASS_USER
from homeassistant.config_entries import ConfigEntryState, ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers.http import current_request

from ..configuration import placement, subentries
from ..const import DOMAIN
from ..coordinator import LineEntry
from ..devices.first_contact import Interpretation, Result
from ..hub import get_hub
from ..registry import name_of
from ..station.device import Device
from ..station.journal import Entry
from .errors import FormError
from .holding import async_is_running, check_not_scanning

LONGEST_WAIT: Final = 8.0
"""A device that has just been switched on, or whose line has just loaded, is not read at once."""
_RETRY: Final = 0.5


class Subject:
    """It is looked up at each use, since its line may reload while a dialog is open."""

    def __init__(self, hass: HomeAssistant, subentry_id: str) -> None:
        """Note where the device is. A result holds only for that address and protocol."""
        self._hass, self._id = hass, subentry_id
        self._placement = placement(subentries(hass)[subentry_id])
        self.model = self._placement[0]

    @property
    def _line(self) -> LineEntry:
        for line in self._hass.config_entries.async_entries(DOMAIN):
            if (found := line.subentries.get(self._id)) and placement(found) == self._placement:
                return line
        raise AbortFlow("device_changed")

    @property
    def subentry(self) -> ConfigSubentry:
        """Its configuration as it stands."""
        return self._line.subentries[self._id]

    async def async_read(self) -> tuple[Device, list[Interpretation]]:
        """Return the running device, and what it reads under each variant."""
        deadline = self._hass.loop.time() + LONGEST_WAIT
        while True:
            check_not_scanning(self._hass, self._line)
            if not await async_is_running(self._line):
                raise FormError("line_not_loaded")
            if (device := self._line.runtime_data.devices.get(self._id)) is None:
                raise FormError("device_disabled")
            found = await device.driver.interpretations() if device.driver.line.up else []
            is_ready = device.reading.connected and self._is_whole(found)
            if is_ready or self._hass.loop.time() >= deadline:
                break
            await asyncio.sleep(_RETRY)
        items = self.model.panel.items
        if not any(each.values.get(item.key) is not None for each in found for item in items):
            raise _why_unread(device)
        return device, found

    async def async_sample(self) -> list[Interpretation]:
        """Return what it reads under each variant, if it is being read just now."""
        device = get_hub(self._hass).station.devices.get(self._id)
        return await device.driver.interpretations() if device and device.reading.connected else []

    def _is_whole(self, found: Sequence[Interpretation]) -> bool:
        keys = [item.key for item in self.model.panel.items if item.required]
        return any(all(each.values.get(key, 0) is not None for key in keys) for each in found)

    def store(self, changes: Mapping[str, Any]) -> None:
        """Change its data, which reloads its line."""
        line, subentry = self._line, self.subentry
        devices = line.runtime_data.devices if line.state is ConfigEntryState.LOADED else {}
        if any(map(get_hub(self._hass).station.commands.in_flight, devices.values())):
            raise FormError("command_running")
        self._hass.config_entries.async_update_subentry(
            line, subentry, data={**subentry.data, **changes}
        )

    def journal(self, result: Result, data: Mapping[str, Any]) -> None:
        """Record a result. A flow is told of no user, but the request that drives it is."""
        request = current_request.get()
        user = request.get(KEY_HASS_USER) if request else None
        who = {"user": user.name, "user_id": user.id} if user else {}
        event, name = f"first_contact.{result}", name_of(self._hass, self.subentry)
        entry = Entry(time.time(), self._id, name, "event", event, {**who, **data})
        get_hub(self._hass).journal.post(entry)


def _why_unread(device: Device) -> FormError:
    driver = device.driver
    if not driver.line.up:
        return FormError("line_down")
    if driver.error_code is not None:
        return FormError("device_busy", code=f"{driver.error_code:02X}")
    if driver.mismatch:
        return FormError("device_unreadable")
    return FormError("synchronizer_silent" if device.model.usually_off else "device_silent")
