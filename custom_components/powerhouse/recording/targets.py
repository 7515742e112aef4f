"""Picking our own entities out of a trigger's or a condition's target."""

from collections.abc import Iterable

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN


def with_key(hass: HomeAssistant, entity_ids: Iterable[str], domain: str, key: str) -> set[str]:
    """Return those of the entities that are ours and have this key, whatever they are named."""
    registry = er.async_get(hass)
    return {
        entity_id
        for entity_id in entity_ids
        if (entry := registry.async_get(entity_id))
        and (entry.platform, entry.domain, entry.translation_key) == (DOMAIN, domain, key)
    }
