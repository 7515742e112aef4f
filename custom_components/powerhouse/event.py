"""Event entities."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from homeassistant.components.event import EventEntity, EventEntityDescription
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import LineEntry
from .devices.command import Outcome
from .entity import DeviceEntity, add_per_device
from .history.delivery import HELD_FOR
from .history.keys import ENTITY_EVENTS
from .station.device import Device
from .station.records import EVENT_TYPES

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add each device's event entities."""
    coordinator = entry.runtime_data
    way = hass.data[ENTITY_EVENTS]
    for device in coordinator.devices.values():
        # An unload removes the entities first, and then ends the commands in flight.
        entry.async_on_unload(device.subscribe_events(partial(way.send, device.id)))
        entry.async_on_unload(device.unobserved.subscribe(partial(way.send_unobserved, device.id)))

    def events(device: Device) -> Iterator[DeviceEvent]:
        types = {"command": [each.value for each in Outcome], **EVENT_TYPES[device.model.role]}
        for key, event_types in types.items():
            description = EventEntityDescription(key=key, event_types=list(event_types))
            yield DeviceEvent(coordinator, device, description)

    add_per_device(coordinator, async_add_entities, events)


class DeviceEvent(DeviceEntity, EventEntity):
    """Stays available while the device is silent, so that a lost link changes no state."""

    _unrecorded_attributes = frozenset({HELD_FOR, "readings", "timestamp", "trace_key", "values"})

    async def async_added_to_hass(self) -> None:
        address = (self.device.id, self.entity_description.key)
        self.async_on_remove(self.hass.data[ENTITY_EVENTS].connect(address, self._show))

    @callback
    def _show(self, event_type: str, attributes: dict[str, Any]) -> None:
        self._trigger_event(event_type, attributes)
        self.async_write_ha_state()
