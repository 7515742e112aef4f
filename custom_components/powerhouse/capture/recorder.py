"""Writing one line's bytes to a file."""

import asyncio
import json
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from enum import StrEnum
from io import FileIO
from pathlib import Path
from typing import Any, Final

from ..bus.line import Line
from ..bus.statistics import LoggedFrame
from .excerpts import link_row
from .privacy import LONGEST_NAME, Masker
from .rows import MAGIC, VERSION, Kind, Row

WRITE_PERIOD: Final = 1.0
_ROOM_FOR_END: Final = 32
_LONGEST_ROW: Final = 1024
_LEAST_ROW_TEXT: Final = 10


class Ending(StrEnum):
    """Why a capture ended."""

    TIME = "time"
    SIZE = "size"
    STOPPED = "stopped"
    UNLOADED = "unloaded"


class _File:
    """The blocking half of a recorder."""

    def __init__(self, path: Path, limit: int, origin: float, masker: Masker) -> None:
        self._path, self._limit, self._origin, self._masker = path, limit, origin, masker
        self._file: FileIO | None = None
        self._size, self._written_at = 0, origin
        self._context: list[Row] = []
        self._held: list[Row] = []
        self._sound: deque[bytes] = deque(maxlen=LONGEST_NAME)

    def open(self, head: Mapping[str, Any], earlier: Sequence[Row]) -> None:
        self._file = FileIO(self._path, "w")
        rows = (*earlier, Row(self._origin, Kind.BEGIN))
        texts = (row.format(self._origin) for row in rows)
        self._put([f"{MAGIC} {VERSION}", json.dumps(head), *texts])

    def write(self, rows: list[Row], sound: list[bytes], *, last: bool) -> bool:
        """Write all but the newest rows, where a host may be incomplete. Say if room is left."""
        raw, done = [*self._context, *self._held, *rows], len(self._context)
        masked = self._masker.apply(raw, {*self._sound, *sound})
        self._sound.extend(sound)
        # Rows are held for one round at most, so that a quiet line's reach the disk too.
        cut = len(raw) if last else max(_tail(raw), done + len(self._held))
        self._context, self._held = raw[_tail(raw[:cut]) : cut], raw[cut:]
        lines, room = [], self._limit - _ROOM_FOR_END - self._size
        for row in masked[done:cut]:
            line = row.format(self._origin)
            if (room := room - len(line.encode()) - 1) < 0:
                break
            lines.append(line)
        self._put(lines)
        if lines:
            self._written_at = masked[done + len(lines) - 1].at
        return room >= 0

    def end(self, at: float, ending: Ending) -> None:
        at = self._written_at if ending is Ending.SIZE else at
        self._put([Row(at, Kind.END, text=ending).format(self._origin)])

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _put(self, lines: list[str]) -> None:
        assert self._file is not None
        data = "".join(f"{line}\n" for line in lines).encode()
        self._size += len(data)
        while data:
            data = data[self._file.write(data) :]


def _tail(rows: Sequence[Row]) -> int:
    """Return where the rows begin that can hold a name which is not yet complete."""
    size, first = 0, len(rows)
    for index in range(len(rows) - 1, -1, -1):
        if rows[index].kind is Kind.RECEIVED:
            size, first = size + len(rows[index].data), index
            if size >= LONGEST_NAME:
                break
    return first


class Recorder:
    """The line only queues its bytes. Another thread writes them, once a second."""

    def __init__(
        self, line: Line, path: Path, masker: Masker, *, seconds: float, size: int
    ) -> None:
        """Prepare a capture that ends after so many `seconds`, or at a `size` in bytes."""
        self._loop = asyncio.get_running_loop()
        self._line, self._room = line, size
        self._began = self._loop.time()
        self._until = self._began + seconds
        self._file = _File(path, size, self._began, masker)
        self._rows: deque[Row] = deque()
        self._sound: deque[bytes] = deque()
        self._stopped: asyncio.Future[Ending] = self._loop.create_future()
        self._listening = ExitStack()

    async def open(self, head: Mapping[str, Any], earlier: Sequence[Row]) -> None:
        """Begin to listen, and write the head of the file. Or raise `OSError`."""
        line, keep = self._line, self._listening.callback
        self._link_changed()
        keep(line.statistics.logged.subscribe(self._logged))
        keep(line.statistics.raw.subscribe(self._received))
        keep(line.changed.subscribe(self._link_changed))
        try:
            await self._loop.run_in_executor(None, self._file.open, head, earlier)
        except BaseException:
            await self._close()
            raise

    async def run(self) -> Ending:
        """Record until the end. After an `OSError`, the file keeps what was written."""
        try:
            while True:
                wait = min(WRITE_PERIOD, self._until - self._loop.time())
                await asyncio.wait([self._stopped], timeout=wait)
                now = self._loop.time()
                if self._room <= 0:
                    self.stop(Ending.SIZE)
                elif wait < WRITE_PERIOD:
                    self.stop(Ending.TIME)
                ending = self._stopped.result() if self._stopped.done() else None
                if not await self._write(last=ending is not None):
                    ending = Ending.SIZE
                if ending:
                    await self._loop.run_in_executor(None, self._file.end, now, ending)
                    return ending
        finally:
            await self._close()

    def stop(self, ending: Ending) -> None:
        """End the capture. `run` returns once the file is complete."""
        self._listening.close()
        # We closed the link ourselves, and a replay should end with the last values.
        while ending is Ending.UNLOADED and self._rows and self._rows[-1].kind is Kind.LINK:
            self._rows.pop()
        with suppress(asyncio.InvalidStateError):
            self._stopped.set_result(ending)

    def note(self, text: str) -> None:
        """Record how a command ended."""
        self._add(Row(self._loop.time(), Kind.NOTE, text=text))

    async def _write(self, *, last: bool) -> bool:
        rows = [self._rows.popleft() for _ in range(len(self._rows))]
        sound = [self._sound.popleft() for _ in range(len(self._sound))]
        return await self._loop.run_in_executor(
            None, lambda: self._file.write(rows, sound, last=last)
        )

    async def _close(self) -> None:
        self._listening.close()
        await self._loop.run_in_executor(None, self._file.close)

    def _add(self, row: Row) -> None:
        """Queue no more than the file can hold, however slow the disk is."""
        if self._room > 0:
            self._room -= 2 * len(row.data) + _LEAST_ROW_TEXT
            self._rows.append(row)

    def _received(self, at: float, data: bytes) -> None:
        for start in range(0, len(data), _LONGEST_ROW):
            self._add(Row(at, Kind.RECEIVED, data[start : start + _LONGEST_ROW]))

    def _logged(self, frame: LoggedFrame) -> None:
        if frame.direction == "sent":
            self._add(Row.of(frame))
        elif frame.address is not None and self._room > 0:
            self._sound.append(frame.data)

    def _link_changed(self) -> None:
        self._add(link_row(self._line, self._loop.time()))
