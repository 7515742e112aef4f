"""What made a service call: an assistant, a script's step, or something else.

An intent fires no event, and its calls look like a user's own. But Home Assistant normally tells
its listeners of a call before the call goes on, so the maker of the call is still on the stack.
"""

import inspect
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from types import FrameType

from homeassistant.const import ATTR_SERVICE_DATA
from homeassistant.core import Event, ServiceRegistry
from homeassistant.helpers import script
from homeassistant.helpers.intent import Intent
from homeassistant.helpers.llm import LLMContext


class Source(Enum):
    """The maker of a call."""

    ASSISTANT = auto()
    """An intent, or a tool of a language model."""
    STEP = auto()
    """A step of a script or an automation. It never passes on an earlier call."""
    OTHER = auto()


def source_of(event: Event) -> Source:
    """Return what made a call. Ask from a listener to its event."""
    frames = list(_stack())
    calls = [at for at, frame in enumerate(frames) if _is_call(frame)]
    # An event that is fired during another event is told later, on that other event's stack.
    own_stack = bool(calls) and (
        frames[calls[0]].f_locals.get("service_data") is event.data[ATTR_SERVICE_DATA]
    )
    for frame in frames:
        for name in frame.f_code.co_varnames[: frame.f_code.co_argcount]:
            value = frame.f_locals.get(name)
            if isinstance(value, Intent | LLMContext) and (
                own_stack or value.context == event.context
            ):
                return Source.ASSISTANT
    if own_stack:
        makers = frames[calls[0] : calls[1] if len(calls) > 1 else None]
        if any(frame.f_globals is vars(script) for frame in makers):
            return Source.STEP
    return Source.OTHER


def speaker() -> str | None:
    """Return the user whose sentence starts an automation. Ask from a listener to its start."""
    for frame in _stack():
        if isinstance(variables := frame.f_locals.get("run_variables"), Mapping):
            match variables.get("trigger"):
                case {"user_input": {"context": {"user_id": str(user_id)}}}:
                    return user_id
    return None


def _stack() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def _is_call(frame: FrameType) -> bool:
    return frame.f_code.co_qualname == f"{ServiceRegistry.__name__}.async_call"
