"""Stops and lockouts that Home Assistant skips, with no error, as their entity is missing."""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING, Final

from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import Context, Event, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms

from ..const import CONF_ACCESS, CONF_OPERATORS, DOMAIN
from ..registry import name_of
from ..station.callers import Access, Caller
from ..station.commands import CommandError
from ..station.commands.rules import admits
from .reach import Reach

if TYPE_CHECKING:
    from ..hub import Hub
    from . import Origins

STOPS: Final = {("button", "abort"): "press", ("switch", "in_service"): "turn_off"}
"""The action that is a stop, by its entity's domain and key."""
_STARTS: Final = {("button", "start"): "press", ("switch", "in_service"): "turn_on"}
WAIT: Final = 10.0
_LOOK_EVERY: Final = 0.1
_RETRY_AFTER: Final = 0.5
_NOT_ALLOWED: Final = frozenset({"monitor_only", "not_an_operator", "no_automations"})


class SkippedStops:
    """Gives such a stop again when its entity is back, or leaves it pending, with an alarm."""

    def __init__(self, hass: HomeAssistant, hub: Hub, origins: Origins) -> None:
        self._hass = hass
        self._hub, self._origins = hub, origins
        self._waiting: dict[tuple[str, str], tuple[Context, float] | None] = {}
        """By entity and caller: the latest call that is not yet in hand, and its deadline."""
        self._former: dict[str, str] = {}
        """Registry ids by the ids that our entities had. A run may still hold one of those."""
        self._started_in: dict[str | None, str] = {}
        """By device: the context of the latest call that would start it."""
        hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, self._registry_changed)

    @callback
    def _registry_changed(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        data = event.data
        self._former.pop(data["entity_id"], None)
        if data["action"] == "update" and "old_entity_id" in data:
            entry = er.async_get(self._hass).async_get(data["entity_id"])
            if entry and entry.platform == DOMAIN:
                self._former[data["old_entity_id"]] = entry.id

    def note(self, context: Context, service: str, reach: Reach) -> None:
        """Look for skipped stops in a call."""
        registry = er.async_get(self._hass)
        for entity_id in reach.entities:
            former = None if self._hass.states.get(entity_id) else self._former.get(entity_id)
            entry = registry.async_get(former or entity_id)
            if entry is None or entry.platform != DOMAIN:
                continue
            control = (entry.domain, entry.translation_key or "")
            if _STARTS.get(control) == service and self._is_there(entity_id):
                self._started_in[entry.config_subentry_id] = context.id
            is_stop = STOPS.get(control) == service
            locks = (entry.translation_key, service) == ("lockout", "turn_on")
            if (is_stop or locks) and not self._is_there(entity_id):
                work = (
                    self._lock(entry, context) if locks else self._follow(entry, service, context)
                )
                self._hass.async_create_background_task(work, f"{DOMAIN} skipped call")

    async def _lock(self, entry: er.RegistryEntry, context: Context) -> None:
        # The caller has gone. A tag that cannot be saved holds all the same.
        with suppress(HomeAssistantError, CommandError):
            await self._origins.require_control(context, entry.entity_id)
            caller = await self._origins.caller(context)
            await self._hub.lock_out(self._hub.subentry_for(entry.device_id or ""), caller, None)

    async def _follow(self, entry: er.RegistryEntry, service: str, context: Context) -> None:
        deadline = self._hass.loop.time() + WAIT
        try:
            await self._origins.require_control(context, entry.entity_id)
        except Unauthorized:
            return
        # Callers are kept apart, so that one who will be refused cannot displace another.
        caller = await self._origins.caller(context)
        key = (entry.id, caller.id)
        joins = key in self._waiting
        self._waiting[key] = (context, deadline)
        if joins:
            return
        try:
            while latest := self._waiting[key]:
                self._waiting[key], done = None, False
                try:
                    done = await self._give(key, service, *latest)
                finally:
                    # Also when a shutdown cancels the wait.
                    if not (done or self._is_satisfied(entry, *latest)):
                        self._leave_pending(entry, caller)
        finally:
            del self._waiting[key]

    async def _give(
        self, key: tuple[str, str], service: str, context: Context, deadline: float
    ) -> bool:
        """Return whether the stop was confirmed, or proved to be one that was not allowed."""
        while self._hass.loop.time() < deadline:
            entry = er.async_get(self._hass).async_get(key[0])
            if entry is None or not self._is_there(entry.entity_id):
                await asyncio.sleep(_LOOK_EVERY)
                continue
            repeat, data = self._waiting[key], {ATTR_ENTITY_ID: entry.entity_id}
            try:
                await self._hass.services.async_call(
                    entry.domain, service, data, blocking=True, context=context
                )
            except Unauthorized:
                pass
            except ServiceValidationError as error:
                if error.translation_key not in _NOT_ALLOWED:
                    # Nothing was sent. The entity is back before the line's port is open.
                    await asyncio.sleep(_RETRY_AFTER)
                    continue
            except HomeAssistantError:
                return False
            if self._waiting[key] is repeat:
                self._waiting[key] = None
            return True
        return False

    def _is_satisfied(self, entry: er.RegistryEntry, context: Context, deadline: float) -> bool:
        """Whether the stop that we gave as the device was disabled has done this one's work.

        It has if it ended after this call, or if this call only takes back its own run's start.
        Any other may be meant for a run that has begun at the panel since.
        """
        key = entry.config_subentry_id or ""
        stop = self._hub.station.commands.watches.last_stops.get(key)
        return stop is not None and (
            stop.at >= deadline - WAIT or self._started_in.get(key) == context.id
        )

    def _is_there(self, entity_id: str) -> bool:
        return any(
            (entity := platform.entities.get(entity_id)) is not None and entity.available
            for platform in async_get_platforms(self._hass, DOMAIN)
        )

    def _leave_pending(self, entry: er.RegistryEntry, caller: Caller) -> None:
        with suppress(ServiceValidationError):  # it has been deleted
            device = self._hub.subentry_for(entry.device_id or "")
            access = Access(device.data.get(CONF_ACCESS, Access.MONITOR))
            if all(
                each.met for each in admits(access, device.data.get(CONF_OPERATORS, ()), caller)
            ):
                self._hub.station.commands.watches.stop_missed(
                    device.subentry_id, name_of(self._hass, device)
                )
