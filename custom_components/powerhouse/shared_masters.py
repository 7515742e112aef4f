"""Other masters on a shared RTU line, judged as on a line of our own."""

import asyncio
from math import inf
from typing import Final

from .bus.line import MasterLine
from .bus.other_master import OtherMaster, Times
from .bus.request import Request
from .bus.settings import LineSettings

_SECOND_REPLY_MARGIN: Final = 0.03


class Overhearing:
    """Gets the frames that no other user of the connection accounts for."""

    def __init__(self, line: MasterLine, wire: LineSettings) -> None:
        """Set the line's `other_master` from now on."""
        self._loop = asyncio.get_running_loop()
        self._line, self._character = line, wire.character_time
        self.others = OtherMaster(line, self._character, hears_requests=not wire.is_remote)
        self._asked_at = self._replied_at = -inf
        self._after: list[bytes] | None = None
        """What has followed a reply that is not judged yet."""

    def opened(self) -> None:
        self.others.note_opened(self._loop.time())

    def heard(self, frame: bytes, asked_at: float | None = None) -> None:
        if asked_at is not None:
            self._asked_at, self._replied_at, self._after = asked_at, self._loop.time(), []
        elif self._after is None:
            self._line.statistics.log_stray(self._loop.time(), frame)
            self.others.note_piece(frame)
            self.others.hear(frame, self._loop.time())
        else:
            self._after.append(frame)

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
        """Judge what followed the reply."""
        frames, self._after = self._after or [], None
        for frame in frames:
            self.heard(frame)
