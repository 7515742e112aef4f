"""What every driver does: hold a device's values, and publish readings."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial
from math import inf
from types import MappingProxyType
from typing import ClassVar, Final

from ..bus.failures import keep_running
from ..bus.line import Line
from ..bus.signal import Signal
from .doubts import Cause, Doubt
from .first_contact import Interpretation, Profile
from .presence import Presence
from .reading import Fields, Reading, Unexpected, Value, Values, known

RECOVERY_DELAY: Final = 5.0
SETTLE_PERIOD: Final = 0.1
SETTLE_SIGHT: Final = 3.0
"""To say that a change never came, we must have seen the device this close to the end."""
OTHER_MODEL_LASTS: Final = 5.0
"""Longer than a round of probes, of which another model may answer only one."""


class Driver(ABC):
    """Reads one device for as long as `run` runs."""

    reported: ClassVar[tuple[str, ...]]
    """The keys that the device itself reports."""

    def __init__(self, line: Line, address: int, protocol: str | None, profile: Profile) -> None:
        self.line = line
        self.address = address
        self.protocol = protocol
        """The protocol in use: once it is detected, that one."""
        self._profile = profile
        self.mismatch = False
        """Whether something answers that does not read as this model."""
        self.error_code: int | None = None
        """The error, such as "busy", with which it answers every request."""
        self.remembered: dict[str, Value] = {}
        """What a silent device cannot tell us again. The station keeps it across restarts."""
        self._other_model_at = -inf
        self._loop = asyncio.get_running_loop()
        self._presence = Presence()
        self._readings: Signal[[Reading]] = Signal()
        self._raw: dict[str, Value] = dict.fromkeys(self.reported)
        self._unexpected: dict[str, str] = {}
        self._sleepers: set[asyncio.Future[None]] = set()
        self.reading = Reading(
            values=MappingProxyType(self._complete(connected=False)),
            connected=False,
            at=self._loop.time(),
            time=time.time(),
        )

    @property
    def other_model_answers(self) -> bool:
        """Whether the replies have a form that this model never uses. Odd values do not count."""
        return self._loop.time() - self._other_model_at < OTHER_MODEL_LASTS

    @property
    def profile(self) -> Profile:
        """What the first-contact check found, unless the device now speaks another protocol."""
        return self._profile.under(self.protocol)

    def doubts(self) -> Iterator[Doubt]:
        """Yield why values are unavailable, though the device answers."""
        if self._unexpected:
            figures = ", ".join(self._unexpected.values())
            yield Doubt(Cause.UNEXPECTED_VALUE, tuple(self._unexpected), figures)

    async def interpretations(self) -> list[Interpretation]:
        """Return what the device reads under each variant that the first-contact check can find.

        It may take a few seconds, and it sends nothing but reads.
        """
        return [Interpretation(frozenset(), dict(self._raw))]

    def subscribe(self, listener: Callable[[Reading], object]) -> Callable[[], None]:
        """Pass each reading to a listener, and return what stops that."""
        return self._readings.subscribe(listener)

    def follow_link(self) -> Callable[[], None]:
        """Drop the values whenever the link is lost, and return what stops that."""
        return self.line.changed.subscribe(self._line_changed)

    async def run(self) -> None:
        """Read the device until cancelled."""
        await keep_running(self._read_on, partial(self.line.failures.note, "Dropping the values"))

    async def _read_on(self) -> None:
        unsubscribe = self.follow_link()
        try:
            while True:
                try:
                    await (self._step() if self.line.up else self._sleep_until(inf))
                except Exception as error:  # noqa: BLE001
                    self.line.failures.note(f"Reading the device at address {self.address}", error)
                    self._lose()
                    await asyncio.sleep(RECOVERY_DELAY)
        finally:
            unsubscribe()
            self._lose()

    async def refresh(self, keys: Collection[str], since: float, until: float) -> bool:
        """Wait for these keys to rest on requests that left after `since`."""
        while self._loop.time() < until:
            if self.reading.connected and self._is_fresh(keys, since):
                return True
            self._want(keys, since, until)
            await self._sleep_until(until)
        return False

    async def settle(
        self, keys: Collection[str], reached: Callable[[Reading], bool], until: float
    ) -> bool | None:
        """Read until a state is reached. Return `None` if we could not see the end."""
        seen_at = -inf
        while (now := self._loop.time()) < until:
            if await self.refresh(keys, now, until):
                if reached(self.reading):
                    return True
                seen_at = now
                await asyncio.sleep(SETTLE_PERIOD)
        return False if until - seen_at <= SETTLE_SIGHT and self.reading.connected else None

    @abstractmethod
    async def _step(self) -> None:
        """Make one exchange, or wait for one to be due."""

    @abstractmethod
    def _derive(self, raw: Values) -> Values:
        """Return what follows from the reported values, and any that must be hidden."""

    @abstractmethod
    def _is_fresh(self, keys: Collection[str], since: float) -> bool: ...

    @abstractmethod
    def _want(self, keys: Collection[str], since: float, until: float) -> None:
        """Put the reads of these keys first."""

    @abstractmethod
    def _measured_at(self) -> float | None: ...

    async def _sleep_until(self, when: float) -> None:
        """Sleep until then, or until `_wake`."""
        sleeper = self._loop.create_future()
        self._sleepers.add(sleeper)
        timer = None if when == inf else self._loop.call_at(when + 1e-6, _end, sleeper)
        try:
            await sleeper
        finally:
            self._sleepers.discard(sleeper)
            if timer:
                timer.cancel()

    def _wake(self) -> None:
        for sleeper in self._sleepers:
            _end(sleeper)

    def _line_changed(self) -> None:
        if not self.line.up and not self.line.renewing:
            self._lose()
        self._wake()

    def _store(self, fields: Fields) -> None:
        """Hold a frame's values. An unexpected field is unavailable."""
        self._raw.update(known(fields))
        for key, each in fields.items():
            if isinstance(each, Unexpected):
                self._unexpected[key] = each.content
            else:
                self._unexpected.pop(key, None)

    def _complete(self, *, connected: bool) -> dict[str, Value]:
        values = {**self._raw, **self._derive(self._raw)}
        return values if connected else dict.fromkeys(values)

    def _publish(self, at: float, fresh: Iterable[str] = (), *, connected: bool = True) -> None:
        before = self.reading.values
        values = self._complete(connected=connected)
        self.reading = Reading(
            values=MappingProxyType(values),
            connected=connected,
            at=at,
            time=time.time() - (self._loop.time() - at),
            fresh=frozenset(fresh),
            changed=frozenset(key for key, value in values.items() if value != before[key]),
            measured_at=self._measured_at() if connected else None,
        )
        self._readings.emit(self.reading)

    def _lose(self) -> None:
        """Drop every value. Whatever answers next must prove its model again."""
        self._store(dict.fromkeys(self.reported))
        self._presence.note_loss()
        if self.reading.connected:
            self._publish(self._loop.time(), connected=False)


def _end(sleeper: asyncio.Future[None]) -> None:
    with suppress(asyncio.InvalidStateError):
        sleeper.set_result(None)
