"""What one run of the journal leaves for the next, which finds from it whether there is a gap."""

import time
from collections.abc import Mapping
from typing import Final, NamedTuple

from ..clock import Moment
from . import rows
from .correction import Setting, marks
from .model import Entry

STATE_KEY: Final = "journal.run"


class Run(NamedTuple):
    """It is saved with every write."""

    setting: Setting
    written: Moment
    closed: bool
    """Everything was written, and Home Assistant was stopping."""
    reserve: int
    """The number of the last content of the reserve that the journal has taken in."""

    def encode(self) -> str:
        """Return it as saved state."""
        return rows.encode(self._asdict() | {"written": self.written.stored()})

    @classmethod
    def found_in(cls, states: Mapping[str, str]) -> Run | None:
        """Return the last run, unless an older release made it."""
        state = rows.decode(states.get(STATE_KEY, ""))
        try:
            setting, written = Setting(*state["setting"]), Moment(**state["written"])
            return cls(setting, written, state["closed"], int(state["reserve"]))
        except KeyError, TypeError, ValueError:
            return None

    def gap(self) -> Entry | None:
        """Return the record of the time since its last write, if it did not end in order."""
        if self.closed:
            return None
        now = Moment.now()
        seconds = now.since(self.written)
        data = {
            "start": self.written.time,
            "end": now.time,
            "duration": None if seconds is None else round(seconds, 2),
            **marks(now, self.written),
        }
        return Entry(time.time(), "", "", "event", "journal.gap", data)
