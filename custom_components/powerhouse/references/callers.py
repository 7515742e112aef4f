"""Following the users and automations that own a tag, an arming or an open command."""

import re
from typing import Final

from homeassistant.auth.models import User
from homeassistant.core import HomeAssistant

from ..entity_ids import current_automation
from ..hub import get_hub
from ..origins import caller_for
from ..station.callers import Caller

_USER_ID: Final = re.compile(r"[0-9a-f]{32}")


def is_user(caller_id: str) -> bool:
    """Whether this is the id of a user, who may have been deleted."""
    return _USER_ID.fullmatch(caller_id) is not None


class Callers:
    """A tag keeps its owner. An arming or an open command also follows its caller's rights."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self.users: dict[str, User] = {}

    async def follow(self) -> None:
        """Give each its owner's present id and name."""
        users = await self._hass.auth.async_get_users()
        self.users.clear()
        self.users.update({user.id: user for user in users})
        station = get_hub(self._hass).station
        if station.follow_callers(self._caller, self._owner):
            await station.lockouts.try_to_save()

    def _caller(self, caller: Caller) -> Caller:
        if is_user(caller.id):
            return caller_for(self.users.get(caller.id), caller.name)
        return current_automation(self._hass, caller)

    def _owner(self, owner: Caller) -> Caller:
        if user := self.users.get(owner.id):
            return Caller(user.id, user.name or user.id, owner.kind)
        return current_automation(self._hass, owner)
