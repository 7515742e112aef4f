"""Acknowledging alarms, and retiring those of removed devices."""

import time
from contextlib import suppress

from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..station.journal import Alarm, JournalError
from .access import Viewer, configured_devices
from .errors import refusal
from .keys import JOURNAL


async def find_alarm(hass: HomeAssistant, alarm_id: int) -> Alarm:
    """Return a listed alarm."""
    for alarm in await hass.data[JOURNAL].alarms():
        if alarm.id == alarm_id:
            return alarm
    raise refusal("alarm_not_listed", value=alarm_id)


async def acknowledge(viewer: Viewer, alarm: Alarm, name: str) -> None:
    """Acknowledge an alarm for someone who may control its device."""
    viewer.require(alarm.device_id, POLICY_CONTROL)
    journal = viewer.hass.data[JOURNAL]
    await journal.acknowledge(alarm.id, name, viewer.user_id)
    if alarm.device_id not in viewer.devices:
        journal.clear_alarm(alarm.device_id, alarm.code, time.time())


@callback
def async_retire_alarms(hass: HomeAssistant) -> None:
    """Let go of a removed device's acknowledged alarms, which no reading will ever clear."""

    @callback
    def is_removal(data: dr.EventDeviceRegistryUpdatedData) -> bool:
        return data["action"] == "remove"

    async def retire(_: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        journal = hass.data[JOURNAL]
        with suppress(JournalError):  # a repair says why; acknowledging again also retires it
            alarms = await journal.alarms()
            devices = configured_devices(hass)
            for alarm in alarms:
                if alarm.acknowledged is not None and alarm.device_id not in devices:
                    journal.clear_alarm(alarm.device_id, alarm.code, time.time())

    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, retire, event_filter=is_removal)
