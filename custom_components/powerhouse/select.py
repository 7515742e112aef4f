"""Selects."""

from typing import Any

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import LineCoordinator, LineEntry
from .devices.domain import OneOf
from .entities import TABLES
from .entity import ReadingEntity, add_per_device
from .station.device import Device

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the selects."""
    coordinator = entry.runtime_data
    add_per_device(
        coordinator,
        async_add_entities,
        lambda device: (
            Choice(coordinator, device, row) for row in TABLES[device.model.key].selects
        ),
    )


class Choice(ReadingEntity, SelectEntity):
    """Shows what the device holds, never what was asked."""

    def __init__(
        self, coordinator: LineCoordinator, device: Device, row: SelectEntityDescription
    ) -> None:
        super().__init__(coordinator, device, row)
        domain = device.model.commands[row.key].accepts
        assert isinstance(domain, OneOf)
        self._attr_options = [str(option) for option in domain.options]

    @property
    def current_option(self) -> str | None:
        return self.device.reading.text(self.entity_description.key)

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        # The options stay numbers, so that renaming a channel breaks no automation.
        if self.entity_description.key != "channel" or self.current_option is None:
            return None
        return {"channel_name": self.device.channel_names.get(int(self.current_option))}

    async def async_select_option(self, option: str) -> None:
        await self._command(option)
