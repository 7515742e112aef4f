"""A device's permissives: reading them, and following their entities."""

from collections.abc import Iterator
from typing import Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_ON, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er

from .const import CONF_PERMISSIVE_PINS, CONF_PERMISSIVES, DOMAIN
from .devices.checks import Check
from .entity_ids import Pins, changes_to, pin, renamed

RENAME_TAKES: Final = 1.0
"""An entity has no state while its id changes. Its last one counts for this long."""


class Permissives:
    """Reads the configuration at each use, so that a change of it needs no reload."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, subentry_id: str) -> None:
        self._hass, self._entry, self._id = hass, entry, subentry_id
        self._data = entry.subentries[subentry_id].data
        self._seen: dict[str, tuple[State, float]] = {}

    def __call__(self) -> Iterator[Check]:
        """Yield the condition for each."""
        if subentry := self._entry.subentries.get(self._id):
            self._data = subentry.data
        pins = self._data.get(CONF_PERMISSIVE_PINS, {})
        for entity_id in self._data.get(CONF_PERMISSIVES, ()):
            pinned = pins.get(entity_id)
            state = self._state_of(pinned) if pinned else self._hass.states.get(entity_id)
            name, value = (state.name, state.state) if state else (entity_id, STATE_UNAVAILABLE)
            yield Check("permissive_off", value == STATE_ON, {"entity": name, "state": value})

    def _state_of(self, registry_id: str) -> State | None:
        entry, now = er.async_get(self._hass).async_get(registry_id), self._hass.loop.time()
        if entry is None or entry.disabled:
            return None
        if state := self._hass.states.get(entry.entity_id):
            self._seen[registry_id] = (state, now)
            return state
        last, at = self._seen.get(registry_id, (None, now))
        is_renamed = last is not None and last.entity_id != entry.entity_id
        return last if is_renamed and now - at < RENAME_TAKES else None


class PermissiveIds:
    """Keeps the entity ids in every device's configuration true, loaded or not."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._pins: dict[str, Pins] = {}
        """The device's form stores no pins, so they are put back after it."""

    @callback
    def follow(self) -> None:
        """Store what has changed."""
        hass = self._hass
        for line in hass.config_entries.async_entries(DOMAIN):
            for key in line.subentries:
                # Each change calls this again, so nothing that was read before it is used.
                subentry = line.subentries[key]
                earlier = subentry.data.get(CONF_PERMISSIVE_PINS, self._pins.get(key, {}))
                listed = subentry.data.get(CONF_PERMISSIVES, ())
                pins = pin(hass, listed, earlier)
                changes = changes_to(hass, pins)
                self._pins[key] = pins = renamed(pins, changes)
                if pins != subentry.data.get(CONF_PERMISSIVE_PINS, {}) or changes:
                    new = {CONF_PERMISSIVES: renamed(listed, changes), CONF_PERMISSIVE_PINS: pins}
                    hass.config_entries.async_update_subentry(
                        line, subentry, data={**subentry.data, **new}
                    )
