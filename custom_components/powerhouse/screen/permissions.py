"""Home Assistant's entity permissions, applied to readings and commands."""

from dataclasses import dataclass

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN


def entities_by_key(hass: HomeAssistant, device_id: str) -> dict[str, er.RegistryEntry]:
    """Return our entities of a device in the registry, disabled ones too."""
    entities = er.async_entries_for_device(er.async_get(hass), device_id, True)
    return {
        e.unique_id.removeprefix(f"{e.config_subentry_id or e.config_entry_id}_"): e
        for e in entities
        if e.platform == DOMAIN
    }


@dataclass(frozen=True)
class Permit:
    """The keys of one device that a user may read, or may control."""

    keys: frozenset[str] = frozenset()
    whole: bool = False
    """Every entity is allowed. Only then are the keys that have no entity."""

    def __contains__(self, key: str) -> bool:
        return self.whole or key in self.keys

    def __bool__(self) -> bool:
        return self.whole or bool(self.keys)


def permit(hass: HomeAssistant, user: User, device_id: str, policy: str = POLICY_READ) -> Permit:
    """Return what the user's present permissions allow on a device."""
    if user.permissions.access_all_entities(policy):
        return Permit(whole=True)
    entities = entities_by_key(hass, device_id)
    check = user.permissions.check_entity
    keys = frozenset(key for key, entity in entities.items() if check(entity.entity_id, policy))
    return Permit(keys, whole=bool(keys) and len(keys) == len(entities))


def entity_ids(hass: HomeAssistant, device_id: str, allowed: Permit) -> dict[str, str]:
    """Return the enabled entities that a permit covers, by key."""
    entities = entities_by_key(hass, device_id).items()
    return {key: e.entity_id for key, e in entities if key in allowed and not e.disabled}


def require_control(hass: HomeAssistant, user: User, device_id: str, *keys: str) -> None:
    """Refuse a user who could not work these keys' entities."""
    allowed = permit(hass, user, device_id, POLICY_CONTROL)
    if not all(key in allowed for key in keys):
        raise Unauthorized(user_id=user.id, permission=POLICY_CONTROL)
