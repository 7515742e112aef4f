"""The runs of automations and scripts, and who is behind each."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Final

from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import Context, Event, HomeAssistant, callback
from homeassistant.helpers.chat_session import current_session

from ..entity_ids import current_automation
from ..station.callers import Caller
from .source import UNKNOWN_USER, speaker

REMEMBERED: Final = 4096
_TRIGGERED: Final = "automation_triggered"
_STARTED: Final = "script_started"
_NOBODY: Final = Caller("home_assistant", "Home Assistant", "automation")


class _Memory[T]:
    """Values by context id. When it is full, the one that was not used for longest goes."""

    def __init__(self, known_after: str = "") -> None:
        self._values: OrderedDict[str, T] = OrderedDict()
        self._known_after = known_after

    def get(self, context_id: str) -> T | None:
        if context_id in self._values:
            self._values.move_to_end(context_id)
        return self._values.get(context_id)

    def put(self, context_id: str, value: T) -> None:
        self._values[context_id] = value
        self._values.move_to_end(context_id)
        if len(self._values) > REMEMBERED:
            self._known_after = max(self._known_after, self._values.popitem(last=False)[0])

    def may_have_lost(self, context_id: str) -> bool:
        """Whether a value for this context may have gone. Context ids sort by time."""
        return context_id <= self._known_after


@dataclass(frozen=True, slots=True)
class _Run:
    caller: Caller = _NOBODY
    """The automation or script itself."""
    user_id: str | None = None
    """Who ran it with `automation.trigger`, or spoke its sentence."""
    barred: bool = False
    """It was started by a call that may neither arm nor operate, such as an assistant's."""
    conversation: str | None = None
    """The conversation that was going on when it fired by itself. It is not part of that."""


class Runs:
    """Home Assistant gives an automation's run a context with no user, even if a user ran it."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._runs = _Memory[_Run]()
        # Each kind is kept apart, so that a busy automation pushes out no user's run.
        self._by_hand = _Memory[_Run](known_after=Context().id)
        self._triggers = _Memory[_Run]()
        self._barred = _Memory[bool]()
        self._named_wrapper = _Memory[bool]()
        hass.bus.async_listen(_TRIGGERED, self._triggered)
        hass.bus.async_listen(_STARTED, self._started)

    def user_id(self, context: Context) -> str | None:
        """Return the user behind a context."""
        if context.user_id is not None:
            return context.user_id
        if run := self._find(context):
            return run.user_id
        lost = context.parent_id is not None and self._by_hand.may_have_lost(context.id)
        return UNKNOWN_USER if lost and not _fired_by_itself(context.origin_event) else None

    def automation(self, context: Context | None) -> Caller:
        """Return the automation or script behind a context that has no user."""
        if context is None:
            return _NOBODY
        run = self._find(context)
        return current_automation(self._hass, run.caller if run else _caller(context.origin_event))

    def renamed(self, context: Context) -> dict[str, str]:
        """Return the old and the new id of an automation that was renamed during this run."""
        if (run := self._find(context)) is None:
            return {}
        now = current_automation(self._hass, run.caller)
        return {} if now.id == run.caller.id else {run.caller.id: now.id}

    def is_barred(self, context: Context) -> bool:
        """Whether the call in progress is part of a conversation, or of a barred context."""
        run = self._find(context) or _Run()
        return _conversation() not in {None, run.conversation} or self._began_barred(context)

    def bar(self, context: Context) -> None:
        """Let nothing that a call starts arm or operate. A run that made the call may go on."""
        if self._find(context) is None:
            self._barred.put(context.id, True)

    def note_wrappers(self, context: Context, *, named_alone: bool) -> None:
        """Take note of a call that reaches scripts, template entities or automations.

        Only one that is named alone is a deliberate act. Its own steps may then call several.
        """
        if self._find(context) or self._named_wrapper.get(context.id):
            return
        if named_alone:
            # A template entity fires no event when it runs its actions.
            self._named_wrapper.put(context.id, True)
        else:
            self.bar(context)

    def note_trigger(self, context: Context, *, barred: bool) -> None:
        """Take note of a call to `automation.trigger`."""
        run = replace(
            self._find(context) or _Run(),
            user_id=self.user_id(context),
            barred=barred or self._began_barred(context),
        )
        self._triggers.put(context.id, run)

    def _began_barred(self, context: Context) -> bool:
        if run := self._find(context):
            return run.barred
        return bool(self._barred.get(context.id)) or self._barred.may_have_lost(context.id)

    def _find(self, context: Context) -> _Run | None:
        return self._by_hand.get(context.id) or self._runs.get(context.id)

    @callback
    def _triggered(self, event: Event) -> None:
        run, parent_id = _Run(conversation=_conversation()), event.context.parent_id
        if parent_id is not None and not _fired_by_itself(event):
            if trigger := self._triggers.get(parent_id):
                run = trigger
            elif self._triggers.may_have_lost(parent_id):
                run = _Run(user_id=UNKNOWN_USER)
        elif run.conversation is not None and not _fired_by_itself(event):
            # A sentence trigger gives its run neither a source nor a parent.
            run = _Run(user_id=speaker(), barred=True)
        if run.barred:
            self._barred.put(event.context.id, True)
        memory = self._runs if run.user_id is None else self._by_hand
        memory.put(
            event.context.id, replace(run, caller=current_automation(self._hass, _caller(event)))
        )

    @callback
    def _started(self, event: Event) -> None:
        # A script that an automation calls shares its context, and acts for it.
        context = event.context
        if self._find(context) is None and self.user_id(context) == context.user_id:
            first = context.origin_event if _fired_by_itself(context.origin_event) else event
            caller = current_automation(self._hass, _caller(first))
            run = _Run(caller, barred=self._began_barred(context))
            self._runs.put(context.id, run)


def _fired_by_itself(event: Event | None) -> bool:
    """Whether this is the start of an automation by a trigger. A run by hand has no source."""
    return event is not None and event.event_type == _TRIGGERED and "source" in event.data


def _caller(event: Event | None) -> Caller:
    if event is None or event.event_type not in {_TRIGGERED, _STARTED}:
        return _NOBODY
    return Caller(event.data.get(ATTR_ENTITY_ID, ""), event.data.get(ATTR_NAME, ""), "automation")


def _conversation() -> str | None:
    session = current_session.get()
    return session.conversation_id if session else None
