"""Sensors that show how a line, or one device on it, is doing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Final

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import EntityCategory
from homeassistant.core import callback

from ..bus.statistics import Fault, Tally
from ..coordinator import LineCoordinator
from ..entity import OwnEntity
from ..station.device import Device
from .rows import MILLISECOND, PERCENT, SensorRow
from .throttle import ThrottledSensor


@dataclass(frozen=True, kw_only=True)
class StatisticRow(SensorRow):
    """A figure from a tally."""

    figure: Callable[[Tally], float | None]
    entity_category: EntityCategory | None = EntityCategory.DIAGNOSTIC


def _count(fault: Fault, tally: Tally) -> int:
    return tally.faults[fault]


STATISTICS: Final = (
    StatisticRow(
        key="reply_rate",
        native_unit_of_measurement=PERCENT,
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=0,
        deadband=5,
        figure=lambda tally: tally.reply_rate,
    ),
    StatisticRow(
        key="response_time",
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=MILLISECOND,
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=0,
        deadband=20,
        figure=lambda tally: tally.response_time and tally.response_time * 1000,
    ),
    *(
        StatisticRow(
            key=f"errors_{fault}",
            state_class=SensorStateClass.TOTAL_INCREASING,
            deadband=inf,
            figure=partial(_count, fault),
        )
        for fault in Fault
    ),
)


class StatisticSensor(OwnEntity, ThrottledSensor):
    """A figure for a device, or with none for the whole line."""

    entity_description: StatisticRow

    def __init__(
        self, coordinator: LineCoordinator, device: Device | None, row: StatisticRow
    ) -> None:
        super().__init__(coordinator, device.id if device else coordinator.entry.entry_id, row)
        statistics = coordinator.line.statistics
        self._tally = statistics.devices[device.driver.address] if device else statistics.line
        self._devices = [device] if device else list(coordinator.devices.values())
        self._is_count = row.state_class is SensorStateClass.TOTAL_INCREASING
        self._attr_entity_registry_enabled_default = not (device and self._is_count)

    @property
    def native_value(self) -> int | None:
        # A rate from before the silence would be stale.
        if not self._is_count and not any(device.reading.connected for device in self._devices):
            return None
        figure = self.entity_description.figure(self._tally)
        return None if figure is None else round(figure)

    @property
    def available(self) -> bool:
        return self.native_value is not None

    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self.coordinator.health.checked.subscribe(self._checked))

    @callback
    def _checked(self) -> None:
        self._offer(self.native_value, self.entity_description.deadband)
