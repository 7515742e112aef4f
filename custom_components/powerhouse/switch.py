"""Switches: the devices' own, and the two guards."""

from collections.abc import Iterator
from typing import Any

from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import LineEntry
from .entities import TABLES
from .entities.rows import toggle
from .entity import DeviceEntity, ReadingEntity, add_per_device
from .errors import translated
from .station.callers import Access
from .station.device import Device

# No queue: a command waits for nothing, and an abort least of all.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: LineEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the switches."""
    coordinator = entry.runtime_data

    def switches(device: Device) -> Iterator[SwitchEntity]:
        # Having a category keeps these two from areas, and by default from voice assistants.
        yield Lockout(coordinator, device, toggle("lockout", config=True))
        if device.access is not Access.MONITOR:
            yield Armed(coordinator, device, toggle("armed", config=True))
        for row in TABLES[device.model.key].switches:
            yield DeviceSwitch(coordinator, device, row)

    add_per_device(coordinator, async_add_entities, switches)


class DeviceSwitch(ReadingEntity, SwitchEntity):
    """Shows what the device says, never what was asked."""

    @property
    def available(self) -> bool:
        # Home Assistant drops a call to an unavailable entity without a word.
        return self.device.model.is_stop(self.entity_description.key, False) or super().available

    @property
    def is_on(self) -> bool | None:
        return self.device.reading.flag(self.entity_description.key)

    async def async_turn_on(self, **kwargs: Any) -> None:
        await self._command(True)

    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._command(False)


class _Guard(DeviceEntity, SwitchEntity):
    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self.device.subscribe_guards(self.async_write_ha_state))


class Armed(_Guard):
    """Leave for one attempt."""

    @property
    def is_on(self) -> bool:
        return self.device.arming.owner is not None

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        owner = self.device.arming.owner
        return {"by": owner.name} if owner else None

    async def async_turn_on(self, **kwargs: Any) -> None:
        caller, conditions = await self._origin()
        with translated():
            self.coordinator.hub.station.commands.arm(self.device, caller, conditions=conditions)

    async def async_turn_off(self, **kwargs: Any) -> None:
        caller, _ = await self._origin()
        with translated():
            self.coordinator.hub.station.commands.disarm(self.device, caller)


class Lockout(_Guard):
    """On while any tag remains. It places and lifts the caller's own."""

    @property
    def is_on(self) -> bool:
        return self.device.lockout is not None

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        tags = [
            {
                "reason": tag.reason,
                "by": tag.by,
                "since": dt_util.utc_from_timestamp(tag.time).isoformat(timespec="seconds"),
            }
            for tag in self.device.tags
        ]
        return {**tags[0], "tags": tags} if tags else None

    async def async_turn_on(self, **kwargs: Any) -> None:
        caller, _ = await self._origin()
        hub = self.coordinator.hub
        with translated():
            await hub.lock_out(hub.subentry_for(hub.registry_id(self.device)), caller, None)

    async def async_turn_off(self, **kwargs: Any) -> None:
        caller, conditions = await self._origin()
        with translated():
            await self.coordinator.hub.station.commands.release(self.device, caller, conditions)
