"""Where one device's watchers write."""

import time
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any, Final

from ...devices.model import Role
from ...devices.reading import Reading
from ..clock import Moment
from ..commands.open_command import LATE_WITHIN
from ..device import Device, Event
from ..journal import Entry, Journal, marks
from .memory import Memory

EVENT_TYPES: Final[Mapping[Role, Mapping[str, tuple[str, ...]]]] = {
    Role.TRANSFER_SWITCH: {
        "transfer": ("to_normal", "to_standby", "to_none", "failed"),
        "supply": (
            "normal_lost",
            "normal_restored",
            "standby_lost",
            "standby_restored",
            "both_closed",
        ),
    },
    Role.SYNCHRONIZER: {
        "synchronization": (
            "started",
            "closed",
            "failed",
            "aborted",
            "fault",
            "waiting_for_approval",
            "dead_bus",
            "cannot_start",
            "self_test_passed",
            "self_test_failed",
        ),
    },
    Role.SPEED_MONITOR: {
        "unit": (
            "started",
            "rated_speed",
            "stopped",
            "overspeed",
            "relay_on",
            "relay_off",
            "pt_break",
        ),
    },
}
COMMAND_WINDOW: Final = 15.0
"""What a device does later than this after our command is not put down to it."""

type Data = Mapping[str, Any]
NOTHING: Final[Data] = MappingProxyType({})


class Book:
    """The journal and the event entities, as they concern one device."""

    def __init__(self, device: Device, journal: Journal, memory: Memory) -> None:
        self.device = device
        self.memory = memory
        self.blind_since = memory.last_seen
        """When the device last answered before the latest silence or restart."""
        self._journal = journal
        self._alarms: dict[str, bool] = {}

    def write(
        self, kind: str, event: str, moment: Moment, data: Data, earlier: Moment | None = None
    ) -> None:
        """Add an entry to the journal. `earlier` is a time in its data."""
        data = {**data, **marks(moment, earlier)}
        self._journal.post(Entry(moment.time, self.device.id, self.device.name, kind, event, data))

    def event(self, name: str, reading: Reading, data: Data = NOTHING, *, observed: bool) -> None:
        """Record `key.type`. Automations hear of it only if it is happening now."""
        moment, seen = Moment.of(reading), self.blind_since
        key, _, event_type = name.partition(".")
        if not observed:
            since = {"unobserved": True, "last_seen": seen and seen.time}
            self.write("event", name, moment, {**data, **since}, seen)
            self.device.unobserved.emit(Event(key, event_type, data))
            return
        self.write("event", name, moment, {**data, "unobserved": False})
        self.device.announce(Event(key, event_type, {**data, "timestamp": round(moment.time, 3)}))

    def alarm(self, code: str, reading: Reading, *, active: bool, observed: bool = True) -> None:
        """Raise or clear an alarm. The journal ignores what it already has."""
        if self._alarms.get(code) is active:
            return
        self._alarms[code] = active
        moment = Moment.of(reading)
        if active:
            data = {"unobserved": not observed, **marks(moment)}
            self._journal.raise_alarm(self.device.id, self.device.name, code, moment.time, data)
        else:
            self._journal.clear_alarm(self.device.id, code, moment.time)

    def clear_now(self, code: str) -> None:
        """Clear an alarm that no reading will."""
        self._alarms[code] = False
        self._journal.clear_alarm(self.device.id, code, time.time())

    def commanded(self, keys: Collection[str], at: float) -> str | None:
        """Return which of these commands of ours explains what was seen at that time."""
        sent = self.device.last_sent
        if sent is None or sent.key not in keys or sent.outcome == "failed":
            return None
        window = LATE_WITHIN if sent.outcome == "unknown" else COMMAND_WINDOW
        return sent.key if 0 <= at - sent.at <= window else None
