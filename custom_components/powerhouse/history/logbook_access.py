"""Who may read which of our entries in the logbook.

The logbook checks no permission. It also words past entries in a thread that does not know who
asked. So an entry that some user may not read is worded as a placeholder with a ticket, and
`reveal` exchanges the ticket where the user is known.
"""

import asyncio
import re
import threading
import time
from collections import OrderedDict
from itertools import count
from typing import Any, Final

from homeassistant.auth import EVENT_USER_ADDED, EVENT_USER_UPDATED
from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components.websocket_api import current_connection
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from .access import Viewer
from .keys import WORDING

TICKET: Final = "powerhouse_ticket"
MOST_TICKETS: Final = 20_000
_RIGHTS_KEPT: Final = 1.0
_LOOP_ANSWERS_WITHIN: Final = 5.0
_CAUSE: Final = "context_"
"""The logbook copies a name, a message and a source into each line that the entry caused."""
_CAUSE_FIELDS: Final = ("context_entity_id", "context_entity_id_name", "context_state")

type Line = dict[str, Any]


class LogbookAccess:
    """A device here is Home Assistant's id for it. None stands for the journal itself."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._lock = threading.Lock()
        self._numbers = count(1)
        self._tickets: OrderedDict[int, tuple[str | None, Line]] = OrderedDict()
        self._for_all: dict[str | None, tuple[float, bool]] = {}
        for event_type in (EVENT_USER_ADDED, EVENT_USER_UPDATED):
            hass.bus.async_listen(event_type, self._forget_rights)

    def protect(self, device_id: str | None, line: Line) -> Line:
        """Return the line if its reader is sure to be allowed, else a placeholder. Any thread."""
        if self._is_allowed(device_id):
            return line
        with self._lock:
            self._tickets[number := next(self._numbers)] = (device_id, line)
            if len(self._tickets) > MOST_TICKETS:
                self._tickets.popitem(last=False)
        hidden = self._hass.data[WORDING].term("hidden")
        return {"name": "Powerhouse", "message": hidden, "source": f"{TICKET} {number}"}

    def reveal(self, user: User, lines: list[Line]) -> list[Line]:
        """Return the lines that a user may read, in full."""
        viewer = Viewer(self._hass, user)
        rights: dict[str | None, bool] = {}

        def exchange(line: Line, prefix: str) -> bool:
            number = int(line.pop(f"{prefix}source").removeprefix(TICKET))
            with self._lock:
                device_id, words = self._tickets.pop(number, (None, {}))
            if device_id not in rights:
                rights[device_id] = _may_read(viewer, device_id)
            if rights[device_id]:
                line.update({prefix + key: text for key, text in words.items()})
            return rights[device_id]

        shown = []
        for line in lines:
            if self._has_ticket(line, "") and not exchange(line, ""):
                continue
            if self._has_ticket(line, _CAUSE):
                exchange(line, _CAUSE)
            if self._is_forbidden(user, line.get("context_entity_id")):
                for field in _CAUSE_FIELDS:
                    line.pop(field, None)
            if not self._is_forbidden(user, line.get("entity_id")):
                shown.append(line)
        return shown

    @staticmethod
    def _has_ticket(line: Line, prefix: str) -> bool:
        return re.fullmatch(rf"{TICKET} \d{{1,18}}", str(line.get(f"{prefix}source"))) is not None

    def _is_forbidden(self, user: User, entity_id: object) -> bool:
        if user.is_admin or not isinstance(entity_id, str):
            return False
        if user.permissions.check_entity(entity_id, POLICY_READ):
            return False
        if entry := er.async_get(self._hass).async_get(entity_id):
            return entry.platform == DOMAIN
        # A deleted or renamed entity has left its history under this id, and it may be ours.
        return self._hass.states.get(entity_id) is None

    def _is_allowed(self, device_id: str | None) -> bool:
        if threading.get_ident() == self._hass.loop_thread_id:
            connection = current_connection.get()
            return bool(connection and _may_read(Viewer(self._hass, connection.user), device_id))
        until, allowed = self._for_all.get(device_id, (0, False))
        if time.monotonic() < until:
            return allowed
        asked = asyncio.run_coroutine_threadsafe(self._all_may_read(device_id), self._hass.loop)
        try:
            allowed = asked.result(_LOOP_ANSWERS_WITHIN)
        except TimeoutError:
            allowed = False
        self._for_all[device_id] = (time.monotonic() + _RIGHTS_KEPT, allowed)
        return allowed

    async def _all_may_read(self, device_id: str | None) -> bool:
        return all(
            _may_read(Viewer(self._hass, user), device_id)
            for user in await self._hass.auth.async_get_users()
            if user.is_active and not user.system_generated
        )

    @callback
    def _forget_rights(self, _: Event) -> None:
        self._for_all = {}


def _may_read(viewer: Viewer, device_id: str | None) -> bool:
    key = viewer.key_of(device_id) if device_id else None
    return viewer.unrestricted if key is None else viewer.may(key)
