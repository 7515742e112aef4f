"""Other masters on a shared line, judged as on a line of our own."""

import asyncio
from math import inf
from typing import Final

from .bus.line import MasterLine
from .bus.other_master import OtherMaster, Times
from .bus.polled import LISTEN_FIRST
from .bus.request import Request
from .bus.settings import LineSettings

_SECOND_REPLY_MARGIN: Final = 0.03


class Overhearing:
    """Gets the frames that no other user of the connection accounts for.

    This is enough on Modbus TCP, where the transaction id shows which they are.
    """

    listens_first = 0.0

    def __init__(
        self, line: MasterLine, character: float = 0.0, *, hears_requests: bool = False
    ) -> None:
        """Set the line's `other_master` from now on."""
        self._loop = asyncio.get_running_loop()
        self._line, self._character = line, character
        self.others = OtherMaster(line, character, hears_requests=hears_requests)

    def opened(self) -> None:
        self.others.note_opened(self._loop.time())

    def heard(self, frame: bytes, asked_at: float | None = None) -> None:
        self._line.statistics.log_stray(self._loop.time(), frame)
        self.others.note_piece(frame)
        self.others.hear(frame, self._loop.time())

    def free_at(self, now: float) -> float:
        """Return when a read may be sent. A Modbus TCP gateway prevents collisions itself."""
        return now

    def note_sent(self, request: Request, at: float) -> None:
        """Note a request of ours."""

    async def is_ours(
        self,
        request: Request,
        reply: bytes,
        sent_at: float,
        *,
        is_command: bool,
    ) -> bool:
        """Whether a reply is surely the answer. Another master may use the same id by chance."""
        if is_command:
            return request.address not in self._line.contested_addresses
        return not self._line.is_contested(request, reply)

    def end_exchange(self) -> None:
        """Judge what followed the reply."""


class RtuOverhearing(Overhearing):
    """On an RTU line, another master's reply can come in the place of ours."""

    listens_first = LISTEN_FIRST

    def __init__(self, line: MasterLine, wire: LineSettings) -> None:
        """Set the line's `other_master` from now on."""
        super().__init__(line, wire.character_time, hears_requests=not wire.is_remote)
        self._asked_at = self._replied_at = -inf
        self._after: list[bytes] | None = None
        """What has followed a reply that is not judged yet."""

    def heard(self, frame: bytes, asked_at: float | None = None) -> None:
        if asked_at is not None:
            self._asked_at, self._replied_at, self._after = asked_at, self._loop.time(), []
        elif self._after is None:
            super().heard(frame)
        else:
            self._after.append(frame)

    def free_at(self, now: float) -> float:
        return self.others.listening.free_at(now)

    def note_sent(self, request: Request, at: float) -> None:
        self.others.note_sent(request, at)

    async def is_ours(
        self, request: Request, reply: bytes, sent_at: float, *, is_command: bool
    ) -> bool:
        """Whether a reply is surely the answer. After an early one, ours may still come."""
        at = self._replied_at
        if self.others.is_early(request, reply, at - sent_at, is_command=is_command):
            usual = self._line.statistics.devices[request.address].response_time or 0.0
            on_wire = (len(request.frame) + len(reply)) * self._character
            await asyncio.sleep(at + max(usual, on_wire) + _SECOND_REPLY_MARGIN - self._loop.time())
        rest = b"".join(self._after or ())
        times = Times(min(self._asked_at, sent_at), sent_at, at)
        return self.others.is_ours(request, reply, rest, times, is_command=is_command)

    def end_exchange(self) -> None:
        frames, self._after = self._after or [], None
        for frame in frames:
            self.heard(frame)
