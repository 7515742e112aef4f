"""One device as the station sees it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..bus.signal import Signal
from ..devices.checks import Check
from ..devices.command import Outcome
from ..devices.driver import Driver
from ..devices.model import Model
from ..devices.reading import Reading, Value
from .arming import Arming
from .callers import Access, Caller
from .lockouts import Lockouts, Tag


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened, for the event entity with this key."""

    key: str
    type: str
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Sent:
    """A command that left."""

    key: str
    value: Value
    at: float
    caller: Caller
    outcome: Outcome | None = None
    """`None` while it is in flight."""


@dataclass(kw_only=True, eq=False)
class Device:
    """A driver, and what its owner has said about it."""

    id: str
    name: str
    model: Model
    driver: Driver
    lockouts: Lockouts
    access: Access = Access.MONITOR
    operators: frozenset[str] = frozenset()
    permissives: Callable[[], Iterable[Check]] = tuple
    """Returns the user's own conditions, as they stand."""
    simulated: bool = False
    unit: str | None = None
    channel_names: Mapping[int, str] = field(default_factory=dict)
    places: frozenset[str] = frozenset()
    """Names for its line, model and address, which stay when it is deleted and added again."""
    last_sent: Sent | None = None
    stop_pending: bool = False
    """A stop was not confirmed, and is still being given."""

    def __post_init__(self) -> None:
        self._events: Signal[[Event]] = Signal()
        self.unobserved: Signal[[Event]] = Signal()
        """Changes that were found afterwards, which are no events."""
        self._guards: Signal[[]] = Signal()
        self.arming = Arming(self.guards_changed)
        self.driver.subscribe(self._disarm_if_lost)
        self.driver.line.changed.subscribe(self.arming.clear)

    @property
    def reading(self) -> Reading:
        """The latest reading."""
        return self.driver.reading

    @property
    def tags(self) -> list[Tag]:
        """Its lockout tags, oldest first."""
        return self.lockouts.tags(self.id)

    @property
    def lockout(self) -> Tag | None:
        """Its oldest tag, if it is locked out."""
        return next(iter(self.tags), None)

    def tag_of(self, owner_id: str) -> Tag | None:
        """Return one owner's tag."""
        return next((tag for tag in self.tags if tag.by_id == owner_id), None)

    def subscribe(self, listener: Callable[[Reading], object]) -> Callable[[], None]:
        """Pass each reading to a listener, and return what stops that."""
        return self.driver.subscribe(listener)

    def subscribe_events(self, listener: Callable[[Event], object]) -> Callable[[], None]:
        """Pass each event to a listener."""
        return self._events.subscribe(listener)

    def subscribe_guards(self, listener: Callable[[], object]) -> Callable[[], None]:
        """Tell a listener when the arming, the lockout or the last command changes."""
        return self._guards.subscribe(listener)

    def announce(self, event: Event) -> None:
        """Publish an event."""
        self._events.emit(event)

    def guards_changed(self) -> None:
        """Publish a change of the arming, the lockout or the last command."""
        self._guards.emit()

    def _disarm_if_lost(self, reading: Reading) -> None:
        if not reading.connected:
            self.arming.clear()
