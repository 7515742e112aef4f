"""Numbers."""

from collections.abc import Iterable

from homeassistant.components.number import NumberEntity, NumberEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import LineCoordinator, LineEntry
from .devices.domain import Steps
from .entities import TABLES
from .entity import ReadingEntity, add_per_device
from .station.device import Device

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the numbers."""
    coordinator = entry.runtime_data
    add_per_device(
        coordinator,
        async_add_entities,
        lambda device: (
            Setting(coordinator, device, row) for row in TABLES[device.model.key].numbers
        ),
    )


class Setting(ReadingEntity, NumberEntity):
    """Shows what the device holds, never what was asked."""

    def __init__(
        self, coordinator: LineCoordinator, device: Device, row: NumberEntityDescription
    ) -> None:
        super().__init__(coordinator, device, row)
        command = device.model.commands[row.key]
        self._read_from, steps = command.reads, command.accepts
        assert isinstance(steps, Steps)
        self._attr_native_min_value = steps.low
        self._attr_native_max_value = steps.high
        self._attr_native_step = steps.step

    @property
    def _watched(self) -> Iterable[str]:
        return (self.entity_description.key, *self._read_from)

    @property
    def available(self) -> bool:
        # A value that the device does not show can still be set.
        values = self.device.reading.values
        return super().available or all(values[key] is not None for key in self._read_from)

    @property
    def native_value(self) -> float | None:
        return self.device.reading.number(self.entity_description.key)

    async def async_set_native_value(self, value: float) -> None:
        await self._command(value)
