"""What made a service call: an assistant, a script's step, or something else.

An intent fires no event, and its calls look like a user's own. But Home Assistant normally tells
its listeners of a call before the call goes on, so the maker of the call is still on the stack.
"""

from enum import Enum, auto
from typing import Final

from homeassistant.const import ATTR_SERVICE_DATA
from homeassistant.core import Event
from homeassistant.helpers.intent import Intent
from homeassistant.helpers.llm import LLMContext

from ..internals import calls
from ..internals.names import MissingNameError

UNKNOWN_USER: Final = "unknown"
"""An id that no user has."""


class Source(Enum):
    """The maker of a call."""

    ASSISTANT = auto()
    """An intent, or a tool of a language model. Also any maker, if the stack cannot be read."""
    STEP = auto()
    """A step of a script or an automation. It never passes on an earlier call."""
    OTHER = auto()


def source_of(event: Event) -> Source:
    """Return what made a call. Ask from a listener to its event."""
    try:
        stack = calls.stack_of(event.data[ATTR_SERVICE_DATA])
    except MissingNameError:
        return Source.ASSISTANT
    if any(
        isinstance(value, Intent | LLMContext) and (stack.is_own or value.context == event.context)
        for value in stack.arguments
    ):
        return Source.ASSISTANT
    return Source.STEP if stack.by_script else Source.OTHER


def speaker() -> str | None:
    """Return the user whose sentence starts an automation. Ask from a listener to its start."""
    try:
        for variables in calls.run_variables():
            match variables.get("trigger"):
                case {"user_input": {"context": {"user_id": str(user_id)}}}:
                    return user_id
    except MissingNameError:
        context = calls.sentence_context()
        return context.user_id if context else UNKNOWN_USER
    return None
