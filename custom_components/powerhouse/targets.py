"""The entities that an action's or a condition's target selects."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID, CONF_EXCLUDE, ENTITY_MATCH_ALL
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import (
    SelectedEntities,
    TargetSelection,
    async_extract_referenced_entity_ids,
)


def select(
    hass: HomeAssistant, target: Mapping[str, Any], *, primary_only: bool = True
) -> SelectedEntities:
    """Resolve a target as Home Assistant does, but keep the disabled entities that it drops."""
    registry = er.async_get(hass)
    # An event has the data as typed: in any case, and with commas between the entities.
    names = cv.comp_entity_ids(target.get(ATTR_ENTITY_ID) or [])
    selection = TargetSelection({**target, ATTR_ENTITY_ID: names, CONF_EXCLUDE: None})
    found = async_extract_referenced_entity_ids(
        hass, selection, expand_group=False, primary_entities_only=primary_only
    )
    if names == ENTITY_MATCH_ALL:
        found.referenced.clear()
        found.indirectly_referenced.update(hass.states.async_entity_ids(), registry.entities)
    found.indirectly_referenced.update(
        entry.entity_id
        for device_id in found.referenced_devices
        for entry in er.async_entries_for_device(registry, device_id, True)
        if entry.disabled and not (primary_only and entry.entity_category)
    )
    if exclude := target.get(CONF_EXCLUDE):
        left_out = select(hass, exclude, primary_only=False)
        found.referenced -= left_out.referenced | left_out.indirectly_referenced
        found.indirectly_referenced -= left_out.referenced | left_out.indirectly_referenced
    found.indirectly_referenced -= found.referenced
    return found
