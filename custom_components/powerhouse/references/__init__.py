"""Following the entities, automations, devices and users that we refer to."""

import asyncio
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Final

from homeassistant.auth import EVENT_USER_ADDED, EVENT_USER_REMOVED, EVENT_USER_UPDATED
from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_track_time_interval

from ..const import DOMAIN
from ..hub import get_hub
from ..permissives import PermissiveIds
from ..recording.keys import NOTES
from ..station.journal import Entry
from .callers import Callers
from .issues import MissingIssues
from .names import Names
from .resume import Resumer
from .unfinished import UnfinishedNotes

INTERVAL: Final = timedelta(seconds=30)
"""No event tells that an entity is no longer provided."""
_REMOVAL_TAKES: Final = 0.25
"""Until its state has gone, a deleted entity looks like another one with the same id."""


class _References:
    """Each pass compares all that we hold with the registries, so no change can be missed."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self.permissives, self.names = PermissiveIds(hass), Names(hass)
        self.callers, self.resumer = Callers(hass), Resumer(hass)
        self.issues = MissingIssues(hass, self.callers.users)
        self.unfinished = UnfinishedNotes(hass, self.resumer.resume)
        self._is_due = False

    async def follow(self) -> None:
        self.permissives.follow()
        self.names.follow()
        await self._hass.data[NOTES].follow()
        await self.callers.follow()
        await self.issues.update()
        await self.unfinished.update()

    @callback
    def follow_soon(self, *_: object) -> None:
        """Make one pass for a burst of changes."""
        if not self._is_due:
            self._is_due = True
            self._hass.async_create_task(self._follow_due(), eager_start=False)

    async def _follow_due(self) -> None:
        self._is_due = False
        await self.follow()

    async def entity_changed(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        if event.data["action"] == "remove":
            await asyncio.sleep(_REMOVAL_TAKES)
        if "old_entity_id" not in event.data:
            self.follow_soon()
            return
        # At once: the next change may give the old id to another entity.
        await self.follow()
        await self.resumer.entity_renamed(event.data["entity_id"])

    @callback
    def device_changed(self, _: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        self.names.follow()
        self.follow_soon()

    @callback
    def entry_changed(self, _: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain == DOMAIN:
            self.permissives.follow()
            self.names.follow()
            self.follow_soon()

    @callback
    def recorded(self, entry: Entry) -> None:
        if entry.data.get("command") == "lockout":
            self.follow_soon()

    async def look(self, _: datetime) -> None:
        self.issues.age()
        await self.follow()


@callback
def _may_matter(data: Mapping[str, Any]) -> bool:
    """Leave out the many updates of capabilities and options at a start."""
    watched = {"entity_id", "name", "original_name", "disabled_by"}
    return data["action"] != "update" or not watched.isdisjoint(data["changes"])


async def async_follow_references(hass: HomeAssistant) -> None:
    """Catch up with what changed while we were not loaded, and follow from now on."""
    references, listen = _References(hass), hass.bus.async_listen
    await references.follow()
    listen(er.EVENT_ENTITY_REGISTRY_UPDATED, references.entity_changed, _may_matter)
    listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, references.device_changed)
    for event_type in (EVENT_USER_ADDED, EVENT_USER_UPDATED, EVENT_USER_REMOVED):
        listen(event_type, references.follow_soon)
    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, references.entry_changed)
    get_hub(hass).journal.subscribe(references.recorded)
    hass.data[NOTES].changed.subscribe(references.follow_soon)
    hass.data[NOTES].moved.subscribe(references.resumer.note_moved)
    async_track_time_interval(hass, references.look, INTERVAL, cancel_on_shutdown=True)
