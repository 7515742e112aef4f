"""How a device that closes breakers by itself is stopped."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Final

from ..bus.errors import NotSentError
from ..bus.line import Permit
from .reading import Reading, Value

STOP_FOR: Final = 10.0
"""A stop waits this long for the port or for a slot, and is then repeated for this long."""
_RECHECK: Final = 0.05


@dataclass(frozen=True, slots=True, kw_only=True)
class Stopping:
    """A model's stop command."""

    key: str
    value: Value
    running: str
    """The flag that is on for as long as there is something to stop."""
    cause: str
    """Says what is still running, when a stop is not confirmed."""
    has_closed: Callable[[Reading], bool | None]
    """Whether the device shows that it has closed the breaker."""
    goes_on_in_test_mode: bool = False
    """Once stopped, it still shows a close at the next coincidence, with no close output."""


async def repeat_stop(
    permit: Permit, send: Callable[[Permit], Awaitable[None]], is_over: Callable[[], bool]
) -> None:
    """Call `send`, which sends one frame and waits for its effect, until `is_over` or too late."""
    loop = asyncio.get_running_loop()
    sends: list[float] = []

    def sent(at: float) -> None:
        sends.append(at)
        permit.sent(at)

    each = replace(permit, sent=sent, holds=lambda: permit.holds() and not is_over())
    while each.holds() and loop.time() < (until := sends[0] + STOP_FOR if sends else each.send_by):
        try:
            await send(replace(each, send_by=until))
        except NotSentError:
            await asyncio.sleep(_RECHECK)
