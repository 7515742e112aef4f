"""What the replies to one request have been like."""

from collections import deque
from typing import Final

_TIMES_KEPT: Final = 32
_LEAST_TIMES: Final = 4
_OUTLIERS: Final = 2
_RESOLUTION: Final = 0.0003


class Usual:
    """A reply to someone else's request seldom comes just when ours is due."""

    def __init__(self) -> None:
        """Start with nothing known."""
        self.reply = b""
        """The last one that was not in doubt."""
        self._times: deque[float] = deque(maxlen=_TIMES_KEPT)

    def note_time(self, took: float) -> None:
        """Keep the time from the request's first byte to a reply's last."""
        self._times.append(took)

    def is_early(self, took: float, otherwise: float) -> bool:
        """Whether it came sooner than ever, or while we know too little, than `otherwise`."""
        if len(self._times) < _LEAST_TIMES:
            return took < otherwise - _RESOLUTION
        times = sorted(self._times)
        return took < times[0] - (times[len(times) // 2] - times[0]) / 4 - _RESOLUTION

    def is_quick(self, took: float) -> bool:
        """Whether it came sooner than most, or we cannot tell yet."""
        times = sorted(self._times)
        return len(times) < _LEAST_TIMES or took < times[len(times) // 2] - _RESOLUTION

    def is_late(self, took: float, request_time: float) -> bool:
        """Whether it came so late that another request can have been sent after ours."""
        if len(self._times) < _LEAST_TIMES:
            return False
        times = sorted(self._times)
        longest = times[-1 - _OUTLIERS]
        return took > longest + max(longest - times[len(times) // 2], 0) + request_time
