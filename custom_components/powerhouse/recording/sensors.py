"""Counters, which outlast restarts and feed long-term statistics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Final

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import UnitOfTime
from homeassistant.core import callback
from homeassistant.util import dt as dt_util

from ..devices.model import Role
from ..entity import DeviceEntity
from ..station.device import Device
from ..station.records import Memory
from .keys import RECORDERS

if TYPE_CHECKING:
    from ..coordinator import LineCoordinator


@dataclass(frozen=True, kw_only=True)
class CounterRow(SensorEntityDescription):
    """A sensor that shows something the records remember."""

    value: Callable[[Memory], float | datetime | None]


def _count(key: str) -> CounterRow:
    return CounterRow(
        key=key,
        state_class=SensorStateClass.TOTAL_INCREASING,
        value=lambda memory: int((memory.shown or {}).get(key, 0)),
    )


def _hours(key: str) -> CounterRow:
    return CounterRow(
        key=key,
        device_class=SensorDeviceClass.DURATION,
        state_class=SensorStateClass.TOTAL_INCREASING,
        native_unit_of_measurement=UnitOfTime.HOURS,
        suggested_display_precision=2,
        value=lambda memory: round((memory.shown or {}).get(key, 0) / 3600, 4),
    )


def _standby_since(memory: Memory) -> datetime | None:
    since = memory.get("standby_since")
    return None if since is None else dt_util.utc_from_timestamp(since)


COUNTERS: Final[Mapping[Role, tuple[CounterRow, ...]]] = {
    Role.TRANSFER_SWITCH: (
        _count("transfers"),
        _hours("standby_time"),
        CounterRow(
            key="on_standby_since", device_class=SensorDeviceClass.TIMESTAMP, value=_standby_since
        ),
    ),
    Role.SYNCHRONIZER: (_count("closes"),),
    Role.SPEED_MONITOR: (_hours("run_hours"),),
}


def counter_sensors(coordinator: LineCoordinator, device: Device) -> list[SensorEntity]:
    """Return a device's counters."""
    return [CounterSensor(coordinator, device, row) for row in COUNTERS[device.model.role]]


class CounterSensor(DeviceEntity, SensorEntity):
    """Stays available while the device is silent: the count is ours, not the device's."""

    entity_description: CounterRow

    def __init__(self, coordinator: LineCoordinator, device: Device, row: CounterRow) -> None:
        super().__init__(coordinator, device, row)
        self._memory = coordinator.hass.data[RECORDERS][device.id].memory

    @property
    def available(self) -> bool:
        # Statistics would take a zero for a new meter, and count the real total again.
        return self._memory.is_known

    @property
    def native_value(self) -> float | datetime | None:
        return self.entity_description.value(self._memory)

    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self._memory.saved.subscribe(self._saved))

    @callback
    def _saved(self) -> None:
        self.async_write_ha_state()
