"""The PFX-1 selector's side of a direct line."""

from collections import deque
from collections.abc import Iterable, Mapping
from enum import IntEnum

QUERY, WORD = 0x11, 0x13


class Code(IntEnum):
    """What only the selector sends, or is sent. Other codes are those of the host."""

    TEST_BEGINS = 0x5
    TEST_ENDS = 0x6
    HOST_COMMAND_INVALID = 0x8
    STARTED = 0x9
    CANNOT_START = 0xA
    TEST_PASSED = 0xE
    TEST_FAILED = 0xF


class Selector:
    """Holds what the next queries to the selector will bring."""

    def __init__(self) -> None:
        self._exchanges: deque[tuple[int, int | None]] = deque(maxlen=32)

    def say(self, code: int, channel: int, answer: int | None = None) -> None:
        """Queue a frame of the selector, and the PTQ2000C's answer to it."""
        self._exchanges.append((code << 4 | channel, answer and answer << 4 | channel))

    def self_test(self, results: Mapping[int, bool]) -> None:
        """Queue a self-test of these channels."""
        for channel, passed in results.items():
            self.say(Code.TEST_BEGINS, channel, Code.TEST_PASSED if passed else Code.TEST_FAILED)
            self.say(Code.TEST_ENDS, channel)

    def after_query(self) -> Iterable[bytes]:
        """Return the payloads that follow one query."""
        if not self._exchanges:
            return [bytes([QUERY])]
        return [bytes([WORD, word]) for word in self._exchanges.popleft() if word is not None]
