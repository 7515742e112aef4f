"""Buttons: the devices' commands, and the simulator's scenarios."""

from collections.abc import Iterator

from homeassistant.components.button import ButtonEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import LineCoordinator, LineEntry
from .devices.domain import LocalTime
from .entities import TABLES
from .entities.rows import push
from .entity import DeviceEntity, OwnEntity, add_per_device
from .simulator import Scenario, SimulatedStation
from .station.callers import Access
from .station.device import Device

# No queue: a command waits for nothing, and an abort least of all.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the buttons."""
    coordinator = entry.runtime_data

    def buttons(device: Device) -> Iterator[ButtonEntity]:
        if device.access is not Access.MONITOR:
            for row in TABLES[device.model.key].buttons:
                yield CommandButton(coordinator, device, row)

    add_per_device(coordinator, async_add_entities, buttons)
    if simulator := coordinator.simulator:
        async_add_entities(ScenarioButton(coordinator, simulator, each) for each in Scenario)


class CommandButton(DeviceEntity, ButtonEntity):
    """Stays available: Home Assistant drops a press on an unavailable button without a word."""

    async def async_press(self) -> None:
        accepts = self.device.model.commands[self.entity_description.key].accepts
        await self._command(dt_util.now().isoformat() if isinstance(accepts, LocalTime) else None)


class ScenarioButton(OwnEntity, ButtonEntity):
    """Sets something off in the simulated plant."""

    def __init__(
        self, coordinator: LineCoordinator, simulator: SimulatedStation, scenario: Scenario
    ) -> None:
        super().__init__(coordinator, coordinator.entry.entry_id, push(scenario.value))
        self._simulator = simulator

    async def async_press(self) -> None:
        self._simulator.run(self.entity_description.key)
