"""Sensors."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .const import CONF_CHANNELS
from .coordinator import LineCoordinator, LineEntry
from .devices.reading import Value
from .entities import TABLES
from .entities.rows import PrimaryRow, SensorRow
from .entities.statistics import STATISTICS, StatisticSensor
from .entities.throttle import ThrottledSensor
from .entity import ReadingEntity, add_per_device
from .recording.sensors import counter_sensors
from .station.device import Device

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the line's sensors and its devices'."""
    coordinator = entry.runtime_data

    def sensors(device: Device) -> Iterator[SensorEntity]:
        table = TABLES[device.model.key]
        yield from (ReadingSensor(coordinator, device, row) for row in table.sensors)
        primaries = (PrimaryVoltage(coordinator, device, row) for row in table.primaries)
        yield from (sensor for sensor in primaries if any(sensor.ratios.values()))
        yield from (StatisticSensor(coordinator, device, row) for row in STATISTICS)
        yield from counter_sensors(coordinator, device)

    add_per_device(coordinator, async_add_entities, sensors)
    async_add_entities(StatisticSensor(coordinator, None, row) for row in STATISTICS)


class ReadingSensor(ReadingEntity, ThrottledSensor):
    """A value that the device reports, or that follows from those."""

    entity_description: SensorRow

    @property
    def _watched(self) -> Iterable[str]:
        row = self.entity_description
        return (row.key, "active_channel") if row.per_channel else (row.key,)

    @property
    def _channel(self) -> Value:
        per_channel = self.entity_description.per_channel
        return self.device.reading.values["active_channel"] if per_channel else None

    @property
    def native_value(self) -> Value | datetime:
        value = self._value
        if self.device_class is SensorDeviceClass.TIMESTAMP and isinstance(value, str):
            return datetime.fromisoformat(value).replace(tzinfo=dt_util.get_default_time_zone())
        return value

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        if not isinstance(channel := self._channel, int):
            return None
        return {"channel": channel, "channel_name": self.device.channel_names.get(channel)}

    @callback
    def _changed(self) -> None:
        self._offer(self._value, self._deadband, self._channel)

    @property
    def _deadband(self) -> float | None:
        return self.entity_description.deadband


class PrimaryVoltage(ReadingSensor):
    """A voltage times its PT's ratio."""

    entity_description: PrimaryRow

    def __init__(self, coordinator: LineCoordinator, device: Device, row: PrimaryRow) -> None:
        super().__init__(coordinator, device, row)
        data = coordinator.entry.subentries[device.id].data
        self.ratios: dict[Value, float | None] = {
            int(number): channel.get(row.ratio)
            for number, channel in data.get(CONF_CHANNELS, {}).items()
        }
        self.ratios[None] = data.get(row.ratio)

    @property
    def _watched(self) -> Iterable[str]:
        row = self.entity_description
        return (row.secondary, row.rated, "active_channel") if row.rated else (row.secondary,)

    @property
    def _factor(self) -> float | None:
        rated_key = self.entity_description.rated
        rated = self.device.reading.number(rated_key) if rated_key else 100
        ratio = self.ratios.get(self._channel) or self.ratios[None]
        return ratio * rated / 100 if ratio and rated else None

    @property
    def _value(self) -> Value:
        secondary = self.device.reading.number(self.entity_description.secondary)
        factor = self._factor
        return None if secondary is None or factor is None else round(secondary * factor, 1)

    @property
    def _deadband(self) -> float | None:
        return (self.entity_description.deadband or 0) * (self._factor or 1)
