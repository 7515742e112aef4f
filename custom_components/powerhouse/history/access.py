"""Which device an entry belongs to, and who may see it."""

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.core import Context, HomeAssistant
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..configuration import subentries
from ..const import CONF_ACCESS, CONF_OPERATORS, DOMAIN
from ..hub import get_hub
from ..registry import is_left_out
from ..station.callers import Access


def configured_devices(hass: HomeAssistant) -> dict[str, str | None]:
    """Map the journal's id of each device to Home Assistant's, whether or not its line is up."""
    find = dr.async_get(hass).async_get_device_by_identifier
    return {
        key: device.id if (device := find((DOMAIN, key), line.entry_id)) else None
        for line in hass.config_entries.async_entries(DOMAIN)
        for key in line.subentries
    }


class Viewer:
    """A user's rights at this moment. No user means an automation, which has them all."""

    def __init__(self, hass: HomeAssistant, user: User | None) -> None:
        self.hass = hass
        self.user = user
        self.devices = configured_devices(hass)

    @classmethod
    async def of(cls, hass: HomeAssistant, context: Context) -> Viewer:
        """Return the viewer behind an action."""
        if (user_id := await get_hub(hass).origins.user_id(context)) is None:
            return cls(hass, None)
        if (user := await hass.auth.async_get_user(user_id)) is None:
            raise UnknownUser(context=context)
        return cls(hass, user)

    @property
    def user_id(self) -> str | None:
        """Return the user's id, if there is a user."""
        return self.user.id if self.user else None

    @property
    def unrestricted(self) -> bool:
        """Return whether everything is allowed, on removed devices too."""
        return self.user is None or self.user.is_admin

    def may(self, key: str, policy: str = POLICY_READ) -> bool:
        """Return whether every entity of a device is allowed: a record may quote any of them."""
        if self.user is None or self.user.is_admin:
            return True
        if (device_id := self.devices.get(key)) is None:
            return False
        permissions = self.user.permissions
        if permissions.access_all_entities(policy):
            return True
        entities = er.async_entries_for_device(er.async_get(self.hass), device_id, True)
        ours = [e.entity_id for e in entities if e.platform == DOMAIN and not is_left_out(e)]
        return bool(ours) and all(permissions.check_entity(entity, policy) for entity in ours)

    def require(self, key: str, policy: str = POLICY_READ) -> None:
        """Refuse unless `may`."""
        if self.user is not None and not self.may(key, policy):
            raise Unauthorized(user_id=self.user.id, permission=policy)

    def require_operator(self, key: str) -> None:
        """Refuse all but administrators, automations, and the device's named operators."""
        if self.unrestricted:
            return
        self.require(key, POLICY_CONTROL)
        data = subentries(self.hass)[key].data
        monitored = data.get(CONF_ACCESS, Access.MONITOR) == Access.MONITOR
        if monitored or self.user_id not in data.get(CONF_OPERATORS, ()):
            raise Unauthorized(user_id=self.user_id, permission=POLICY_CONTROL)

    def key_of(self, device_id: str) -> str | None:
        """Return the journal's id for one of Home Assistant's devices."""
        return next((key for key, known in self.devices.items() if known == device_id), None)
