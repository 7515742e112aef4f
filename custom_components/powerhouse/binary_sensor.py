"""Binary sensors."""

from collections.abc import Iterator

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import CONNECTED, LineEntry
from .devices.reading import Value
from .entities import TABLES
from .entity import OwnEntity, ReadingEntity, add_per_device
from .station.device import Device

PARALLEL_UPDATES = 0

_CONNECTED, _LINK = (
    BinarySensorEntityDescription(
        key=key,
        device_class=BinarySensorDeviceClass.CONNECTIVITY,
        entity_category=EntityCategory.DIAGNOSTIC,
    )
    for key in (CONNECTED, "link")
)


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the line's binary sensor and its devices'."""
    coordinator = entry.runtime_data

    def sensors(device: Device) -> Iterator[BinarySensorEntity]:
        yield Connected(coordinator, device, _CONNECTED)
        for row in TABLES[device.model.key].binary_sensors:
            yield Lamp(coordinator, device, row)

    add_per_device(coordinator, async_add_entities, sensors)
    async_add_entities([Link(coordinator, entry.entry_id, _LINK)])


class Lamp(ReadingEntity, BinarySensorEntity):
    """A yes or no from the device."""

    @property
    def is_on(self) -> bool:
        return bool(self._value)


class Connected(Lamp):
    """Whether the device answers as its model."""

    @property
    def _value(self) -> Value:
        return self.device.reading.connected


class Link(OwnEntity, BinarySensorEntity):
    """Whether the port or gateway opens. A quiet reconnection does not show."""

    @property
    def is_on(self) -> bool:
        return self.coordinator.line.error is None

    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self.coordinator.health.checked.subscribe(self.async_write_ha_state))
