"""Where a call came from: which user or automation, and whether it named its entity."""

import asyncio
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from typing import Any, Final

from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_ENTITY_ID,
    ATTR_NAME,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    ENTITY_MATCH_ALL,
    EVENT_CALL_SERVICE,
)
from homeassistant.core import Context, Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from .station.callers import Caller

_REMEMBERED: Final = 4096
_SWEEP_LASTS: Final = 60.0
"""A scene may have to load a platform before it passes its call on."""
_REACH: Final = {
    "homeassistant": ("switch", "scene", "group"),
    **{domain: (domain,) for domain in ("scene", "switch", "button", "number", "select")},
}
"""The kinds of entity that each domain's actions act on, or pass a call through."""
_NOBODY: Final = Caller("home_assistant", "Home Assistant", "automation")


def _remember[T](memory: OrderedDict[str, T], key: str, value: T) -> None:
    memory[key] = value
    memory.move_to_end(key)
    if len(memory) > _REMEMBERED:
        memory.popitem(last=False)


class Origins:
    """An entity is told a call's context and nothing else, so the calls are watched."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._runs: OrderedDict[str, Caller] = OrderedDict()
        self._sweeps: OrderedDict[str, tuple[float, set[str]]] = OrderedDict()
        hass.bus.async_listen("automation_triggered", self._started)
        hass.bus.async_listen("script_started", self._started)
        hass.bus.async_listen(EVENT_CALL_SERVICE, self._called, _may_forward)

    async def caller(self, context: Context | None) -> Caller:
        """Return who is behind a call."""
        # The events that tell of this call may still be on their way.
        await asyncio.sleep(0)
        if context is None:
            return _NOBODY
        if context.user_id is None:
            return self._runs.get(context.id, _NOBODY)
        user = await self._hass.auth.async_get_user(context.user_id)
        if user is None or not user.is_active:
            return Caller("", context.user_id, "user")
        if user.system_generated:
            # Add-ons and cloud voice assistants call as such users, and some of those are admins.
            return Caller(user.id, user.name or user.id, "automation")
        return Caller(user.id, user.name or user.id, "admin" if user.is_admin else "user")

    def is_swept(self, context: Context | None, entity_id: str) -> bool:
        """Whether the call reached the entity through an area, label, group, scene or `all`."""
        return context is not None and entity_id in self._swept(context.id)

    def _swept(self, context_id: str) -> set[str]:
        at, swept = self._sweeps.get(context_id, (0.0, set()))
        return swept if self._hass.loop.time() - at < _SWEEP_LASTS else set()

    @callback
    def _started(self, event: Event) -> None:
        # A script that an automation calls shares its context, and acts for it.
        if event.context.id not in self._runs:
            run = Caller(
                event.data.get(ATTR_ENTITY_ID, ""), event.data.get(ATTR_NAME, ""), "automation"
            )
            _remember(self._runs, event.context.id, run)

    @callback
    def _called(self, event: Event) -> None:
        data, reach = dict(event.data[ATTR_SERVICE_DATA]), _REACH[event.data[ATTR_DOMAIN]]
        # The event has the data as typed: in any case, and with commas between the entities.
        targets = data[ATTR_ENTITY_ID] = cv.comp_entity_ids(data.get(ATTR_ENTITY_ID) or [])
        selection = TargetSelection(data)
        found = async_extract_referenced_entity_ids(self._hass, selection, expand_group=False)
        swept = found.indirectly_referenced - found.referenced
        if targets == ENTITY_MATCH_ALL:
            swept.update(self._hass.states.async_entity_ids(reach))
        swept = {each for each in swept if each.partition(".")[0] in reach}
        if isinstance(scene := data.get("entities"), Mapping):
            swept.update(each.lower() for each in scene)
        self._add_members((*found.referenced, *swept), swept)
        if swept:
            swept |= self._swept(event.context.id)
            _remember(self._sweeps, event.context.id, (self._hass.loop.time(), swept))

    def _add_members(self, entity_ids: Iterable[str], swept: set[str]) -> None:
        for entity_id in entity_ids:
            state = self._hass.states.get(entity_id)
            members = state.attributes.get(ATTR_ENTITY_ID) if state else None
            if isinstance(members, list | tuple | set):
                new = set(members) - swept
                swept |= new
                self._add_members(new, swept)


@callback
def _may_forward(data: Mapping[str, Any]) -> bool:
    if data[ATTR_DOMAIN] == "homeassistant":
        return data[ATTR_SERVICE] in {"turn_on", "turn_off", "toggle"}
    return data[ATTR_DOMAIN] in _REACH
