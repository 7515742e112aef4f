"""Hearing another host on a line where the device is the master."""

from collections import deque
from typing import Final

from .line import Line
from .other_master import GONE_AFTER

_ECHO_WITHIN: Final = 5.0
_LEAST_COMMANDS: Final = 3
"""Noise passes an 8-bit sum too often for one frame to count."""
_MOST_KEPT: Final = 64


class OtherHost:
    """Sets the line's `other_master` while it carries commands that we did not send."""

    def __init__(self, line: Line, address: int) -> None:
        """Start with nothing heard."""
        self._line, self._address = line, address
        self._sent: deque[tuple[float, bytes]] = deque(maxlen=_MOST_KEPT)
        self._foreign: deque[float] = deque(maxlen=_LEAST_COMMANDS)

    def note_sent(self, frame: bytes, at: float) -> None:
        """Note a command of ours, whose echo may come late."""
        self._sent.append((at, frame))

    def hear(self, frame: bytes, at: float) -> None:
        """Take a host's command."""
        for own in self._sent:
            if own[1] == frame and at - own[0] < _ECHO_WITHIN:
                self._sent.remove(own)
                return
        self._foreign.append(at)
        is_often = len(self._foreign) == _LEAST_COMMANDS and at - self._foreign[0] < GONE_AFTER[0]
        if is_often or self._line.other_master:
            self._line.contested_addresses.add(self._address)
            self._line.note_master(GONE_AFTER[0], is_proven=True)
