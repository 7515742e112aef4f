"""Event entities."""

from collections.abc import Iterator

from homeassistant.components.event import EventEntity, EventEntityDescription
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import LineEntry
from .devices.command import Outcome
from .entity import DeviceEntity, add_per_device
from .station.device import Device, Event
from .station.records import EVENT_TYPES

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add each device's event entities."""
    coordinator = entry.runtime_data

    def events(device: Device) -> Iterator[DeviceEvent]:
        types = {"command": [each.value for each in Outcome], **EVENT_TYPES[device.model.role]}
        for key, event_types in types.items():
            description = EventEntityDescription(key=key, event_types=list(event_types))
            yield DeviceEvent(coordinator, device, description)

    add_per_device(coordinator, async_add_entities, events)


class DeviceEvent(DeviceEntity, EventEntity):
    """Stays available while the device is silent, so that a lost link changes no state."""

    _unrecorded_attributes = frozenset({"readings", "timestamp", "trace_key", "values"})

    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self.device.subscribe_events(self._happened))

    @callback
    def _happened(self, event: Event) -> None:
        if event.key == self.entity_description.key:
            self._trigger_event(event.type, dict(event.data))
            self.async_write_ha_state()
