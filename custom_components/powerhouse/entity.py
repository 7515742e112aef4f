"""What all our entities share."""

from collections.abc import Callable, Iterable

from homeassistant.core import Context, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback, current_platform

from .const import DOMAIN
from .coordinator import LineCoordinator
from .devices.reading import Value
from .errors import translated
from .station.commands import Caller, Check
from .station.device import Device


class OwnEntity(Entity):
    """An entity of a line or of a device."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(
        self, coordinator: LineCoordinator, owner_id: str, description: EntityDescription
    ) -> None:
        self.coordinator = coordinator
        self.entity_description = description
        self._attr_translation_key = description.translation_key or description.key
        self._attr_unique_id = f"{owner_id}_{description.key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, owner_id)})


class DeviceEntity(OwnEntity):
    """An entity of a device."""

    def __init__(
        self, coordinator: LineCoordinator, device: Device, description: EntityDescription
    ) -> None:
        super().__init__(coordinator, device.id, description)
        self.device = device
        self._call_context: Context | None = None

    @callback
    def async_set_context(self, context: Context) -> None:
        """Keep the context of the call that is about to reach this entity."""
        super().async_set_context(context)
        self._call_context = context

    async def _origin(self) -> tuple[Caller, list[Check]]:
        """Return who is calling, and the condition that the call named this entity."""
        # Taken before the first wait, after which another call may have replaced it.
        context, origins = self._call_context, self.coordinator.hub.origins
        # Home Assistant has checked a user of the context, but not one who ran an automation.
        await origins.require_control(context, self.entity_id)
        named = origins.is_named(context, self.entity_id)
        return await origins.caller(context), [Check("not_named", named)]

    async def _command(self, value: Value = None) -> None:
        """Give the command that has this entity's key."""
        caller, conditions = await self._origin()
        with translated():
            await self.coordinator.hub.station.commands.execute(
                self.device, self.entity_description.key, value, caller, conditions
            )


class ReadingEntity(DeviceEntity):
    """Shows the value that has its key. It is unavailable while we don't have that value."""

    @property
    def _value(self) -> Value:
        return self.device.reading.values[self.entity_description.key]

    @property
    def _watched(self) -> Iterable[str]:
        return (self.entity_description.key,)

    @property
    def available(self) -> bool:
        return self._value is not None

    async def async_added_to_hass(self) -> None:
        self.async_on_remove(self.coordinator.watch(self.device, self._watched, self._changed))

    @callback
    def _changed(self) -> None:
        self.async_write_ha_state()


@callback
def add_per_device(
    coordinator: LineCoordinator,
    add: AddConfigEntryEntitiesCallback,
    make: Callable[[Device], Iterable[Entity]],
) -> None:
    """Add each device's entities, and remove those that its settings now leave out."""
    registry, platform = er.async_get(coordinator.hass), current_platform.get()
    known = er.async_entries_for_config_entry(registry, coordinator.entry.entry_id)
    for device in coordinator.devices.values():
        entities = list(make(device))
        offered = {entity.unique_id for entity in entities}
        for old in known:
            ours = (
                platform and old.domain == platform.domain and old.config_subentry_id == device.id
            )
            if ours and old.unique_id not in offered:
                # The registry remembers its id and settings, should it come back.
                registry.async_remove(old.entity_id)
        add(entities, config_subentry_id=device.id)
