"""Keeping the events that are held on disk, in case Home Assistant never finishes starting."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final

from ..station.clock import Moment
from ..station.journal import Journal

STATE_KEY: Final = "announce"
MOST_KEPT: Final = 500


@dataclass(frozen=True, slots=True)
class News:
    """A bus event that is still to be fired."""

    device_key: str
    data: dict[str, Any]
    time: float
    made: Moment
    """When it was made, which tells by which setting of the clock `time` goes."""


class KeptNews:
    """The latest of what this run and unfinished runs before it have held."""

    def __init__(self, journal: Journal, missed: Callable[[list[News]], None]) -> None:
        """`missed` gets what earlier runs left, as soon as the journal can be read."""
        self._journal, self._missed = journal, missed
        self._kept: deque[dict[str, Any]] = deque(maxlen=MOST_KEPT)
        self._is_loaded = False
        journal.subscribe_health(self._load)

    def keep(self, news: News) -> None:
        """Save an event that is being held."""
        stored = {"device_key": news.device_key, "data": news.data, "time": news.time}
        self._kept.append(stored | {"made": news.made.stored()})
        self._save()

    def clear(self) -> None:
        """Forget them, since they have been fired."""
        if self._kept:
            self._kept.clear()
            self._save()

    def _load(self) -> None:
        if self._is_loaded or not self._journal.state_known:
            return
        self._is_loaded = True
        earlier = self._journal.lasting_state(STATE_KEY).get("held", [])
        self._kept = deque([*earlier, *self._kept], maxlen=MOST_KEPT)
        if self._kept:
            self._save()
        self._missed([News(**each | {"made": Moment(**each["made"])}) for each in earlier])

    def _save(self) -> None:
        # Saving over a file that could not be read would lose what it holds.
        if self._is_loaded:
            self._journal.save_state(STATE_KEY, {"held": list(self._kept)})
