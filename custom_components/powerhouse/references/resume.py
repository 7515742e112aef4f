"""Letting automations take up their notes again after a change of an entity id.

A run holds the old ids in its variables, and an older Home Assistant ends the run of an automation
whose id changes. Automations that keep notes resume at `automation_reloaded`, so we fire that.
"""

import asyncio
from typing import Final

from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..configuration import subentries
from ..const import DOMAIN
from ..issues import about_device, async_raise_issue
from ..recording.keys import NOTES
from ..registry import name_of
from .issues import RENAMED
from .runs import RESUME, async_end_runs

_STEP: Final = 0.1
_MOST_STEPS: Final = 50


class Resumer:
    """Fires the event once for a burst of changes."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._awaited: set[str] | None = None
        """The registry ids of the entities that must have a state again first."""

    async def entity_renamed(self, entity_id: str) -> None:
        """For an entity of ours, end the runs that hold its old id, and resume."""
        entry = er.async_get(self._hass).async_get(entity_id)
        key = entry.config_subentry_id if entry and entry.platform == DOMAIN else None
        if not (entry and key):
            return
        if await async_end_runs(self._hass, entry) or await self._hass.data[NOTES].values(key):
            self.resume(entry.id)

    @callback
    def note_moved(self, key: str, registry_id: str, is_listed: bool) -> None:
        """Resume. An entity that a note lists is also in its automation, with the old id."""
        hass = self._hass
        self.resume(registry_id)
        entry, subentry = er.async_get(hass).async_get(registry_id), subentries(hass).get(key)
        if is_listed and entry and subentry:
            async_raise_issue(
                hass,
                f"{RENAMED}_{registry_id}_{key}",
                RENAMED,
                {**about_device(name_of(hass, subentry)), "entity": entry.entity_id},
                is_fixable=True,
                is_persistent=True,
            )

    @callback
    def resume(self, *registry_ids: str) -> None:
        """Fire the event once these entities have a state again."""
        if self._hass.state is not CoreState.running:
            # They resume at the start.
            return
        if self._awaited is None:
            self._awaited = set(registry_ids)
            self._hass.async_create_background_task(self._fire(self._awaited), f"{DOMAIN} resume")
        else:
            self._awaited.update(registry_ids)

    async def _fire(self, awaited: set[str]) -> None:
        registry = er.async_get(self._hass)
        for _ in range(_MOST_STEPS):
            count = len(awaited)
            await asyncio.sleep(_STEP)
            if len(awaited) > count:
                continue
            entries = filter(None, map(registry.async_get, awaited))
            if all(each.disabled or self._hass.states.get(each.entity_id) for each in entries):
                break
        self._awaited = None
        self._hass.bus.async_fire(RESUME)
