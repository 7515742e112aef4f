"""The entities that a service call acts on, also through groups, scenes and helpers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Final

from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_ENTITY_ID,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    CONF_ENTITIES,
)
from homeassistant.core import Event, HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import entity_sources

from ..targets import select

COMMAND_DOMAINS: Final = frozenset({"switch", "button", "number", "select"})
_SWITCH_AS: Final = frozenset({"cover", "fan", "light", "lock", "siren", "valve"})
"""What Home Assistant can show a switch as."""
_OTHER_TEMPLATES: Final = frozenset({"alarm_control_panel", "climate", "update", "vacuum"})
"""The remaining kinds of template entity that run actions."""
_ANY_ACTION: Final = COMMAND_DOMAINS | _SWITCH_AS | _OTHER_TEMPLATES
_PASS_ON: Final = {
    "automation": {"trigger"},
    "homeassistant": {"turn_on", "turn_off", "toggle"},
    "scene": {"turn_on", "apply"},
    "script": {"turn_on", "toggle"},
}


@dataclass(slots=True)
class Reach:
    """Entity ids, by how the call comes to them."""

    named: set[str] = field(default_factory=set)
    indirect: set[str] = field(default_factory=set)
    """Through an area, floor, label, device, group, scene or `all`."""
    passed_on: set[str] = field(default_factory=set)
    """Those of both kinds that get a further call, which names them."""
    ignored: set[str] = field(default_factory=set)
    """Named, but they have no such action."""
    aliases: set[str] = field(default_factory=set)
    """Those that only show a switch as something else. The switch is listed too."""
    wrappers: set[str] = field(default_factory=set)
    """Those that run a user's actions: scripts, template entities and triggered automations."""

    @property
    def entities(self) -> set[str]:
        """Return all that the call acts on."""
        return self.named | self.indirect

    @property
    def targets(self) -> set[str]:
        """Return all that the call is aimed at, with each switch only once."""
        return (self.entities | self.ignored) - self.aliases

    @property
    def names_one(self) -> bool:
        """Whether the call names one entity, and is aimed at no other."""
        return not self.indirect and len(self.targets) == 1


def reach_of(hass: HomeAssistant, event: Event) -> Reach | None:
    """Return what a call reaches, or None if that cannot be a command of ours."""
    domain, service = event.data[ATTR_DOMAIN], event.data[ATTR_SERVICE]
    if domain not in _ANY_ACTION and service not in _PASS_ON.get(domain, ()):
        return None
    data, reach, registry = event.data[ATTR_SERVICE_DATA], Reach(), er.async_get(hass)

    def acts_on(entity_id: str) -> bool:
        kind = entity_id.partition(".")[0]
        if domain == "homeassistant":
            # The switches' actions do not exist until some switch has been loaded.
            return kind in {"group", "switch"} or hass.services.has_service(kind, service)
        return kind in {"group", domain}

    def add(entity_ids: Iterable[str], into: set[str], *, passed_on: bool) -> None:
        for entity_id in entity_ids:
            if passed_on:
                reach.passed_on.add(entity_id)
            if entity_id in into:
                continue
            into.add(entity_id)
            entry = registry.async_get(entity_id)
            if entry and (shown_as := entry.options.get("switch_as_x")):
                reach.aliases.add(entity_id)
                add([shown_as[ATTR_ENTITY_ID]], into, passed_on=True)
            members = _members(hass, entity_id, entry)
            if entity_id.startswith("group.") and domain != "scene":
                members = filter(acts_on, members)
            add(members, reach.indirect, passed_on=True)

    found, generic = select(hass, data), domain == "homeassistant"
    add(filter(acts_on, found.referenced), reach.named, passed_on=generic)
    add(filter(acts_on, found.indirectly_referenced), reach.indirect, passed_on=generic)
    if domain == "scene" and isinstance(states := data.get(CONF_ENTITIES), Mapping):
        add(map(str.lower, states), reach.indirect, passed_on=True)
    reach.ignored = found.referenced - reach.named
    scripted = "automation." if domain == "automation" else "script."
    # A template entity with no unique id is not in the registry.
    sources = entity_sources(hass)
    reach.wrappers = {
        each
        for each in reach.entities
        if each.startswith(scripted) or (each in sources and sources[each]["domain"] == "template")
    }
    return reach


def _members(hass: HomeAssistant, entity_id: str, entry: er.RegistryEntry | None) -> Iterable[str]:
    state = hass.states.get(entity_id)
    members = state.attributes.get(ATTR_ENTITY_ID) if state else None
    if isinstance(members, list | tuple | set):
        return map(str, members)
    # A group helper does not show its members while it is unavailable.
    if (
        entry
        and entry.platform == "group"
        and (helper := hass.config_entries.async_get_entry(entry.config_entry_id or ""))
    ):
        registry, listed = er.async_get(hass), helper.options.get(CONF_ENTITIES, ())
        return filter(None, (er.async_resolve_entity_id(registry, each) for each in listed))
    return ()
