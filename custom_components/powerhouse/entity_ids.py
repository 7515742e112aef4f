"""Keeping stored entity ids true.

An entity id can change, and another entity can then take it. So we store the entity's id in the
registry beside it. That also finds a change that was made while Powerhouse was not loaded.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Final

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from .station.callers import Caller

type Pins = Mapping[str, str]
"""Registry ids by entity id. An entity that is not in the registry has none."""

DELETED: Final = "_deleted"
_ENTITY_ID: Final = re.compile(r"(?<![\w.])[a-z_]+\.[a-z0-9_]+(?!\w|\.\w)", re.ASCII)


def mentioned(value: Any) -> Iterator[str]:
    """Yield all that has the form of an entity id, in plain data of any depth."""
    if isinstance(value, str):
        yield from _ENTITY_ID.findall(value)
    elif isinstance(value, Mapping):
        yield from mentioned(list(value.items()))
    elif isinstance(value, list | tuple):
        for each in value:
            yield from mentioned(each)


def renamed(value: Any, changes: Mapping[str, str]) -> Any:
    """Return plain data with these entity ids replaced, all at once."""
    if isinstance(value, str):
        return _ENTITY_ID.sub(lambda found: changes.get(found[0], found[0]), value)
    if isinstance(value, Mapping):
        return {renamed(key, changes): renamed(each, changes) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [renamed(each, changes) for each in value]
    return value


def pin(hass: HomeAssistant, value: Any, earlier: Pins) -> dict[str, str]:
    """Return the pins for the entities that plain data mentions. An earlier pin stays."""
    registry, pins = er.async_get(hass), {}
    for entity_id in mentioned(value):
        if entity_id in earlier:
            pins[entity_id] = earlier[entity_id]
        elif entry := registry.async_get(entity_id):
            pins[entity_id] = entry.id
    return pins


def current_id(hass: HomeAssistant, entity_id: str, registry_id: str) -> str:
    """Return an entity's id as it is now. A deleted entity never has the id of another."""
    registry = er.async_get(hass)
    if entry := registry.async_get(registry_id):
        return entry.entity_id
    while registry.async_is_registered(entity_id) or hass.states.get(entity_id):
        entity_id += DELETED
    return entity_id


def changes_to(hass: HomeAssistant, pins: Pins) -> dict[str, str]:
    """Return the new id of each pinned entity whose id has changed."""
    now = {old: current_id(hass, old, registry_id) for old, registry_id in pins.items()}
    return {old: new for old, new in now.items() if new != old}


def label(hass: HomeAssistant, entity_id: str) -> str:
    """Return an entity's name and id, or its id alone if it has no state."""
    state = hass.states.get(entity_id)
    return f"{state.name} ({entity_id})" if state else entity_id


def current_automation(hass: HomeAssistant, caller: Caller) -> Caller:
    """Return an automation or a script with its present id and name."""
    registry = er.async_get(hass)
    if caller.registry_id is None:
        entry = registry.async_get(caller.id)
        return current_automation(hass, replace(caller, registry_id=entry.id)) if entry else caller
    entry = registry.async_get(caller.registry_id)
    name = (entry and (entry.name or entry.original_name)) or caller.name
    return replace(caller, id=current_id(hass, caller.id, caller.registry_id), name=name)
