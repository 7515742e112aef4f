"""Where a call came from: which user or automation, and whether it named its entity."""

import asyncio
from typing import TYPE_CHECKING

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_DOMAIN, ATTR_SERVICE, EVENT_CALL_SERVICE
from homeassistant.core import Context, Event, HomeAssistant, callback
from homeassistant.exceptions import Unauthorized

from ..station.callers import Caller
from .naming import Naming
from .reach import reach_of
from .runs import Runs
from .source import Source, source_of
from .stops import SkippedStops

if TYPE_CHECKING:
    from ..hub import Hub


def caller_for(user: User | None, name_if_gone: str) -> Caller:
    """Return a user as a caller. One who is deleted or deactivated has no id, and no rights."""
    if user is None or not user.is_active:
        return Caller("", name_if_gone, "user")
    if user.system_generated:
        # Add-ons and cloud voice assistants call as such users, and some of those are admins.
        return Caller(user.id, user.name or user.id, "automation")
    return Caller(user.id, user.name or user.id, "admin" if user.is_admin else "user")


class Origins:
    """An entity is told a call's context and nothing else, so the calls are watched."""

    def __init__(self, hass: HomeAssistant, hub: Hub) -> None:
        self._hass = hass
        self._runs = Runs(hass)
        self._naming = Naming(hass)
        self._stops = SkippedStops(hass, hub, self)
        hass.bus.async_listen(EVENT_CALL_SERVICE, self._called)

    async def user_id(self, context: Context | None) -> str | None:
        """Return the user behind a call, also behind an automation that was run by hand.

        If that user is no longer known, the id is one that no user has.
        """
        # The events that tell of this call may still be on their way.
        await asyncio.sleep(0)
        return None if context is None else self._runs.user_id(context)

    async def caller(self, context: Context | None) -> Caller:
        """Return who is behind a call."""
        if (user_id := await self.user_id(context)) is None:
            return self._runs.automation(context)
        return caller_for(await self._hass.auth.async_get_user(user_id), user_id)

    def renamed_in_run(self, context: Context) -> dict[str, str]:
        """Return the present id of a run's automation by the id that the run began with."""
        return self._runs.renamed(context)

    async def require_control(self, context: Context | None, entity_id: str) -> None:
        """Apply Home Assistant's entity permissions to the user behind a call."""
        if (user_id := await self.user_id(context)) is None:
            return
        user = await self._hass.auth.async_get_user(user_id)
        if user is None or not (
            user.is_admin or user.permissions.check_entity(entity_id, POLICY_CONTROL)
        ):
            raise Unauthorized(
                context=context, user_id=user_id, entity_id=entity_id, permission=POLICY_CONTROL
            )

    def is_named(self, context: Context | None, entity_id: str) -> bool:
        """Whether the call in progress is a deliberate act on this entity.

        Ask after `require_control`, which waits for the events that tell of the call.
        """
        return context is None or (
            self._naming.is_named(context, entity_id) and not self._runs.is_barred(context)
        )

    @callback
    def _called(self, event: Event) -> None:
        source = source_of(event)
        if source is Source.ASSISTANT:
            self._runs.bar(event.context)
        reach = reach_of(self._hass, event)
        # A step with no user is no person's call, though its run may be unknown to us.
        if reach and reach.wrappers and (event.context.user_id or source is not Source.STEP):
            self._runs.note_wrappers(event.context, named_alone=reach.names_one)
        if (event.data[ATTR_DOMAIN], event.data[ATTR_SERVICE]) == ("automation", "trigger"):
            self._runs.note_trigger(event.context, barred=source is Source.ASSISTANT)
        elif reach:
            self._naming.note(event.context, reach, source)
            self._stops.note(event.context, event.data[ATTR_SERVICE], reach)
